"""Interest-rate indices, with the conventions of their standard swaps."""

from collections.abc import Mapping
from typing import Annotated, Literal

from msgspec import Meta, Struct

from model_state.conventions.dates import Day, DayCount, Frequency, advance, calendar
from model_state.errors import InvalidError

Currency = Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")]
BusinessDays = Annotated[int, Meta(ge=0, le=5)]


class Index(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One row of the table. Without a `tenor` it is an overnight index, compounded over annual periods."""

    currency: Currency
    calendar: str
    day_count: Literal["ACT/360", "ACT/365F"]
    tenor: Frequency | None = None
    spot_lag: BusinessDays = 2
    payment_lag: BusinessDays = 0
    fixed_frequency: Frequency = "1Y"
    fixed_day_count: DayCount | None = None  # Absent: as the floating leg.

    def __post_init__(self) -> None:
        try:
            calendar(self.calendar)
        except InvalidError as error:
            raise InvalidError(f"calendar: {error}") from None

    @property
    def overnight(self) -> bool:
        return self.tenor is None

    def spot(self, trade_day: Day) -> Day:
        """When a standard swap agreed on `trade_day` starts. A term rate needs a business day to fix on first."""
        first = trade_day if self.overnight else advance(self.calendar, trade_day, 0)
        return advance(self.calendar, first, self.spot_lag)


STANDARD_INDICES = {
    "EUR-ESTR": Index(currency="EUR", calendar="TARGET", day_count="ACT/360", payment_lag=1),
    "USD-SOFR": Index(currency="USD", calendar="US-SOFR", day_count="ACT/360", payment_lag=2),
    "GBP-SONIA": Index(currency="GBP", calendar="UK", day_count="ACT/365F", spot_lag=0),
    "JPY-TONA": Index(currency="JPY", calendar="Japan", day_count="ACT/365F", payment_lag=2),
    "CHF-SARON": Index(currency="CHF", calendar="Switzerland", day_count="ACT/360", payment_lag=2),
    "CAD-CORRA": Index(currency="CAD", calendar="Canada", day_count="ACT/365F", spot_lag=1, payment_lag=1),
    "EUR-EURIBOR-3M": Index(
        currency="EUR", calendar="TARGET", day_count="ACT/360", tenor="3M", fixed_day_count="30/360"
    ),
    "EUR-EURIBOR-6M": Index(
        currency="EUR", calendar="TARGET", day_count="ACT/360", tenor="6M", fixed_day_count="30/360"
    ),
}


class IndexTable:
    """The standard indices, with the model file's rows added or put in their place."""

    def __init__(self, extra: Mapping[str, Index]) -> None:
        self.rows = STANDARD_INDICES | dict(extra)
        self._overnight: dict[str, str] = {}
        for name, index in self.rows.items():
            if index.overnight:
                self._overnight.setdefault(index.currency, name)
        for name, index in extra.items():
            if index.currency not in self._overnight:
                raise InvalidError(f"indices.{name}: {index.currency} needs an overnight index to discount on")

    @property
    def currencies(self) -> list[str]:
        return list(self._overnight)

    def index(self, name: str, field: str = "index") -> Index:
        if name not in self.rows:
            raise InvalidError(f"{field}: {name!r:.60} is not a known index; use one of {', '.join(self.rows)}")
        return self.rows[name]

    def overnight(self, currency: str, field: str = "currency") -> str:
        """The index that `currency` discounts on: its first overnight row."""
        if currency not in self._overnight:
            raise InvalidError(
                f"{field}: {currency!r} is not a known currency; use one of {', '.join(self._overnight)}, "
                "or add its overnight index to the model file"
            )
        return self._overnight[currency]

    def of_currency(self, currency: str) -> dict[str, Index]:
        return {name: index for name, index in self.rows.items() if index.currency == currency}

"""What the model file chooses. Every entry has a default."""

from functools import cached_property
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field
from msgspec.structs import force_setattr

from model_state.conventions.dates import Tenor
from model_state.conventions.indices import Currency, Index, IndexTable
from model_state.errors import InvalidError
from model_state.margin.shocks import Shocks
from model_state.numerics.arrays import Floats

PATHS_A_STEP = 512  # Whole vectors in each of the runs of paths that give the Monte Carlo error.
MOST_GRID_DATES = 4000
HIGHEST_RATES_VOLATILITY = 0.05
HIGHEST_LOGNORMAL_VOLATILITY = 2.0


def _tenor(field_name: str, text: str) -> Tenor:
    try:
        return Tenor.parse(text)
    except InvalidError as error:
        raise InvalidError(f"{field_name}: {error}") from None


class RatesSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One currency's Hull-White factor. Without a `volatility` it is calibrated to the SWAPTION quotes."""

    mean_reversion: Annotated[float, Meta(ge=-0.05, le=1)] = 0.03
    volatility: Annotated[float, Meta(ge=0, le=HIGHEST_RATES_VOLATILITY)] | None = None
    swaption_index: str | None = None  # Absent: the currency's overnight index.
    swaption_tenor: str = "10Y"  # At each expiry, the quote with the nearest tenor is used.
    swaptions: Annotated[tuple[str, ...], Meta(min_length=1)] | None = None  # Or exactly these, as "expiry/tenor".
    # The ten-year rate at which the shocks hold. On a path they scale with that rate. Absent: they are absolute.
    shock_level: Annotated[float, Meta(ge=0.005, le=0.5)] | None = None

    def __post_init__(self) -> None:
        _tenor("swaption_tenor", self.swaption_tenor)
        if len({expiry for expiry, _ in self.basket}) < len(self.basket):
            raise InvalidError("swaptions: one factor can fit only one swaption at each expiry")

    @property
    def basket(self) -> list[tuple[Tenor, Tenor]]:
        parts = (each.partition("/") for each in self.swaptions or ())
        return [(_tenor("swaptions", expiry), _tenor("swaptions", tenor)) for expiry, _, tenor in parts]


class FxSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The price of one unit in the base currency. Without a `volatility` it is calibrated to the FXVOL quotes."""

    volatility: Annotated[float, Meta(ge=0, le=HIGHEST_LOGNORMAL_VOLATILITY)] | None = None


class EquitySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One share's price. Without a `volatility` it is calibrated to the EQVOL quotes."""

    currency: Currency | None = None  # Absent: the base currency.
    volatility: Annotated[float, Meta(ge=0, le=HIGHEST_LOGNORMAL_VOLATILITY)] | None = None


Slopes = dict[str, Annotated[float, Meta(ge=-3, le=3)]]


class CreditSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a counterparty's credit depends on the path. Slopes are for one standard deviation of an underlying."""

    hazard: Slopes = field(default_factory=dict)  # Of the hazard rate's logarithm.
    loss: Slopes = field(default_factory=dict)  # Of the log odds of the loss given default.
    volatility: Annotated[float, Meta(ge=0, le=HIGHEST_LOGNORMAL_VOLATILITY)] = 0.0  # Of that logarithm's own driver.
    mean_reversion: Annotated[float, Meta(ge=0.01, le=1)] = 0.1


class ModelSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True):
    revision: Annotated[int, Meta(ge=1, le=2**53)] = 1  # In a service, a higher one takes a lower one's place.
    base_currency: Currency = "EUR"
    bank: Annotated[str, Meta(min_length=1)] | None = None
    paths: Annotated[int, Meta(ge=1, le=1 << 20)] = 4096  # Rounded up to a multiple of `PATHS_A_STEP`.
    seed: Annotated[int, Meta(ge=0)] = 1
    grid: str | None = None
    horizon: str = "60Y"
    pfe_quantile: Annotated[float, Meta(ge=0.5, lt=1)] = 0.95
    shocks: Annotated[str, Meta(min_length=1)] | None = None
    margin_paths: Annotated[int, Meta(ge=1, le=1 << 20)] = 1024  # Likewise, and at most `paths`.
    rates: dict[str, RatesSettings] = field(default_factory=dict)
    fx: dict[str, FxSettings] = field(default_factory=dict)
    equity: dict[str, EquitySettings] = field(default_factory=dict)
    credit: dict[str, CreditSettings] = field(default_factory=dict)
    second_order: Annotated[tuple[Annotated[str, Meta(min_length=1)], ...], Meta(max_length=24)] = ()
    correlations: dict[str, Annotated[float, Meta(ge=-1, le=1)]] = field(default_factory=dict)
    indices: dict[Annotated[str, Meta(pattern=r"^[^/\s]+\Z")], Index] = field(default_factory=dict)

    def __post_init__(self) -> None:
        force_setattr(self, "paths", self.paths + -self.paths % PATHS_A_STEP)
        force_setattr(self, "margin_paths", min(self.paths, self.margin_paths + -self.margin_paths % PATHS_A_STEP))
        self.index_table.overnight(self.base_currency, "base_currency")
        self._check_grid()
        self._check_factors()
        if np.linalg.eigvalsh(self.correlation)[0] < -1e-13:
            raise InvalidError("correlations: they contradict each other; the matrix is not positive semi-definite")

    @cached_property
    def index_table(self) -> IndexTable:
        return IndexTable(self.indices)

    @property
    def shock_table(self) -> Shocks | None:
        """What the file named by `shocks` holds."""
        return vars(self).get("_shock_table")

    def load_shocks(self, table: Shocks) -> None:
        vars(self)["_shock_table"] = table

    def rates_of(self, currency: str) -> RatesSettings:
        return self.rates.get(currency) or RatesSettings()

    def equity_of(self, name: str) -> EquitySettings:
        return self.equity.get(name) or EquitySettings()

    def equity_currency(self, name: str) -> str:
        return self.equity_of(name).currency or self.base_currency

    @cached_property
    def foreign_mentioned(self) -> set[str]:
        correlated = [name.strip().partition(".") for pair in self.correlations for name in pair.split(",")]
        return {*self.rates, *self.fx, *(name for kind, _, name in correlated if kind in ("rates", "fx"))} - {
            self.base_currency
        }

    @cached_property
    def drivers(self) -> list[str]:
        """Every Brownian driver, those of the currencies that the file mentions first. No book changes the order."""
        foreign = [currency for currency in self.index_table.currencies if currency != self.base_currency]
        foreign.sort(key=lambda currency: currency not in self.foreign_mentioned)
        currencies = (f"{kind}.{each}" for each in foreign for kind in ("rates", "fx"))
        return [
            f"rates.{self.base_currency}",
            *currencies,
            *(f"equity.{name}" for name in sorted(self.equity)),
            *(f"credit.{name}" for name in sorted(self.credit)),
        ]

    @cached_property
    def correlation(self) -> Floats:
        """[driver, driver]."""
        matrix = np.eye(len(self.drivers))
        given: dict[frozenset[str], float] = {}
        for pair, value in self.correlations.items():
            names = [name.strip() for name in pair.split(",")]
            if len(names) != 2 or names[0] == names[1] or not set(names) <= set(self.drivers):
                raise InvalidError(f"correlations: {pair!r} must name two different drivers of {self.drivers}")
            if given.setdefault(frozenset(names), value) != value:
                raise InvalidError(f"correlations: {pair!r} is given twice, with different values")
            row, column = map(self.drivers.index, names)
            matrix[row, column] = matrix[column, row] = value
        return matrix

    def correlation_of(self, first: str, second: str) -> float:
        if first not in self.drivers or second not in self.drivers:
            return float(first == second)
        return float(self.correlation[self.drivers.index(first), self.drivers.index(second)])

    def _check_grid(self) -> None:
        horizon = _tenor("horizon", self.horizon)
        if self.grid is not None:
            dates = horizon.years / _tenor("grid", self.grid).years
            if not 1 <= dates <= MOST_GRID_DATES:
                raise InvalidError(
                    f"grid: steps of {self.grid} to a horizon of {self.horizon} make {int(dates)} dates; "
                    f"there must be 1 to {MOST_GRID_DATES}"
                )

    def _check_factors(self) -> None:
        for currency, rates in self.rates.items():
            self.index_table.overnight(currency, f"rates.{currency}")
            where = f"rates.{currency}.swaption_index"
            if rates.swaption_index and self.index_table.index(rates.swaption_index, where).currency != currency:
                raise InvalidError(f"{where}: {rates.swaption_index} is not an index of {currency}")
        for name, credit in self.credit.items():
            if name == self.bank:
                raise InvalidError(f"credit.{name}: only a counterparty's credit can depend on the path")
            for driver in (*credit.hazard, *credit.loss):
                if driver not in self.drivers or driver.startswith("credit."):
                    raise InvalidError(
                        f"credit.{name}: {driver!r} is not an underlying; name one like rates.EUR or fx.USD"
                    )
        for name in self.equity:
            self.index_table.overnight(self.equity_currency(name), f"equity.{name}.currency")
        for currency in self.fx:
            self.index_table.overnight(currency, f"fx.{currency}")
            if currency == self.base_currency:
                raise InvalidError(f"fx.{currency}: {currency} is the base currency, and has no FX factor")

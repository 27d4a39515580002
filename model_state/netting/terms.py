"""What a netting set's agreement says about collateral and initial margin."""

from math import floor, inf
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from model_state.errors import InvalidError
from model_state.settings import ModelSettings

_NEVER = 1e25  # A threshold that no value reaches, and that single precision can still multiply.
Amount = Annotated[float, Meta(ge=0)]


class Csa(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Amounts are in the base currency, in money of the day. A party whose threshold is null never posts."""

    threshold_receive: Amount | None = 0.0
    threshold_pay: Amount | None = 0.0
    mta: Amount = 0.0
    independent_amount: Annotated[float, Meta(ge=-1e15, le=1e15)] = 0.0  # Held by the bank; or posted, if negative.
    mpor_days: Annotated[int, Meta(ge=0, le=90)] = 14
    cash_flow_spikes: bool = False  # Whether collateral still counts what was paid within the margin period.

    @property
    def thresholds(self) -> tuple[float, float]:
        """To receive, and to pay. A call below the minimum transfer amount is never made, so that adds to each."""
        receive, pay = (inf if each is None else each for each in (self.threshold_receive, self.threshold_pay))
        return min(receive + self.mta, _NEVER), min(pay + self.mta, _NEVER)

    def held(self, value: float) -> float:
        """The bank's collateral against a value that has stood for the whole margin period."""
        receive, pay = self.thresholds
        return max(value - receive, 0) - max(-value - pay, 0) + self.independent_amount


class InitialMargin(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    measure: Literal["es", "var"] = "es"
    confidence: Annotated[float, Meta(ge=0.5, lt=1)] = 0.975
    post: bool = True  # The bank posts it, and pays to fund it.
    receive: bool = False  # The counterparty posts it, by the same rule on its own losses.

    def tail(self, shocks: int) -> int:
        """How many of the worst losses count."""
        return floor((1 - self.confidence) * shocks + 1e-9)  # In binary, 1 − 0.9 falls short of a tenth.


class LookBack(NamedTuple):
    days: int
    spikes: bool


class Terms(NamedTuple):
    counterparty: str | None = None
    csa: Csa | None = None
    initial_margin: InitialMargin | None = None

    @property
    def look_back(self) -> LookBack | None:
        return LookBack(self.csa.mpor_days, self.csa.cash_flow_spikes) if self.csa and self.csa.mpor_days else None

    @property
    def posted(self) -> InitialMargin | None:
        return self.initial_margin if self.initial_margin and self.initial_margin.post else None

    @property
    def received(self) -> InitialMargin | None:
        return self.initial_margin if self.initial_margin and self.initial_margin.receive else None

    def check(self, settings: ModelSettings) -> None:
        """Raises `InvalidError` if the model cannot price them."""
        if not (margin := self.initial_margin):
            return
        if not (shocks := settings.shock_table):
            raise InvalidError('initial_margin: the model file has no shocks; add shocks = "shocks.csv" to it')
        if margin.tail(shocks.count) < 1:
            raise InvalidError(
                f"initial_margin.confidence: {margin.confidence} leaves none of {shocks.count} shocks in the tail"
            )
        if margin.receive and self.counterparty in settings.credit:
            raise InvalidError(f"initial_margin.receive: not offered with wrong-way risk, as {self.counterparty} has")

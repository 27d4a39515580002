"""P&L explain: why each of a netting set's measures has changed since the day's start."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from handlers.records import ExplainRecord
from model_state.arrays import Floats
from model_state.market.market import Market
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES

TRADE_CAUSES = ("cancelled", "amended", "new", "terms")
_QUOTE_CAUSES = {
    **dict.fromkeys(("SWAP", "DEPOSIT"), "rates"),
    **dict.fromkeys(("EQUITY", "DIVIDEND"), "equity"),
    **dict.fromkeys(("SWAPTION", "FXVOL", "EQVOL"), "volatility"),
    **dict.fromkeys(("CDS", "RECOVERY"), "credit"),
    "XCCY": "basis",
    "FX": "fx",
}
CAUSES = (*TRADE_CAUSES, *dict.fromkeys(_QUOTE_CAUSES.values()), "fixings", "pending", "roll", "refit", "residual")


@dataclass(frozen=True)
class Standing:
    """A netting set at one calculation."""

    measures: Floats
    first: ByQuote
    market: Market | None
    waiting: int  # How many trades were not valued.
    fitted_on: object


class Explainer:
    """Attributes each step from one calculation to the next, so the parts always add up to the change."""

    def __init__(self, record: ExplainRecord | None = None) -> None:
        self.start, self.parts = np.zeros(len(MEASURES)), {cause: np.zeros(len(MEASURES)) for cause in CAUSES}
        self._today: int | None = None
        if record:
            self._today, self.start = record.day, np.array(record.start)
            self.parts |= {cause: np.array(amounts) for cause, amounts in record.parts.items()}
        self.last = Standing(sum(self.parts.values(), self.start), {}, None, 0, None)

    def copy(self) -> "Explainer":
        twin = copy(self)
        twin.parts = dict(self.parts)
        return twin

    def record(self) -> ExplainRecord | None:
        if not np.isfinite(sum(self.parts.values(), self.start)).all():
            return None
        parts = {cause: amounts.tolist() for cause, amounts in self.parts.items() if amounts.any()}
        return ExplainRecord(day=self._today, start=self.start.tolist(), parts=parts)

    def after_bookings(self, cause: str, now: Standing) -> None:
        self._today = now.market.today if now.market else self._today
        self.parts[cause] = self.parts[cause] + (now.measures - self.last.measures)
        self.last = now

    def after_market(self, now: Standing) -> None:
        """Quotes count by the mean of the sensitivities before and after. What is left has one likeliest cause."""
        last, left = self.last, now.measures - self.last.measures
        if now.market and self._today not in (None, now.market.today):
            self.start, self.parts, cause = last.measures, dict.fromkeys(CAUSES, 0 * left), "roll"
        elif now.waiting != last.waiting:
            cause = "pending"
        elif last.market and now.market and last.market.fixings is not now.market.fixings:
            cause = "fixings"
        else:
            cause = "refit" if last.market and now.fitted_on != last.fitted_on else "residual"
        if last.market and now.market:
            for names, before in last.first.items():
                if (move := now.market.moves_since(last.market, names)) is not None:
                    effect, kind = (
                        (before + now.first.get(names, before)) @ move / 2,
                        _QUOTE_CAUSES[names[0].partition("/")[0]],
                    )
                    self.parts[kind], left = self.parts[kind] + effect, left - effect
        self.last = Standing(now.measures - left, {}, None, 0, None)
        self.after_bookings(cause, now)

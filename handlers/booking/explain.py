"""P&L explain: why each of a netting set's measures has changed since the day's start."""

from copy import copy
from math import isfinite
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from handlers.stored.records import ExplainRecord
from model_state.market.market import Market
from model_state.market.parameters import ByQuote
from model_state.market.quotes import locate
from model_state.measures.valuation import MEASURES
from model_state.numerics.arrays import Floats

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


class Standing(NamedTuple):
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

    def on(self, today: int) -> "Explainer":
        """One that has yet to meet that day opens it with its last measures."""
        if self._today in (None, today):
            return self
        return Explainer(ExplainRecord(day=today, start=self.last.measures.tolist(), parts={}))

    def record(self) -> ExplainRecord | None:
        parts = {cause: amounts for cause, each in self.parts.items() if any(amounts := each.tolist())}
        if not isfinite(sum(map(sum, parts.values()), sum(start := self.start.tolist()))):
            return None
        return ExplainRecord(day=self._today, start=start, parts=parts)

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
            moves = Moves.between(last.market, now.market)
            for names, before in last.first.items():
                if moved := moves[names]:
                    effect = (before + now.first.get(names, before)).dot(moved.half)
                    self.parts[moved.cause], left = self.parts[moved.cause] + effect, left - effect
        self._today = now.market.today if now.market else self._today
        self.parts[cause], self.last = self.parts[cause] + left, now


class Move(NamedTuple):
    cause: str
    half: Floats  # [quote]


class Moves(dict[tuple[str, ...], Move | None]):
    """How far the quotes of each group have moved, if at all, for all sets to share. One that either lacks has not."""

    def __init__(self, earlier: Market, later: Market) -> None:
        self._then, self._now, self._indices = earlier.quotes, later.quotes, later.settings.index_table

    @classmethod
    def between(cls, earlier: Market, later: Market) -> "Moves":
        known: WeakKeyDictionary[Market, Moves] = later.once(cls, WeakKeyDictionary)
        if (moves := known.get(earlier)) is None:
            moves = known[earlier] = cls(earlier, later)
        return moves

    def __missing__(self, names: tuple[str, ...]) -> Move | None:
        group, slot = locate(names[0], self._indices)
        now, then, self[names] = self._now.get(group, {}), self._then.get(group, {}), None
        if now is not then:
            values, before = dict(now.values()), dict(then.values())
            both = values.keys() & before.keys()
            half = np.array([values[name] - before[name] if name in both else 0 for name in names]) / 2
            self[names] = Move(_QUOTE_CAUSES[slot.kind], half)
        return self[names]

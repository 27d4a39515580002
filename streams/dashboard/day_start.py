"""A netting set's measures at the start of its day, which only its explain gives."""

import math
from datetime import date

import msgspec

from handlers.events.outputs import Xva


class Opening(msgspec.Struct, frozen=True):
    """Of an explain."""

    as_of: date | None
    seq: int
    start: dict[str, float]


class DayStart:
    """MVA meets a new day later than the other measures. Until it has, an explain's `start` mixes two days."""

    def __init__(self) -> None:
        self.opening: Opening | None = None
        self._day: date | None = None
        self._first_market = self._sound_from = math.inf  # The least `market_seq` and `seq` known to be of that day.

    def hear(self, xva: Xva) -> None:
        """In any order."""
        if xva.as_of is None or (self._day and xva.as_of < self._day):
            return
        if xva.as_of != self._day:
            self._day, self._first_market, self._sound_from = xva.as_of, math.inf, math.inf
        self._first_market = min(self._first_market, xva.market_seq)
        if xva.margin is None or (xva.margin.market_seq or 0) >= self._first_market:
            self._sound_from = min(self._sound_from, xva.seq)

    def on(self, day: date | None) -> dict[str, float] | None:
        known = self.opening
        return known.start if known and known.as_of == day == self._day and known.seq >= self._sound_from else None

"""The latest that has been published about the whole bank."""

import threading
from collections import defaultdict
from math import fsum, isclose

import msgspec

from handlers.events.outputs import Heartbeat, Xva
from streams.dashboard.calculations import MEASURES, Calculations, Measured, Result, Unparsed, seq_of
from streams.dashboard.notices import Notice
from streams.dashboard.series import Series
from streams.kafka.liveness import Liveness
from streams.kafka.records import BANK_KEY

SET_TYPES = ("xva", "exposure", "sensitivities", "allocation", "explain")
MOST_NOTICES = 200

_XVA = msgspec.json.Decoder(Xva)


class Group(Measured, frozen=True):
    """A roll-up, less its sensitivities."""

    key: str | None
    seq: int
    netting_sets: dict[str, int]
    trades: int
    complete: bool


class Bank:
    """Its size depends on the book, and not on how long or how fast results have come. Hold `lock` to use it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.clear()

    def clear(self) -> None:
        self.sets: dict[str, Calculations] = defaultdict(Calculations)
        self.series = Series()
        self.notices: list[Notice] = []  # The newest first.
        self.rejections = 0
        self.roll_up: Unparsed | None = None
        self.market_time: float | None = None
        self.own_doubt: str | None = None  # Why the reader may not have all that was published.
        self._liveness = Liveness()
        self.whole: Group | None = None
        self._desks: dict[str | None, Group] = {}

    def take(self, kind: str, key: bytes, raw: bytes, at: float, *, read_back: bool = False) -> None:
        """A record of an output topic. Raises ValueError if it is not what that topic carries."""
        if kind == "xva":
            xva = _XVA.decode(raw)
            if not read_back and (held := self.sets[xva.netting_set].latest) and xva.seq < held.xva.seq:
                del self.sets[xva.netting_set]  # The service has started afresh, and what is held would win for ever.
            self.sets[xva.netting_set].take_result(xva, at)
        elif kind == "roll_up":
            self._take_roll_up(key, raw, at)
        elif kind == "heartbeat":
            self._liveness.hear(beat := msgspec.json.decode(raw, type=Heartbeat))
            if beat.market_time:
                self.market_time = max(self.market_time or 0.0, beat.market_time.timestamp())
        else:
            self.sets[key.decode()].take(kind, raw, at)

    def note(self, notice: Notice) -> None:
        self.rejections += notice.type == "rejected"
        self.notices = sorted([notice, *self.notices], key=lambda each: -each.at)[:MOST_NOTICES]

    def sample(self, at: float, *, trusted: bool = True) -> None:
        """Adds the totals to the bank's own series."""
        if results := [each.xva for each in self.results()]:
            complete = trusted and all(each.complete for each in results) and not self.lacking("xva")
            day = max((each.as_of for each in results if each.as_of), default=None)
            self.series.add(day, at, complete, self.totals())

    def results(self) -> list[Result]:
        return [each.latest for each in self.sets.values() if each.latest]

    def totals(self) -> list[float]:
        results = self.results()
        return [fsum(getattr(each.xva, measure) for each in results) for measure in MEASURES]

    def has_a_close(self) -> bool:
        """On the service's first day every set starts from nothing, which is not where the bank stood."""
        return any(any(known.start.values()) for each in self.sets.values() if (known := each.opening))

    def lacking(self, kind: str) -> list[str]:
        """The sets that are known to exist, and have no output of this type here."""
        names = self.sets.keys() | (self.whole.netting_sets if self.whole else ())
        return sorted(name for name in names if self.sets[name].lacks(kind))

    def desks(self) -> list[Group] | None:
        """Only once they add up to the bank, since a round of roll-ups names just the desks that it changed."""
        desks = [each for each in self._desks.values() if each.netting_sets]
        if self.whole and isclose(fsum(each.total for each in desks), self.whole.total, rel_tol=1e-6, abs_tol=0.5):
            return desks
        return None

    def not_rolled_up(self) -> int:
        """How many sets have trades and have yet to be allocated."""
        summed = self.whole.netting_sets if self.whole else {}
        return sum(each.xva.trades > 0 and each.xva.netting_set not in summed for each in self.results())

    def doubt(self, now: float) -> str | None:
        return self.own_doubt or self._liveness.doubt(now)

    def _take_roll_up(self, key: bytes, raw: bytes, at: float) -> None:
        if key == BANK_KEY and (self.roll_up is None or seq_of(raw) >= self.roll_up.seq):
            self.whole = msgspec.json.decode(raw, type=Group)
            self.roll_up = Unparsed(self.whole.seq, at, [raw])
        elif key.startswith(b'["desk",'):
            desk = msgspec.json.decode(raw, type=Group)
            if desk.seq >= self._desks.get(desk.key, desk).seq:
                self._desks[desk.key] = desk

"""One netting set's outputs, joined into whole calculations. The large ones stay as bytes until someone looks."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import msgspec

from handlers.events.outputs import Xva
from streams.dashboard.series import Series

PROFILE_TYPES = ("exposure", "sensitivities")

# How far a whole calculation may trail the latest result and still be shown in its place.
TRAILING_SECONDS = 5.0
_MOST_WAITING, _NEWEST_KEPT = 8, 4

# These fields come before any user's key, and inside a JSON string a quotation mark has a backslash before it.
_SEQ = re.compile(rb',"seq":(\d+)')
_PART = re.compile(rb',"part":(\d+),"parts":(\d+)')


class Opening(msgspec.Struct, frozen=True):
    """Of an explain, which alone gives a set's measures at the start of its day."""

    as_of: date | None
    start: dict[str, float]


class Measured(msgspec.Struct, frozen=True):
    npv: float
    cva: float
    dva: float
    fca: float
    fva: float
    mva: float
    total: float


MEASURES = Measured.__struct_fields__


class Result(NamedTuple):
    xva: Xva
    at: float


class Whole(NamedTuple):
    result: Result
    exposure: bytes
    sensitivities: bytes


@dataclass
class Unparsed:
    seq: int
    at: float
    parts: list[bytes]
    view: dict[str, Any] | None = None  # Once someone has looked.


def measures_of(row: object) -> list[float]:
    return [getattr(row, measure) for measure in MEASURES]


def seq_of(raw: bytes) -> int:
    return _numbers(_SEQ, raw)[0]


def _numbers(pattern: re.Pattern[bytes], raw: bytes) -> list[int]:
    if not (found := pattern.search(raw)):
        raise ValueError("it is not an output of a calculation")
    return [int(each) for each in found.groups()]


class Calculations:
    """Each type has its own topic, so any may be ahead of the others; and reading back brings older ones later."""

    def __init__(self) -> None:
        self.latest: Result | None = None
        self.series = Series()
        self.opening: Opening | None = None
        self.allocation: Unparsed | None = None
        self.explain: Unparsed | None = None
        self._whole: Whole | None = None
        self._results: dict[int, Result] = {}
        self._profiles: dict[str, dict[int, bytes]] = {kind: {} for kind in PROFILE_TYPES}
        self._parts: dict[int, dict[int, bytes]] = {}

    @property
    def whole(self) -> Whole | None:
        """The latest calculation that has all come, unless it would misstate how the set stands now."""
        if not (self._whole and self.latest):
            return None
        (old, then), (new, now) = self._whole.result, self.latest
        alike = (old.complete, old.fault, old.as_of) == (new.complete, new.fault, new.as_of)
        return self._whole if alike and now - then <= TRAILING_SECONDS else None

    def lacks(self, kind: str) -> bool:
        if self.latest is None or not self.latest.xva.trades:
            return self.latest is None and kind == "xva"
        if kind in PROFILE_TYPES:
            return self._whole is None and not self._profiles[kind]
        return {"allocation": self.allocation, "explain": self.explain}.get(kind, self.latest) is None

    def start_of(self, day: date | None) -> dict[str, float] | None:
        return self.opening.start if self.opening and self.opening.as_of == day else None

    def take_result(self, xva: Xva, at: float) -> None:
        self.series.add(xva.as_of, at, xva.complete, measures_of(xva))
        if self.latest is None or xva.seq >= self.latest.xva.seq:
            self.latest = Result(xva, at)
        self._results[xva.seq] = Result(xva, at)
        self._join(xva.seq)

    def take(self, kind: str, raw: bytes, at: float) -> None:
        seq = seq_of(raw)
        if kind in PROFILE_TYPES:
            self._profiles[kind][seq] = raw
            self._join(seq)
        elif kind == "explain":
            if self.explain is None or seq > self.explain.seq:
                self.opening = msgspec.json.decode(raw, type=Opening)
                self.explain = Unparsed(seq, at, [raw])
        elif self.allocation is None or seq > self.allocation.seq:
            self._take_part(seq, raw, at)

    def _take_part(self, seq: int, raw: bytes, at: float) -> None:
        part, count = _numbers(_PART, raw)
        parts = self._parts.setdefault(seq, {})
        parts[part] = raw
        if len(parts) == count:
            self.allocation = Unparsed(seq, at, [parts[number] for number in sorted(parts)])
        done = self.allocation.seq if self.allocation else -1
        self._parts = {each: self._parts[each] for each in sorted(self._parts)[-2:] if each > done}

    def _join(self, seq: int) -> None:
        exposures, sensitivities = self._profiles.values()
        done = self._whole.result.xva.seq if self._whole else -1
        if seq > done and seq in self._results and seq in exposures and seq in sensitivities:
            self._whole, done = Whole(self._results[seq], exposures[seq], sensitivities[seq]), seq
        for waiting in (self._results, exposures, sensitivities):
            for old in [each for each in waiting if each <= done]:
                del waiting[old]
            if len(waiting) > _MOST_WAITING:
                # The roundest numbers stay. A topic that is far behind still meets one, as it would not the newest.
                del waiting[min(sorted(waiting)[:-_NEWEST_KEPT], key=lambda each: each & -each)]

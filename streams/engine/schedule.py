"""What to calculate next.

A sweep recalculates every stale netting set on one market. Ticks wait while it lasts and are then applied together,
so however slow a sweep is, the next one starts on the latest market. Bookings do not wait: a sweep goes in small
batches, and sets with new bookings are calculated between them.

Allocating a set takes many times as long as its result. So sweeps leave allocations to a backlog, which is worked off
in small batches when nothing else is waiting, and for a share of the time when something always is.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streams.engine.shard import Shard

# Enough sets for the handlers to batch their work, and few enough that a booking hardly waits.
BATCH_SETS = 25
BATCH_TRADES_TO_ALLOCATE = 250

# With no input for this long, allocations catch up without waiting for their interval.
QUIET_SECONDS = 1.0

BACKLOG_SHARE_OF_TIME = 0.2
BACKLOG_PATIENCE_SECONDS = 5.0  # With what-ifs that never stop.


class Batch(NamedTuple):
    shard: Shard
    names: list[str]
    allocate: bool


class Schedule:
    def __init__(self, shards: Sequence[Shard], allocation_interval: float, *, second_order: bool = False) -> None:
        self._shards = shards
        self._allocation_interval = allocation_interval
        self._always_allocates = allocation_interval == 0
        self._sets_to_allocate = 1 if second_order else BATCH_SETS  # That takes far longer again.
        self._sweep: deque[Batch] = deque()
        self._backlog: deque[Batch] = deque()
        self._turn_started: float | None = None
        self._next_turn = self._waits_since = -math.inf
        self._last_input = -math.inf
        self._last_allocation = -math.inf  # The interval counts from the last batch of a backlog.
        self._last_calibration = -math.inf
        self._calibrated_seq = 0
        self._settled = False  # Everything is published, so an idle engine need not ask each set.

    @property
    def sweeping(self) -> bool:
        return bool(self._sweep)

    def note_input(self, now: float) -> None:
        self._last_input, self._settled = now, False

    def note_news(self) -> None:
        """Some set has something to publish that no input brought."""
        self._settled = False

    def next_batches(self, now: float, *, asked: bool = False) -> Iterator[Batch]:
        """One step's work. Calculate each batch before taking the next. `asked` says that a what-if is in hand."""
        if self._turn_started is not None:
            self._next_turn = self._turn_started + (now - self._turn_started) / BACKLOG_SHARE_OF_TIME
            self._turn_started = None
        if self._settled:
            return
        if not self._sweep:
            self._plan(now)
        booked = [batch for shard in self._shards for batch in self._batches(shard, shard.book.booked())]
        yield from booked
        gives_way = asked and now < self._waits_since + BACKLOG_PATIENCE_SECONDS
        if self._backlog and not gives_way and (now >= self._next_turn or not (booked or self._sweep)):
            self._turn_started = self._waits_since = self._last_allocation = now
            yield from _what_is_left(self._backlog)
        else:
            for _ in range(max(len(booked), 1)):  # So that a stream of bookings no more than halves its pace.
                yield from _what_is_left(self._sweep)

    def take_calibration_turn(self, market_seq: int, now: float) -> bool:
        """Whether to report the calibration now. It keeps the allocations' cadence, and needs a new market."""
        if market_seq == self._calibrated_seq or now < self._due_after(self._last_calibration):
            return False
        self._calibrated_seq, self._last_calibration = market_seq, now
        return True

    def _due_after(self, last: float) -> float:
        return min(last + self._allocation_interval, self._last_input + QUIET_SECONDS)

    def _plan(self, now: float) -> None:
        due = now >= self._due_after(self._last_allocation)
        refill = due and not self._always_allocates and not self._backlog
        self._waits_since = now if refill else self._waits_since
        for shard in self._shards:
            booked = set(shard.book.booked())
            stale = [name for name in _outstanding(shard, self._always_allocates) if name not in booked]
            self._sweep += self._batches(shard, stale)
            if refill:
                self._backlog += self._allocations(shard, _outstanding(shard, allocate=True))
        self._settled = due and not (self._sweep or self._backlog or any(each.book.booked() for each in self._shards))

    def _batches(self, shard: Shard, names: list[str]) -> Iterator[Batch]:
        if self._always_allocates:
            return self._allocations(shard, names)
        return (Batch(shard, names[at : at + BATCH_SETS], allocate=False) for at in range(0, len(names), BATCH_SETS))

    def _allocations(self, shard: Shard, names: list[str]) -> Iterator[Batch]:
        batch, trades = Batch(shard, [], allocate=True), 0
        for place, name in enumerate(names, start=1):
            batch.names.append(name)
            trades += shard.book.size(name)
            if trades >= BATCH_TRADES_TO_ALLOCATE or len(batch.names) == self._sets_to_allocate or place == len(names):
                yield batch
                batch, trades = Batch(shard, [], allocate=True), 0


def _what_is_left(planned: deque[Batch]) -> Iterator[Batch]:
    """Of the first batch that other work has not wholly brought up to date."""
    while planned:
        shard, names, allocate = planned.popleft()
        outstanding = set(_outstanding(shard, allocate, names))
        if left := [name for name in names if name in outstanding]:
            yield Batch(shard, left, allocate)
            return


def _outstanding(shard: Shard, allocate: bool, among: list[str] | None = None) -> list[str]:
    stale = shard.book.stale(among)
    return list(dict.fromkeys([*stale, *shard.book.unallocated(), *shard.book.retries()])) if allocate else stale

"""What to calculate next.

A sweep recalculates every stale netting set on one market. Ticks wait while it lasts and are then applied together,
so however slow a sweep is, the next one starts on the latest market. Bookings do not wait: a sweep goes in small
batches, and sets with new bookings are calculated between them.

With second order, allocating a set takes many times as long as its first-order result. Sweeps then leave allocations
to a backlog, which is worked off one set at a time when nothing else is waiting.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streams.engine.shard import Shard

# Enough sets for the handlers to batch their work, and few enough that a booking hardly waits.
BATCH_SETS = 16

# With no input for this long, allocations catch up without waiting for their interval.
QUIET_SECONDS = 1.0

# An engine that is never idle still takes a set from the backlog this often.
BACKLOG_PATIENCE_SECONDS = 5.0


class Batch(NamedTuple):
    shard: Shard
    names: list[str]
    allocate: bool


class Schedule:
    def __init__(self, shards: Sequence[Shard], allocation_interval: float, *, second_order: bool = False) -> None:
        self._shards = shards
        self._allocation_interval = allocation_interval
        self._defers_allocations = second_order and allocation_interval > 0
        self._batch_sets = 1 if second_order and allocation_interval == 0 else BATCH_SETS
        self._sweep: deque[Batch] = deque()
        self._backlog: deque[Batch] = deque()
        self._backlog_waits_since: float | None = None
        self._last_input = -math.inf
        self._last_allocation = -math.inf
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
        if self._settled:
            return
        if not self._sweep:
            self._plan_sweep(now)
        busy = asked
        for batch in self._urgent_batches(now):
            busy = True
            yield batch
        if self._backlog:
            yield from self._backlog_turn(now, busy)

    def _urgent_batches(self, now: float) -> Iterator[Batch]:
        """Every set with new bookings, then one batch of the sweep."""
        for shard in self._shards:
            yield from _batches(shard, shard.book.booked(), self._allocation_interval == 0, self._batch_sets)
        while self._sweep:
            shard, planned, allocate = self._sweep.popleft()
            if allocate:
                # Counted from a sweep's last batch, so that slow allocations do not run back to back.
                self._last_allocation = now
            outstanding = set(_outstanding(shard, allocate))  # A booking may have brought some up to date.
            if names := [name for name in planned if name in outstanding]:
                yield Batch(shard, names, allocate)
                return

    def _backlog_turn(self, now: float, busy: bool) -> Iterator[Batch]:
        if self._backlog_waits_since is None:
            self._backlog_waits_since = now
        if not busy or now >= self._backlog_waits_since + BACKLOG_PATIENCE_SECONDS:
            self._backlog_waits_since, self._last_allocation = None, now
            yield self._backlog.popleft()

    def take_calibration_turn(self, market_seq: int, now: float) -> bool:
        """Whether to report the calibration now. It keeps the allocations' cadence, and needs a new market."""
        if market_seq == self._calibrated_seq or now < self._due_after(self._last_calibration):
            return False
        self._calibrated_seq, self._last_calibration = market_seq, now
        return True

    def _due_after(self, last: float) -> float:
        return min(last + self._allocation_interval, self._last_input + QUIET_SECONDS)

    def _plan_sweep(self, now: float) -> None:
        due = now >= self._due_after(self._last_allocation)
        allocate = due and not self._defers_allocations
        refill = due and self._defers_allocations and not self._backlog
        for shard in self._shards:
            self._sweep += _batches(shard, _outstanding(shard, allocate), allocate, self._batch_sets)
            if refill:
                self._backlog += _batches(shard, _outstanding(shard, allocate=True), allocate=True, size=1)
        self._settled = due and not self._sweep and not self._backlog


def _outstanding(shard: Shard, allocate: bool) -> list[str]:
    stale = shard.book.stale()
    return list(dict.fromkeys([*stale, *shard.book.unallocated(), *shard.book.retries()])) if allocate else stale


def _batches(shard: Shard, names: list[str], allocate: bool, size: int) -> list[Batch]:
    return [Batch(shard, names[start : start + size], allocate) for start in range(0, len(names), size)]

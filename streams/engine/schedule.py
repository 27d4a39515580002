"""What to calculate next.

A sweep recalculates every stale netting set on one market. Ticks wait while it lasts and are then applied together,
so however slow a sweep is, the next one starts on the latest market. Bookings do not wait: a sweep goes in small
batches, and sets with new bookings are calculated between them.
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


class Batch(NamedTuple):
    shard: Shard
    names: list[str]
    allocate: bool


class Schedule:
    def __init__(self, shards: Sequence[Shard], allocation_interval: float) -> None:
        self._shards = shards
        self._allocation_interval = allocation_interval
        self._sweep: deque[Batch] = deque()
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

    def next_batches(self, now: float) -> Iterator[Batch]:
        """Every set with new bookings, then one batch of the sweep. Calculate each batch before taking the next."""
        if self._settled:
            return
        if not self._sweep:
            self._plan_sweep(now)
        for shard in self._shards:
            yield from _batches(shard, shard.book.booked(), allocate=self._allocation_interval == 0)
        while self._sweep:
            shard, planned, allocate = self._sweep.popleft()
            if allocate:
                # Counted from a sweep's last batch, so that slow allocations do not run back to back.
                self._last_allocation = now
            outstanding = set(_outstanding(shard, allocate))  # A booking may have brought some up to date.
            if names := [name for name in planned if name in outstanding]:
                yield Batch(shard, names, allocate)
                return

    def take_calibration_turn(self, market_seq: int, now: float) -> bool:
        """Whether to report the calibration now. It keeps the allocations' cadence, and needs a new market."""
        if market_seq == self._calibrated_seq or now < self._due_after(self._last_calibration):
            return False
        self._calibrated_seq, self._last_calibration = market_seq, now
        return True

    def _due_after(self, last: float) -> float:
        return min(last + self._allocation_interval, self._last_input + QUIET_SECONDS)

    def _plan_sweep(self, now: float) -> None:
        allocate = now >= self._due_after(self._last_allocation)
        for shard in self._shards:
            self._sweep += _batches(shard, _outstanding(shard, allocate), allocate)
        self._settled = allocate and not self._sweep


def _outstanding(shard: Shard, allocate: bool) -> list[str]:
    stale = shard.book.stale()
    return list(dict.fromkeys([*stale, *shard.book.unallocated()])) if allocate else stale


def _batches(shard: Shard, names: list[str], allocate: bool) -> list[Batch]:
    return [Batch(shard, names[start : start + BATCH_SETS], allocate) for start in range(0, len(names), BATCH_SETS)]

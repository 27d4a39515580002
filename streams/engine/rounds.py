"""One step of an engine's work: apply what has come, calculate what is most urgent, and commit."""

import math
import time
from collections.abc import Callable

from handlers.events.inputs import WhatIf
from streams.engine.freshness import Freshness
from streams.engine.holdings import Holdings
from streams.engine.latency import Latencies
from streams.engine.logs import MOST_WAITING, Entry
from streams.engine.margins import MarginRound
from streams.engine.partition import Partition
from streams.engine.schedule import Schedule
from streams.engine.settings import EngineSettings
from streams.engine.shard import Shard

# With each go the market's snapshot and how far the partition has read. A successor can read the rest again.
HEARTBEAT_SECONDS = 1.0


class Rounds:
    """Lasts for as long as the same partitions are held."""

    def __init__(self, settings: EngineSettings, held: Holdings, freshness: Freshness) -> None:
        self._settings, self._held, self._freshness = settings, held, freshness
        second_order = bool(settings.model.second_order)
        self._schedule = Schedule(held.shards, settings.allocation_interval, second_order=second_order)
        self._margins = MarginRound(held.shards, self._schedule.note_news)
        self._next_heartbeat = 0.0
        # What the sweep under way answers: the first of its ticks, and the time up to which it has every input.
        self._sweep_tick: Entry | None = None
        self._sweep_time: float | None = None
        self._sweep_commits: list[tuple[Partition, int]] = []  # How many each must make to publish the last sweep.
        self._latencies = Latencies(held.partitions.values())

    @property
    def committing(self) -> bool:
        return any(each.commits < each.commits_due for each in self._held.partitions.values())

    def step(self, stopping: Callable[[], bool]) -> bool:
        """Short enough to look for bookings after it. False if there was nothing to do."""
        held = self._held
        entries = held.apply_bookings()
        bookings = [each for each in entries if not isinstance(each.event, WhatIf)]
        if self._apply_ticks() or bookings:  # A what-if changes nothing, so it does not put off allocations.
            self._schedule.note_input(time.monotonic())
        worked = self._answer_what_ifs()
        self._latencies.note_calculated("what_if", (each for each in entries if isinstance(each.event, WhatIf)))
        if not held.catching_up:
            worked |= self._calculate(bookings, worked, stopping)
            worked |= self._margins.step()
        self._commit_the_rest(time.monotonic())
        self._latencies.observe_committed()
        return worked or bool(held.reader.bookings)

    def finish(self) -> None:
        """Before a stop: stores all that has been read, so that the next start needs nothing old from the logs."""
        self._answer_what_ifs()
        if self._held.keeper:
            self._held.keeper.store_snapshot(math.inf)
        for partition in self._held.partitions.values():
            partition.flush()

    def close(self) -> None:
        self._margins.close()

    def _apply_ticks(self) -> bool:
        """They wait for a sweep to end, so that all of it is on one market, and for its results to be on their way."""
        held = self._held
        unsent = any(partition.commits + 1 < needed for partition, needed in self._sweep_commits)
        if (self._schedule.sweeping or unsent) and len(held.reader.ticks) < MOST_WAITING:
            return False
        tick = held.apply_ticks()
        if not self._schedule.sweeping:
            offset = held.bookings_offset
            reached = self._freshness.time_reached(2**63 if offset is None else offset, held.market.offset)
            self._sweep_tick, self._sweep_time = tick, reached
        return tick is not None

    def _answer_what_ifs(self) -> bool:
        asked = [shard for shard in self._held.shards if shard.questions]
        for shard in asked:
            shard.answer_questions()
            self._commit(shard)
        if (keeper := self._held.keeper) and (records := keeper.gathering.take_answers()):
            keeper.shard.store(*records)
            self._commit(keeper.shard)
        return bool(asked)

    def _calculate(self, bookings: list[Entry], asked: bool, stopping: Callable[[], bool]) -> bool:
        keeper, calculated = self._held.keeper, False
        asked = asked or (keeper is not None and keeper.gathering.awaits_answers)
        for shard, names, allocate in self._schedule.next_batches(time.monotonic(), asked=asked):
            shard.calculate(names, allocate=allocate)  # Outside the transaction, which would time out.
            self._commit(shard)
            calculated = True
            if stopping():
                return True
            if bookings and not any(each.book.booked() for each in self._held.shards):
                self._latencies.note_calculated("booking", bookings)
                bookings = []
        for partition in self._held.partitions.values():
            if not partition.recovered:
                partition.flush()
                partition.recovered = True
        if not self._schedule.sweeping:
            self._end_sweep()
        return calculated

    def _end_sweep(self) -> None:
        if self._sweep_tick:
            self._latencies.note_calculated("tick", [self._sweep_tick])
            self._sweep_commits = [(each, each.commits_due) for each in self._held.partitions.values()]
        for partition in self._held.partitions.values():
            partition.current_to = self._sweep_time or partition.current_to
        self._sweep_tick = self._sweep_time = None

    def _commit_the_rest(self, now: float) -> None:
        held, feed = self._held, self._held.market.feed
        if keeper := held.keeper:
            if self._schedule.take_calibration_turn(feed.seq, now):
                keeper.shard.report_calibration()
            keeper.shard.store(*keeper.gathering.take_roll_ups())
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT_SECONDS
            for partition in held.partitions.values():
                partition.shard.publish([partition.heartbeat(self._settings.partitions, held.market)])
            if keeper:
                keeper.store_snapshot(now)
        for partition in held.partitions.values():
            if held.catching_up and partition.shard.has_read_on:
                partition.commit(wait=True)  # Or one transaction would have to hold the whole backlog.
            elif partition.is_free() and partition.shard.has_outputs:
                partition.commit()

    def _commit(self, shard: Shard) -> None:
        self._held.partitions[shard.partition].commit()

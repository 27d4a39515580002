"""A worker's hold on some partitions, from their assignment until it loses them.

Everything in memory belongs to a tenure and ends with it. Starting is therefore always recovering.
"""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from confluent_kafka import Consumer, Message, TopicPartition

from handlers.model_file import ModelSettings
from streams.engine.gathering import Gathering
from streams.engine.margins import MarginRound
from streams.engine.market_replica import SNAPSHOT_KEY, MarketReplica
from streams.engine.schedule import Schedule
from streams.engine.shard import Shard
from streams.engine.transactions import PartitionWriter
from streams.kafka.cluster import Cluster
from streams.kafka.origins import Origin
from streams.kafka.reading import checked, next_message, offset_after, offset_range, read_compacted
from streams.kafka.topics import Topics

# Its owner speaks for the market: publishes its rejections, warnings and calibration, and stores its snapshots.
# It also publishes what spans partitions: roll-ups, and the ranking of a what-if.
MARKET_KEEPER = 0

# Most bookings only pass through a partition. Committing those is not urgent: a successor can read them again.
LAZY_COMMIT_SECONDS = 1.0

MAX_TICKS_AT_ONCE = 100_000


@dataclass(frozen=True)
class EngineSettings:
    cluster: Cluster
    topics: Topics
    partitions: int
    model: ModelSettings
    allocation_interval: float  # Seconds.


class Tenure:
    def __init__(self, settings: EngineSettings, owned: Sequence[int], group: Consumer) -> None:
        cluster, topics = settings.cluster, settings.topics
        self._group = group
        self._bookings = topics.bookings

        # 1. Fence off the earlier owners.
        self._writers = {partition: PartitionWriter(cluster, topics, partition) for partition in owned}
        for writer in self._writers.values():
            writer.take_over()

        # 2. Take up what they committed.
        stored = read_compacted(cluster, [(topics.market_state, 0), *((topics.book_state, each) for each in owned)])
        self._market = MarketReplica(settings.model, topics, stored[topics.market_state, 0].get(SNAPSHOT_KEY))
        self._shards = {
            each: Shard(each, settings.partitions, topics, self._market.feed, stored[topics.book_state, each])
            for each in owned
        }
        self._schedule = Schedule(
            list(self._shards.values()), settings.allocation_interval, second_order=bool(settings.model.second_order)
        )
        self._margins = MarginRound(list(self._shards.values()), self._schedule.note_news)
        self._next_lazy_commit = 0.0

        # 3. Catch up with the market, so as never to price on an older one than they did.
        with ExitStack() as on_failure:
            self._market_log = on_failure.enter_context(closing(cluster.consumer()))
            start = TopicPartition(topics.market_log, 0, self._market.offset)
            _, end = offset_range(self._market_log, start)
            self._market_log.assign([start])
            while self._market.offset < end:
                self._take_market_event(next_message(self._market_log))
            keeps = MARKET_KEEPER in owned
            self._gathering = Gathering(cluster, topics, stored[topics.market_state, 0]) if keeps else None
            on_failure.pop_all()

    @property
    def questions(self) -> int:
        """How many what-ifs the next step will answer."""
        return sum(len(shard.questions) for shard in self._shards.values())

    def offset_of(self, partition: int) -> int:
        return self._shards[partition].offset

    def take_booking(self, message: Message) -> None:
        shard = self._shards[message.partition() or 0]
        questions = len(shard.questions)
        shard.apply(message.value() or b"", Origin.of(message), offset_after(message))
        if len(shard.questions) == questions:  # A what-if changes nothing, so it does not put off allocations.
            self._schedule.note_input(time.monotonic())

    def work(self) -> bool:
        """Take one step, short enough to look for bookings after it. False if there was nothing to calculate."""
        if not self._schedule.sweeping:
            for message in self._market_log.consume(MAX_TICKS_AT_ONCE, 0):
                self._take_market_event(message)
        calculated = self._answer_what_ifs()
        asked = calculated or (self._gathering is not None and self._gathering.awaits_answers)
        for shard, names, allocate in self._schedule.next_batches(time.monotonic(), asked=asked):
            shard.calculate(names, allocate=allocate)  # Outside the transaction, which would time out.
            self._commit(shard)
            calculated = True
        calculated |= self._margins.step()
        self._report_calibration(time.monotonic())
        if self._gathering:
            self._shards[MARKET_KEEPER].store(*self._gathering.take_roll_ups())
        self._commit_the_rest(time.monotonic())
        return calculated

    def close(self) -> None:
        self._margins.close()
        self._market_log.close()
        if self._gathering:
            self._gathering.close()

    def _answer_what_ifs(self) -> bool:
        asked = [shard for shard in self._shards.values() if shard.questions]
        for shard in asked:
            shard.answer_questions()
            self._commit(shard)
        if self._gathering and (records := self._gathering.take_answers()):
            self._shards[MARKET_KEEPER].store(*records)
            self._commit(self._shards[MARKET_KEEPER])
        return bool(asked)

    def _take_market_event(self, message: Message) -> None:
        notices = self._market.apply(checked(message).value() or b"", Origin.of(message), offset_after(message))
        if keeper := self._shards.get(MARKET_KEEPER):
            keeper.report_market(notices, offset_after(message))
        self._schedule.note_input(time.monotonic())

    def _report_calibration(self, now: float) -> None:
        keeper, feed = self._shards.get(MARKET_KEEPER), self._market.feed
        if keeper and self._schedule.take_calibration_turn(feed.seq, now) and (calibration := feed.calibration()):
            keeper.publish([calibration])

    def _commit_the_rest(self, now: float) -> None:
        # A snapshot commits with the notices of the events in it, which nobody will apply again.
        if (keeper := self._shards.get(MARKET_KEEPER)) and (snapshot := self._market.take_snapshot(now)):
            keeper.store(snapshot)
        lazy_due = now >= self._next_lazy_commit
        if lazy_due:
            self._next_lazy_commit = now + LAZY_COMMIT_SECONDS
        for shard in self._shards.values():
            if shard.has_outputs or (lazy_due and shard.has_read_on):
                self._commit(shard)

    def _commit(self, shard: Shard) -> None:
        moved = shard.has_read_on
        self._writers[shard.partition].commit(shard.take_transaction())
        if moved:  # Only for lag monitors: a successor reads on from the checkpoint.
            self._group.commit(offsets=[TopicPartition(self._bookings, shard.partition, shard.offset)])

"""The partitions that a worker holds, and the market that they share: taking them up, and applying the logs to them."""

from collections.abc import Callable, Collection

from streams.engine import agreement
from streams.engine.keeper import KEEPER, Keeper
from streams.engine.logs import Entry, LogReader
from streams.engine.market_replica import SNAPSHOT_KEY, MarketReplica
from streams.engine.partition import Partition, take_over
from streams.engine.settings import EngineSettings
from streams.engine.shard import Shard
from streams.kafka.reading import end_of, read_compacted, read_log

# Bounds the time for which a flood can hold results back.
MAX_BOOKINGS_AT_ONCE = 10_000
MAX_WHAT_IFS_AT_ONCE = 64


class Holdings:
    def __init__(self, settings: EngineSettings, stopping: Callable[[], bool]) -> None:
        """Holds nothing yet, but has the market, and knows that its model is the deployment's."""
        cluster, topics = settings.cluster, settings.topics
        self._settings, self._stopping = settings, stopping
        self._claim = agreement.claim_of(settings.model)
        self.partitions: dict[int, Partition] = {}
        self.keeper: Keeper | None = None
        self._backlog_end = 0
        (stored,) = read_compacted(cluster, [(topics.market_state, 0)]).values()
        self.market = MarketReplica(settings.model, stored.get(SNAPSHOT_KEY), settings.device)
        self._catch_up_with_the_market()
        if agreement.replaces(self._claim, self.market.claim):
            agreement.publish(self._claim, cluster, topics.market_log)
            self._catch_up_with_the_market()
        agreement.require_agreement(self._claim, self.market.claim)
        agreement.publish(self.market.claim or self._claim, cluster, topics.bookings)
        self.reader = LogReader(cluster, topics, self.market.offset)

    @property
    def shards(self) -> list[Shard]:
        return [each.shard for each in self.partitions.values()]

    @property
    def bookings_offset(self) -> int | None:
        return min((each.offset for each in self.shards), default=None)

    @property
    def catching_up(self) -> bool:
        """With the bookings that were waiting when a partition was taken up."""
        return any(each.offset < self._backlog_end for each in self.shards)

    def take_up(self, numbers: Collection[int]) -> None:
        cluster, topics = self._settings.cluster, self._settings.topics
        try:
            taken = take_over(sorted(numbers), self._settings, self.market, self._stopping)
            self._catch_up_with_the_market()  # So as never to price on an older one than the last owner did.
            agreement.require_agreement(self._claim, self.market.claim)
            self._backlog_end = end_of(cluster, topics.bookings, (each.shard.offset for each in taken.values()))
            if KEEPER in taken:
                self.keeper = Keeper(self._settings, taken[KEEPER].shard, self.market)
            self.partitions = dict(sorted((self.partitions | taken).items()))
        finally:
            self.reader.seek(self.bookings_offset, self.market.offset)

    def release(self, numbers: Collection[int]) -> None:
        if self.keeper and KEEPER in numbers:
            self.keeper.close()
            self.keeper = None
        self.partitions = {number: each for number, each in self.partitions.items() if number not in numbers}
        if not self.partitions:
            self.reader.seek(None, self.market.offset)

    def apply_bookings(self) -> list[Entry]:
        """Returns those that were for a set held here."""
        waiting, shards, taken, questions = self.reader.bookings, self.shards, [], 0
        for _ in range(min(len(waiting), MAX_BOOKINGS_AT_ONCE)):
            entry = Entry.of(waiting.popleft())
            if sum(shard.apply(entry) for shard in shards):
                taken.append(entry)
                questions = sum(len(shard.questions) for shard in shards)
            if questions >= MAX_WHAT_IFS_AT_ONCE:
                break
        return taken

    def apply_ticks(self) -> Entry | None:
        """All that wait. Returns the first."""
        first = None
        while self.reader.ticks:
            self._apply_tick(entry := Entry.of(self.reader.ticks.popleft()))
            first = first or entry
        agreement.require_agreement(self._claim, self.market.claim)
        return first

    def close(self) -> None:
        self.release(list(self.partitions))
        self.reader.close()

    def _apply_tick(self, entry: Entry) -> None:
        notices = self.market.apply(entry)
        if self.keeper:
            self.keeper.shard.report_market(notices, entry.next_offset)

    def _catch_up_with_the_market(self) -> None:
        cluster, topic = self._settings.cluster, self._settings.topics.market_log
        for message in read_log(cluster, topic, self.market.offset, end_of(cluster, topic, [self.market.offset])):
            self._apply_tick(Entry.of(message))

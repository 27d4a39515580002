"""A worker's hold on one partition. All that it has in memory ends with it, so starting is always recovering."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from confluent_kafka import KafkaError, KafkaException

from handlers.events.outputs import Heartbeat
from streams.engine.market_replica import MarketReplica
from streams.engine.settings import EngineSettings
from streams.engine.shard import Shard
from streams.engine.transactions import PartitionWriter
from streams.kafka.cluster import describe
from streams.kafka.reading import read_compacted
from streams.monitoring import metrics

MOST_WAITING_BYTES = 8 << 20


class PartitionLostError(Exception):
    """A commit failed. Memory may be ahead of what was committed, and only that is true."""

    def __init__(self, number: int, cause: KafkaException) -> None:
        super().__init__(describe(cause))
        self.number, self.fenced = number, cause.args[0].code() == KafkaError._FENCED


@dataclass
class Partition:
    shard: Shard
    writer: PartitionWriter
    recovered: bool = False  # It has published every set, with the bookings that were waiting for it.
    current_to: float | None = None
    taken_up: float = field(default_factory=time.time)
    commits: int = 0
    _rejections: int | None = None  # In the transaction under way, if there is one.

    @property
    def commits_due(self) -> int:
        """What `commits` will be once all that has been calculated is committed."""
        return self.commits + (self._rejections is not None) + self.shard.has_outputs

    def commit(self, *, wait: bool = False) -> None:
        """Starts a transaction if the last one has ended. If not, outputs gather for the next, up to a point."""
        if self.is_free(wait=wait or self.shard.output_bytes > MOST_WAITING_BYTES):
            self._rejections = self.shard.rejections
            self.writer.start_commit(self.shard.take_transaction())

    def is_free(self, *, wait: bool = False) -> bool:
        try:
            if self._rejections is not None and self.writer.is_done(wait=wait):
                metrics.REJECTED.inc(self._rejections)
                self.commits, self._rejections = self.commits + 1, None
        except KafkaException as error:
            raise PartitionLostError(self.shard.partition, error) from error
        return self._rejections is None

    def flush(self) -> None:
        """Returns once all that it has read and calculated is committed."""
        if self.shard.has_outputs or self.shard.has_read_on:
            self.commit(wait=True)
        self.is_free(wait=True)

    def heartbeat(self, partitions: int, market: MarketReplica) -> Heartbeat:
        return Heartbeat(
            partition=self.shard.partition,
            partitions=partitions,
            time=datetime.now(UTC),
            current_to=_instant(self.current_to),
            market_seq=market.feed.seq,
            market_id=market.feed.market_id,
            market_time=_instant(market.time),
            model=market.feed.model,
        )


def take_over(
    numbers: Sequence[int], settings: EngineSettings, market: MarketReplica, stopping: Callable[[], bool]
) -> dict[int, Partition]:
    cluster, topics = settings.cluster, settings.topics
    writers = {number: PartitionWriter(cluster, topics, number, stopping) for number in numbers}
    for writer in writers.values():
        writer.fence_off_others()  # Only then is what they committed final.
    stored = read_compacted(cluster, [(topics.book_state, number) for number in numbers], whole=True)
    return {
        number: Partition(Shard(number, settings.partitions, topics, market, records), writers[number])
        for (_, number), records in stored.items()
    }


def _instant(seconds: float | None) -> datetime | None:
    """A producer can put any number in a timestamp."""
    return datetime.fromtimestamp(seconds, UTC) if seconds is not None and 0 < seconds < 1e11 else None

"""Following the output topics, as any consumer would."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, KafkaException, TopicPartition

from handlers.events.outputs import Output, decode_output
from streams.kafka.cluster import Cluster
from streams.kafka.reading import offset_range


class Published(NamedTuple):
    output: Output
    timestamp: float  # Seconds since the epoch, by the publisher's clock.


class Sample(NamedTuple):
    key: bytes
    history: int


class OutputFollower:
    """Reads topics from up to `history` offsets before the end of each partition. It joins no group."""

    def __init__(
        self, cluster: Cluster, topics: Collection[str], history: int, only: Mapping[str, Sample] | None = None
    ) -> None:
        """`only` adds one key of each of some further topics, if this user may see them."""
        counts = cluster.partition_counts()
        self._only = {topic: each for topic, each in (only or {}).items() if topic in counts}
        histories = dict.fromkeys(topics, history) | {topic: each.history for topic, each in self._only.items()}
        self._consumer = cluster.consumer({"auto.offset.reset": "earliest"})
        places = [TopicPartition(topic, partition) for topic in histories for partition in range(counts[topic])]
        self._consumer.assign([self._start(place, histories[place.topic]) for place in places])

    def poll(self, seconds: float) -> list[Published]:
        """What has been published since the last call, waiting up to `seconds` if that is nothing."""
        first = self._consumer.poll(seconds)
        published = []
        for message in [] if first is None else [first, *self._consumer.consume(10_000, 0)]:
            if (error := message.error()) is None:
                if (sample := self._only.get(message.topic() or "")) is None or message.key() == sample.key:
                    published.append(Published(decode_output(message.value() or b""), message.timestamp()[1] / 1000))
            elif error.fatal():  # The client recovers from the others by itself.
                raise KafkaException(error)
        return published

    def close(self) -> None:
        self._consumer.close()

    def _start(self, place: TopicPartition, history: int) -> TopicPartition:
        low, high = offset_range(self._consumer, place)
        return TopicPartition(
            place.topic, place.partition, high - history if high - history > low else OFFSET_BEGINNING
        )

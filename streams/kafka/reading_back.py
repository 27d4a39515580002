"""Reading partitions backwards, a stretch at a time, since a quiet set's last result can be any distance back."""

from collections.abc import Callable, Mapping

from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from streams.kafka.cluster import Cluster
from streams.kafka.reading import Place

_BATCH = 1_000


class BackwardReader:
    def __init__(self, cluster: Cluster, ranges: Mapping[Place, tuple[int, int]], stretches: Mapping[str, int]) -> None:
        """`stretches` says how many offsets of each topic to read first. Other topics are not read."""
        self._consumer = cluster.consumer({"enable.partition.eof": True, "auto.offset.reset": "earliest"})
        self._unread = {place: range(*ends) for place, ends in ranges.items() if place[0] in stretches}
        self._sizes = {place: stretches[place[0]] for place in self._unread}
        self._reading: dict[Place, int] = {}  # Up to which offset.
        self.has_read_a_round = False
        self._begin(lambda _: True)

    def poll(self, wanted: Callable[[Place], bool]) -> list[Message]:
        """Without waiting. Once a round of stretches has all been returned, the `wanted` places go further back."""
        if not self._reading:
            self._begin(wanted)
        records = []
        for message in self._consumer.consume(_BATCH, 0):
            place, error = (message.topic() or "", message.partition() or 0), message.error()
            if error and error.fatal():
                raise KafkaException(error)
            if place not in self._reading or (error and error.code() != KafkaError._PARTITION_EOF):
                continue
            if error or (message.offset() or 0) >= self._reading[place]:
                del self._reading[place]
                self._consumer.incremental_unassign([TopicPartition(*place)])
            else:
                records.append(message)
        self.has_read_a_round |= not self._reading
        return records

    def has_more(self, wanted: Callable[[Place], bool], *topics: str) -> bool:
        """Whether any of these topics is being read, or will be."""
        unread = (place for place, offsets in self._unread.items() if offsets and place[0] in topics)
        return any(topic in topics for topic, _ in self._reading) or any(map(wanted, unread))

    def close(self) -> None:
        self._consumer.close()

    def _begin(self, wanted: Callable[[Place], bool]) -> None:
        for place, offsets in self._unread.items():
            if offsets and wanted(place):
                size = self._sizes[place]
                self._sizes[place] *= 2  # Each stretch costs a wait for the broker, however short it is.
                self._reading[place], self._unread[place] = offsets.stop, offsets[:-size]
                self._consumer.incremental_assign([TopicPartition(*place, offsets[-size:].start)])

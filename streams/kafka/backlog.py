"""How far the gateway is behind the input topics, seen from outside it."""

import math
import time
from collections import Counter
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from streams.kafka.cluster import Cluster
from streams.kafka.reading import Place, checked, next_message, offset_after
from streams.kafka.topics import Topics

_SECONDS = 5.0


class Progress(NamedTuple):
    read: dict[Place, int]  # The offset before which the gateway has nothing left to do.
    ends: dict[Place, int]
    missed: dict[Place, range]  # The offsets that were deleted before it was seen to read them. Each is given once.
    shortened: list[Place]  # Those that have been truncated, or deleted and made again.

    def has_passed(self, earlier: "Progress") -> bool:
        return all(self.read[place] >= min(earlier.ends.get(place, 0), end) for place, end in self.ends.items())

    def lags(self) -> dict[str, int]:
        """By topic."""
        lags: Counter[str] = Counter()
        for place, end in self.ends.items():
            lags[place[0]] += max(0, end - self.read[place])
        return lags


class GatewayBacklog:
    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        self._topics = topics
        # It reads the group's offsets, and never joins it.
        self._consumer = cluster.consumer(
            {"group.id": topics.gateway_group, "enable.partition.eof": True, "auto.offset.reset": "earliest"}
        )
        # To this one a partition ends at its last record, and not at a producer's open transaction.
        self._ends = cluster.consumer({"isolation.level": "read_uncommitted"})
        self._last = Progress({}, {}, {}, [])
        self._answered_at = -math.inf
        self._has_unread: dict[Place, int] = {}

    @property
    def broker_answers(self) -> bool:
        return time.monotonic() < self._answered_at + 2 * _SECONDS

    def measure(self) -> Progress:
        progress = Progress({}, {}, {}, [])
        places = [place for name in self._topics.inputs for place in self._places_of(name)]
        for committed in self._consumer.committed(places, _SECONDS):
            place = committed.topic, committed.partition
            first, end = self._ends.get_watermark_offsets(TopicPartition(*place), _SECONDS)
            if end < max(committed.offset, self._last.ends.get(place, 0)):
                progress.shortened.append(place)
            last = -1 if place in progress.shortened else self._last.read.get(place, -1)
            # A commit beyond the first offset proves nothing: Faust steps over what is missing, and commits on.
            if 0 <= (known := max(last, committed.offset if committed.offset <= first else -1)) < first:
                progress.missed[place] = range(known, first)
            read = max(committed.offset if committed.offset <= end else -1, first, last)
            progress.read[place], progress.ends[place] = self._skip_gap(place, read, end) if read == last else read, end
        self._last, self._answered_at = progress, time.monotonic()
        return progress

    def end_of(self, log: str) -> int:
        return self._consumer.get_watermark_offsets(TopicPartition(log, 0), _SECONDS)[1]

    def close(self) -> None:
        self._consumer.close()
        self._ends.close()

    def _places_of(self, name: str) -> list[TopicPartition]:
        """To leave out a topic that is gone would pass its inputs for read, and forget where it ended."""
        if not (partitions := self._consumer.list_topics(name, _SECONDS).topics[name].partitions):
            raise KafkaException(KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART, f"there is no topic {name}"))
        return [TopicPartition(name, partition) for partition in partitions]

    def _skip_gap(self, place: Place, read: int, end: int) -> int:
        """The gateway commits only records. What is left may be a producer's transaction markers, or be aborted."""
        if read >= end or self._has_unread.get(place) == read:
            return read
        self._consumer.assign([TopicPartition(*place, read)])
        try:
            message = next_message(self._consumer)
        finally:
            self._consumer.unassign()
        if (error := message.error()) is not None and error.code() == KafkaError._PARTITION_EOF:
            return min(message.offset() or 0, end)
        self._has_unread[place] = offset_after(checked(message)) - 1
        return self._has_unread[place]

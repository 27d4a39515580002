"""Reading some topics from given offsets, in no consumer group."""

import time
from collections.abc import Iterable, Iterator, Mapping

from confluent_kafka import Consumer, IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster
from streams.kafka.reading import Place

_POLL_SECONDS = 0.1  # Python sees Ctrl-C only between polls.


class Offsets:
    """Asks about many partitions in one request, on a connection where no fetch is waiting."""

    def __init__(self, cluster: Cluster) -> None:
        self._admin = cluster.admin()

    def ends(self, places: Iterable[Place], seconds: float = REQUEST_SECONDS) -> dict[Place, int]:
        return self._ask(places, OffsetSpec.latest(), seconds)  # type: ignore[no-untyped-call]

    def starts(self, places: Iterable[Place]) -> dict[Place, int]:
        return self._ask(places, OffsetSpec.earliest(), REQUEST_SECONDS)  # type: ignore[no-untyped-call]

    def _ask(self, places: Iterable[Place], which: OffsetSpec, seconds: float) -> dict[Place, int]:
        asked, deadline = {TopicPartition(*place): which for place in places}, time.monotonic() + seconds
        while True:
            left = max(deadline - time.monotonic(), _POLL_SECONDS)
            answers = self._admin.list_offsets(
                asked, isolation_level=IsolationLevel.READ_COMMITTED, request_timeout=left
            )
            try:
                return {(each.topic, each.partition): answer.result().offset for each, answer in answers.items()}
            except KafkaException as error:  # A partition may be between leaders.
                if time.monotonic() > deadline or error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                    raise
                time.sleep(_POLL_SECONDS)


class Tail:
    """It connects when it is first read, so a client fetches only what its caller asks about."""

    def __init__(self, cluster: Cluster, offsets: Offsets, starts: Mapping[Place, int]) -> None:
        self._cluster, self._offsets, self._next = cluster, offsets, dict(starts)
        self._consumer: Consumer | None = None

    def poll(self, seconds: float = _POLL_SECONDS) -> bytes | None:
        """The next record, if one comes. It may return sooner without one."""
        if self._consumer is None:
            self._consumer = self._cluster.consumer({"enable.partition.eof": True, "auto.offset.reset": "earliest"})
            self._consumer.assign([TopicPartition(*place, offset) for place, offset in self._next.items()])
        if (message := self._consumer.poll(max(0.0, min(seconds, _POLL_SECONDS)))) is None:
            return None
        place, offset = (message.topic() or "", message.partition() or 0), message.offset() or 0
        if (error := message.error()) is None:
            self._next[place] = offset + 1
            return message.value()
        if error.code() == KafkaError._PARTITION_EOF:  # The last offset is a transaction's marker, and no record.
            self._next[place] = offset
        elif error.fatal() or error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:  # It mends the others itself.
            raise KafkaException(error)
        return None

    def catch_up(self, seconds: float = REQUEST_SECONDS) -> Iterator[bytes]:
        """All that has been committed by now. `seconds` is how long the broker may be silent."""
        for place, end in self._offsets.ends(self._next, seconds).items():
            deadline = time.monotonic() + seconds
            while self._next[place] < end:
                if record := self.poll():
                    yield record
                    deadline = time.monotonic() + seconds
                elif time.monotonic() > deadline:
                    raise CannotRunError(f"the broker at {self._cluster.address} has stopped answering")

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()
            self._consumer = None

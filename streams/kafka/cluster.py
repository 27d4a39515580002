"""A Kafka cluster that has answered, and the settings of every client made for it."""

import logging
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from streams.errors import CannotRunError
from streams.kafka.topics import DEFAULT_PARTITIONS, Topics, TopicShape

CONNECT_SECONDS = 10.0
REQUEST_SECONDS = 30.0

# Without a logger librdkafka writes to standard error itself, across whatever is on the terminal.
CLIENT_LOG = logging.getLogger("librdkafka")
CLIENT_LOG.addHandler(logging.NullHandler())


def describe(error: KafkaException) -> str:
    cause = error.args[0]
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


@dataclass(frozen=True)
class Cluster:
    address: str
    embedded: bool  # librdkafka's own cluster, which `demo` runs.

    @classmethod
    def connect(cls, address: str) -> "Cluster":
        failures: list[KafkaError] = []
        admin = AdminClient(_common(address, error_cb=failures.append))
        deadline = time.monotonic() + CONNECT_SECONDS
        while time.monotonic() < deadline:
            try:
                # Short attempts, because Python sees Ctrl-C only between them.
                identity = admin.list_topics(timeout=2.0).cluster_id
                return cls(address, embedded=str(identity).startswith("mockCluster"))
            except KafkaException:
                admin.poll(0.1)
        causes = [failure.str() for failure in failures if failure.code() != KafkaError._ALL_BROKERS_DOWN]
        raise CannotRunError(f"no Kafka broker answers at {address}" + (f" ({causes[-1]})" if causes else ""))

    @property
    def fetch_wait_ms(self) -> int:
        """Apache Kafka answers a waiting fetch when a record comes; the embedded broker sits out the whole wait."""
        return 10 if self.embedded else 100

    def producer(self, overrides: Mapping[str, Any] | None = None) -> Producer:
        settings = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",  # As Java's client and Faust partition.
            "compression.type": "lz4",
        }
        return Producer({**_common(self.address), **settings, **(overrides or {})})

    def consumer(self, overrides: Mapping[str, Any] | None = None) -> Consumer:
        settings = {
            "group.id": "xvastream",  # Required, but unused by a consumer that only assigns itself partitions.
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",  # Records that were deleted unread must not pass unnoticed.
            "fetch.wait.max.ms": self.fetch_wait_ms,
            "fetch.queue.backoff.ms": 10,
        }
        return Consumer({**_common(self.address), **settings, **(overrides or {})})

    def partition_counts(self) -> dict[str, int]:
        """Of every topic that exists."""
        return _partition_counts(AdminClient(_common(self.address)))

    def create_missing(self, shapes: Iterable[TopicShape]) -> dict[str, int]:
        """Create the topics that do not exist, leave the others as they are, and return every partition count."""
        admin = AdminClient(_common(self.address))
        counts = _partition_counts(admin)
        missing = [shape for shape in shapes if shape.name not in counts]
        if self.embedded:
            # It cannot be asked to create a topic, but creates any that it is asked about.
            for shape in missing:
                admin.list_topics(shape.name, timeout=REQUEST_SECONDS)
        elif missing:
            _create(admin, missing)
        deadline = time.monotonic() + REQUEST_SECONDS
        while absent := [shape.name for shape in missing if shape.name not in counts]:
            if time.monotonic() > deadline:
                raise CannotRunError(f"the broker has not created {', '.join(absent)}")
            time.sleep(0.05)
            counts = _partition_counts(admin)
        return counts

    def prepare_service(self, topics: Topics) -> int:
        """Create what the service needs, and return the number of partitions that its engines share."""
        partitions = self.partition_counts().get(topics.bookings, DEFAULT_PARTITIONS)
        counts = self.create_missing(topics.shapes(partitions))
        if counts[topics.book_state] != counts[topics.bookings]:
            raise CannotRunError(
                f"{topics.bookings} has {counts[topics.bookings]} partitions and {topics.book_state} has "
                f"{counts[topics.book_state]}; they must have the same number"
            )
        return counts[topics.bookings]


def _common(address: str, **extra: Any) -> dict[str, Any]:
    return {"bootstrap.servers": address, "client.id": "xvastream", "logger": CLIENT_LOG, "log_level": 4, **extra}


def _partition_counts(admin: AdminClient) -> dict[str, int]:
    metadata = admin.list_topics(timeout=REQUEST_SECONDS)
    return {name: len(topic.partitions) for name, topic in metadata.topics.items() if topic.partitions}


def _create(admin: AdminClient, shapes: list[TopicShape]) -> None:
    requests = [
        NewTopic(shape.name, shape.partitions, config={"cleanup.policy": "compact"} if shape.compacted else {})
        for shape in shapes
    ]
    for name, creation in admin.create_topics(requests, request_timeout=REQUEST_SECONDS).items():
        try:
            creation.result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # Another process was first.
                raise CannotRunError(f"cannot create the topic {name}: {describe(error)}") from error

"""A Kafka cluster that has answered: its clients, and the service's topics on it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import structlog
from confluent_kafka import Consumer, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from streams.errors import CannotRunError
from streams.kafka.connection import REQUEST_SECONDS, client_properties, describe, identify
from streams.kafka.provisioning import await_topics, create_topics, partition_counts, read_configs
from streams.kafka.settings import KafkaSettings
from streams.kafka.topic_checks import LEAST_MESSAGE_BYTES, FoundTopic, faults, risks
from streams.kafka.topics import DEFAULT_PARTITIONS, Topics, TopicShape

__all__ = ["CONNECT_SECONDS", "REQUEST_SECONDS", "Cluster", "describe", "look_up"]

CONNECT_SECONDS = 10.0

log = structlog.get_logger()


@dataclass(frozen=True)
class Cluster:
    address: str
    embedded: bool  # librdkafka's own cluster, which `demo` runs.
    settings: KafkaSettings = field(default_factory=KafkaSettings, hash=False)

    @classmethod
    def connect(cls, address: str, settings: KafkaSettings | None = None) -> "Cluster":
        settings = settings or KafkaSettings()
        return cls(address, identify(address, settings, CONNECT_SECONDS).startswith("mockCluster"), settings)

    @property
    def fetch_wait_ms(self) -> int:
        """Apache Kafka answers a waiting fetch when a record comes; the embedded broker sits out the whole wait."""
        return 10 if self.embedded else 100

    def producer(self, overrides: Mapping[str, Any] | None = None) -> Producer:
        own = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",  # As Java's client and Faust partition.
            "compression.type": "lz4",
        }
        return Producer(client_properties(self.address, self.settings, {**own, **(overrides or {})}))

    def consumer(self, overrides: Mapping[str, Any] | None = None) -> Consumer:
        own = {
            "group.id": "xvastream",  # Required, but unused by a consumer that only assigns itself partitions.
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",  # Records that were deleted unread must not pass unnoticed.
            "fetch.wait.max.ms": self.fetch_wait_ms,
            "fetch.queue.backoff.ms": 10,
        }
        return Consumer(client_properties(self.address, self.settings, {**own, **(overrides or {})}))

    def admin(self) -> AdminClient:
        """Keep it until its requests are answered: they fail when it is dropped."""
        return AdminClient(client_properties(self.address, self.settings, {}))

    def partition_counts(self) -> dict[str, int]:
        """Of every topic that exists."""
        return partition_counts(self.admin())

    def record_limit(self, topic: str) -> int:
        """The `max.message.bytes` of a topic that exists, or the least that is allowed where it cannot be read."""
        config = {} if self.embedded else read_configs(self.admin(), [topic]).get(topic, {})
        return int(config.get("max.message.bytes", LEAST_MESSAGE_BYTES))

    def create_missing(self, shapes: Iterable[TopicShape]) -> dict[str, int]:
        """Create the topics that do not exist, leave the others as they are, and return every partition count."""
        return self._create_missing(self.admin(), shapes)

    def prepare_service(self, topics: Topics, partitions: int | None = None, *, warn: bool = True) -> int:
        """Create and check the service's topics, and return the number of partitions that its engines share."""
        admin = self.admin()
        # The book's state first and alone: whichever process creates it settles the number for all.
        state = [shape for shape in topics.shapes(partitions or DEFAULT_PARTITIONS) if shape.name == topics.book_state]
        count = self._create_missing(admin, state)[topics.book_state]
        if partitions not in (None, count):
            raise CannotRunError(
                f"{partitions} partitions are asked for, but {topics.book_state} has {count}, and a deployment's "
                f"number cannot change; set --partitions to {count}, or start a new deployment under another --prefix"
            )
        shapes = topics.shapes(count)
        self._create_missing(admin, shapes)
        if not self.embedded:  # Its topics have no configuration, and always four partitions.
            _check(admin, topics, shapes, warn)
        return count

    def _create_missing(self, admin: AdminClient, shapes: Iterable[TopicShape]) -> dict[str, int]:
        counts = partition_counts(admin)
        missing = [shape for shape in shapes if shape.name not in counts]
        if not missing:
            return counts
        if self.embedded:
            # It cannot be asked to create a topic, but creates any that it is asked about.
            for shape in missing:
                admin.list_topics(shape.name, timeout=REQUEST_SECONDS)
        else:
            create_topics(admin, missing, self.settings.replication_factor)
        return await_topics(admin, {shape.name for shape in missing})


def look_up(client: Consumer | Producer, topic: str) -> None:
    """Only saves time: left to itself, librdkafka finds a topic's leader or a producer's id on a timer of up to 1 s."""
    with suppress(KafkaException):
        client.list_topics(topic, timeout=1.0)


def _check(admin: AdminClient, topics: Topics, shapes: list[TopicShape], warn: bool) -> None:
    configs = read_configs(admin, [shape.name for shape in shapes])
    metadata = admin.list_topics(timeout=REQUEST_SECONDS)
    refusals: list[str] = []
    at_risk = defaultdict(list)
    for shape in shapes:
        if shape.name not in metadata.topics:
            continue  # Just created, and this broker has yet to hear of it.
        replicas = [len(partition.replicas) for partition in metadata.topics[shape.name].partitions.values()]
        found = FoundTopic(len(replicas), min(replicas, default=0), configs.get(shape.name))
        refusals += faults(shape, found, topics)
        for risk in risks(shape, found, topics, len(metadata.brokers)):
            at_risk[risk].append(shape.name)
    if refusals:
        raise CannotRunError("\n  ".join(["the topics are not fit for the service:", *refusals]))
    if warn:
        for risk, names in at_risk.items():
            log.warning("topics_at_risk", detail=risk, topics=",".join(names))

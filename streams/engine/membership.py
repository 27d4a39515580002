"""Which partitions this worker should hold, as Kafka's consumer group deals them out.

The group has a thread of its own, so no calculation or restore holds up a rebalance or costs the worker its place.
It only shares the work. What keeps two workers from writing one partition is the fence in `transactions`.
"""

import threading
from contextlib import closing

import structlog
from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from streams.kafka.cluster import Cluster, describe
from streams.kafka.reading import checked
from streams.kafka.topics import Topics

POLL_SECONDS = 0.1
REJOIN_SECONDS = 1.0
LEAVE_SECONDS = 3.0

_GROUP = {
    "partition.assignment.strategy": "range",
    "session.timeout.ms": 6_000,  # The least that a broker allows by default, and most of a failover.
    "heartbeat.interval.ms": 500,
    "max.poll.interval.ms": 30_000,  # Also how long a rebalance waits for a member.
    "auto.offset.reset": "latest",
}

log = structlog.get_logger()


class Membership:
    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        self.assigned: frozenset[int] | None = None
        """None while the group is deciding."""
        self._cluster, self._topics = cluster, topics
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, name="membership", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        """Leaves the group, so that the others take over at once."""
        self._leaving.set()
        self._thread.join(LEAVE_SECONDS)

    def _run(self) -> None:
        while not self._leaving.is_set():
            try:
                self._belong()
            except KafkaException as error:
                if error.args[0].code() == KafkaError._INVALID_ARG:
                    log.error("a --kafka-property does not suit the engine's group", error=describe(error))
                    return
                log.warning("Kafka error; joining the group again", error=describe(error))
                self.assigned = None
                self._leaving.wait(REJOIN_SECONDS)

    def _belong(self) -> None:
        with closing(self._cluster.consumer({"group.id": self._topics.engine_group, **_GROUP})) as consumer:
            consumer.subscribe([self._topics.book_state], on_assign=self._on_assign, on_revoke=self._on_revoke)
            while not self._leaving.is_set():
                if (message := consumer.poll(POLL_SECONDS)) is not None:
                    checked(message)

    def _on_assign(self, consumer: Consumer, places: list[TopicPartition]) -> None:
        consumer.assign([TopicPartition(each.topic, each.partition, OFFSET_END) for each in places])
        consumer.pause(places)  # The topic is only there to be dealt out.
        self.assigned = frozenset(each.partition for each in places)

    def _on_revoke(self, _consumer: Consumer, _places: list[TopicPartition]) -> None:
        self.assigned = None

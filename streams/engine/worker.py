"""The engine's loop, as one member of the group that shares the partitions."""

import os
import time
from collections.abc import Callable
from contextlib import closing

import structlog
from confluent_kafka import Consumer, KafkaException, TopicPartition
from threadpoolctl import ThreadpoolController

from handlers.records import UnknownFormatError
from streams.engine.tenure import EngineSettings, Tenure
from streams.errors import CannotRunError
from streams.kafka.cluster import describe
from streams.kafka.reading import checked

# A booking ends this wait at once; a tick comes through another consumer, and is noticed after it.
IDLE_SECONDS = 0.01
REJOIN_SECONDS = 1.0

# Bounds the time for which a flood of bookings can hold results back.
MAX_BOOKINGS_AT_ONCE = 10_000
MAX_WHAT_IFS_AT_ONCE = 64

log = structlog.get_logger()


def run_engine(settings: EngineSettings, stopping: Callable[[], bool]) -> None:
    _leave_a_core_free()
    while not stopping():
        try:
            with closing(Member(settings)) as member:
                member.run(stopping)
        except KafkaException as error:
            # Memory may now be ahead of what was committed, and only what was committed is true.
            log.warning("Kafka error; rejoining to restore from the last commit", error=describe(error))
            time.sleep(REJOIN_SECONDS)
        except UnknownFormatError as error:
            raise CannotRunError(f"the stored state cannot be read: {error}") from error


def _leave_a_core_free() -> None:
    """BLAS threads spin while they wait for each other, so one that loses its core to Kafka's threads stalls all."""
    spare = max(1, (os.cpu_count() or 1) - 1)
    for pool in ThreadpoolController().lib_controllers:
        pool.set_num_threads(min(pool.num_threads, spare))  # A lower number from the environment stands.


class Member:
    def __init__(self, settings: EngineSettings) -> None:
        self._settings = settings
        self._tenure: Tenure | None = None
        self._closing = False
        self._consumer = settings.cluster.consumer(
            {
                "group.id": f"{settings.topics.prefix}.engine",
                "partition.assignment.strategy": "range",
                "session.timeout.ms": 10_000,
                "heartbeat.interval.ms": 1_000,
                # Heartbeats come from librdkafka's own thread. This bounds only a restore or one batch's fits.
                "max.poll.interval.ms": 900_000,
            }
        )
        self._consumer.subscribe([settings.topics.bookings], on_assign=self._on_assign, on_revoke=self._on_revoke)

    def run(self, stopping: Callable[[], bool]) -> None:
        busy = False
        while not stopping():
            self._take_bookings(wait=0.0 if busy else IDLE_SECONDS)
            busy = self._tenure is not None and self._tenure.work()

    def close(self) -> None:
        self._closing = True
        self._end_tenure()
        self._consumer.close()

    def _take_bookings(self, wait: float) -> None:
        # One at a time: a rebalance happens inside a poll, and a batch could span two tenures.
        for _ in range(MAX_BOOKINGS_AT_ONCE):
            message = self._consumer.poll(wait)
            if message is None:
                return
            checked(message)
            if self._tenure is not None:
                self._tenure.take_booking(message)
                if self._tenure.questions >= MAX_WHAT_IFS_AT_ONCE:
                    return
            wait = 0.0

    def _on_assign(self, consumer: Consumer, assigned: list[TopicPartition]) -> None:
        owned = sorted(place.partition for place in assigned)
        if self._closing:
            return
        if not owned:
            log.info("standing by: other engines own every partition")
            return
        started = time.monotonic()
        self._tenure = tenure = Tenure(self._settings, owned, consumer)
        consumer.assign(
            [TopicPartition(self._settings.topics.bookings, each, tenure.offset_of(each)) for each in owned]
        )
        log.info("ready", partitions=owned, restore_seconds=round(time.monotonic() - started, 2))

    def _on_revoke(self, _consumer: Consumer, _revoked: list[TopicPartition]) -> None:
        self._end_tenure()

    def _end_tenure(self) -> None:
        tenure, self._tenure = self._tenure, None
        if tenure is not None:
            tenure.close()

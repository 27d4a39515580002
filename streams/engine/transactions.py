"""The one writer of a partition's state and outputs."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from confluent_kafka import KafkaError, KafkaException, Message

from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster, look_up
from streams.kafka.records import Record
from streams.kafka.topics import Topics

_ATTEMPT_SECONDS = 2.0
_TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)


class PartitionWriter:
    def __init__(self, cluster: Cluster, topics: Topics, partition: int, stopping: Callable[[], bool]) -> None:
        self._stopping, self._thread = stopping, ThreadPoolExecutor(1, f"commit-{partition}")
        self._committing: Future[None] | None = None
        self._state_topic = topics.book_state
        self._oversized_on: list[str | None] = []
        self._producer = cluster.producer(
            {
                # Fixed by the partition, not the worker, so that a new owner fences off the old one.
                "transactional.id": f"{topics.prefix}.engine.{partition}",
                "transaction.timeout.ms": int(REQUEST_SECONDS * 1000),
                # The limit that counts is the broker's, on the compressed size.
                "message.max.bytes": 100_000_000,
                "compression.type": "zstd",  # Allocations are mostly digits: half the size that lz4 leaves.
                "compression.level": 1,
                "retry.backoff.ms": 10,
                "log_level": 0,  # It calls every handover fatal. Its failures reach the log as exceptions.
                "delivery.report.only.error": True,
                "on_delivery": partial(_note_oversized, self._oversized_on),
            }
        )

    def fence_off_others(self) -> None:
        """No earlier writer can commit after this, and its last transaction has been completed or aborted."""
        look_up(self._producer, self._state_topic)
        self._patiently(self._producer.init_transactions)

    def start_commit(self, records: Iterable[Record]) -> None:
        """Publish all of the records or none, while the caller goes on. After an error, this writer is spent.

        The input's offset is in one of them, the checkpoint. `send_offsets_to_transaction` is avoided: it can
        block for ever when a broker restarts (https://github.com/confluentinc/librdkafka/issues/5456).
        """
        assert self._committing is None
        self._committing = self._thread.submit(self._commit, records)

    def is_done(self, *, wait: bool) -> bool:
        """Whether the last commit has ended. Raises its error, if it had one."""
        if self._committing and (wait or self._committing.done()):
            committing, self._committing = self._committing, None
            committing.result()
        return self._committing is None

    def _commit(self, records: Iterable[Record]) -> None:
        try:
            self._producer.begin_transaction()
            for record in records:
                self._produce(record)
            self._patiently(self._producer.commit_transaction)
        except KafkaException as error:
            if not self._oversized_on:
                raise
            # Starting again would only make the same record again.
            topic = self._oversized_on[0]
            raise CannotRunError(f"a record is too large for {topic}; raise its max.message.bytes") from error

    def _patiently(self, call: Callable[[float], None]) -> None:
        """In short attempts, each of which resumes the last, so that a broker that is away does not hold up a stop."""
        deadline = time.monotonic() + REQUEST_SECONDS
        while True:
            try:
                return call(_ATTEMPT_SECONDS)
            except KafkaException as error:
                if not error.args[0].retriable() or self._stopping() or time.monotonic() > deadline:
                    raise

    def _produce(self, record: Record) -> None:
        while True:
            try:
                self._producer.produce(record.topic, record.value, record.key, record.partition)
                return
            except BufferError:
                self._producer.poll(0.1)


def _note_oversized(topics: list[str | None], error: KafkaError | None, message: Message) -> None:
    if error is not None and error.code() in _TOO_LARGE:
        topics.append(message.topic())

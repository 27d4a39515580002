"""The keeper's reading of what every worker sends it: sets' summaries, and answers to what-ifs."""

import time
from collections.abc import Mapping

from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition

from streams.engine.roll_up_keeper import ROLL_UPS_KEY, RollUpKeeper
from streams.engine.what_ifs import WHAT_IFS_KEY, AnswerKeeper
from streams.kafka.cluster import Cluster
from streams.kafka.reading import checked, offset_after
from streams.kafka.records import Record
from streams.kafka.topics import Topics

MAX_RECORDS_AT_ONCE = 1_000

# Summing the whole bank after each batch of a sweep would slow the sweep.
ROLL_UP_SECONDS = 1.0
ROLL_UP_SHARE_OF_TIME = 0.1


class Gathering:
    def __init__(self, cluster: Cluster, topics: Topics, stored: Mapping[str, bytes]) -> None:
        self._topics = topics
        self._roll_ups = RollUpKeeper(topics, stored.get(ROLL_UPS_KEY))
        self._answers = AnswerKeeper(topics, stored.get(WHAT_IFS_KEY))
        self._has_every_set = False
        self._next_roll_up = 0.0
        # An answer that has expired is of no use to anyone, and no reason to stop.
        self._consumer = cluster.consumer({"enable.partition.eof": True, "auto.offset.reset": "earliest"})
        self._consumer.assign(
            [
                TopicPartition(topics.summaries, 0, OFFSET_BEGINNING),
                TopicPartition(topics.answers, 0, self._answers.first_offset),
            ]
        )

    @property
    def awaits_answers(self) -> bool:
        return self._answers.waiting

    def take_answers(self) -> list[Record]:
        """Reads what has come, and returns the records to commit for the what-ifs that it completes."""
        for message in self._consumer.consume(MAX_RECORDS_AT_ONCE, 0):
            is_summary = message.topic() == self._topics.summaries
            if (error := message.error()) is not None and error.code() == KafkaError._PARTITION_EOF:
                self._has_every_set |= is_summary
            elif is_summary:
                self._roll_ups.apply(checked(message).value() or b"")
            else:
                self._answers.apply(checked(message).value() or b"", offset_after(message))
        return self._answers.take_records()

    def take_roll_ups(self) -> list[Record]:
        started = time.monotonic()
        if not self._has_every_set or started < self._next_roll_up:
            return []
        if records := self._roll_ups.take_records():
            self._next_roll_up = started + max(ROLL_UP_SECONDS, (time.monotonic() - started) / ROLL_UP_SHARE_OF_TIME)
        return records

    def close(self) -> None:
        self._consumer.close()

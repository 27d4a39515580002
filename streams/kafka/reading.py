"""Reading partitions with confluent-kafka, which reports its errors as messages."""

import time
from collections.abc import Iterable
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster


def checked(message: Message) -> Message:
    """The message, if it is a record and not an error."""
    error = message.error()
    if error is None:
        return message
    if error.code() == KafkaError._AUTO_OFFSET_RESET:
        raise CannotRunError(
            f"{message.topic()} no longer holds records that the engine has yet to read ({error.str()}); "
            "start again under a new --prefix, and send the market and the book again"
        )
    raise KafkaException(error)


def offset_after(message: Message) -> int:
    offset = message.offset()
    assert offset is not None  # Only an error has none.
    return offset + 1


def offset_range(consumer: Consumer, place: TopicPartition) -> tuple[int, int]:
    """The partition's first offset, and the one after its last."""
    deadline = time.monotonic() + REQUEST_SECONDS
    while True:
        try:
            return consumer.get_watermark_offsets(place, timeout=REQUEST_SECONDS)
        except KafkaException:  # A topic that was created a moment ago is listed before it has a leader.
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def next_message(consumer: Consumer) -> Message:
    """The next message of a partition that is known to have one."""
    deadline = time.monotonic() + REQUEST_SECONDS
    while time.monotonic() < deadline:
        if (message := consumer.poll(0.1)) is not None:
            return message
    raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the broker has stopped answering"))


def read_compacted(cluster: Cluster, places: Iterable[tuple[str, int]]) -> dict[tuple[str, int], dict[str, bytes]]:
    """The latest committed value of each key, for each (topic, partition)."""
    tables: dict[tuple[str, int], dict[str, bytes]] = {place: {} for place in places}
    unfinished = set(tables)
    with closing(cluster.consumer({"enable.partition.eof": True})) as consumer:
        consumer.assign([TopicPartition(*place, OFFSET_BEGINNING) for place in tables])
        while unfinished:
            message = next_message(consumer)
            place = message.topic() or "", message.partition() or 0
            if (error := message.error()) is not None and error.code() == KafkaError._PARTITION_EOF:
                unfinished.discard(place)
            else:
                tables[place][(checked(message).key() or b"").decode()] = message.value() or b""
    return tables

"""Reading partitions with confluent-kafka, which reports its errors as messages."""

import time
from collections.abc import Iterable, Iterator, Set
from contextlib import closing

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster

Place = tuple[str, int]  # A topic and a partition.


def checked(message: Message) -> Message:
    """The message, if it is a record and not an error."""
    error = message.error()
    if error is None:
        return message
    if error.code() == KafkaError._AUTO_OFFSET_RESET:
        raise _lost(message.topic(), error.str())
    raise KafkaException(error)


def _lost(topic: str | None, detail: str) -> CannotRunError:
    return CannotRunError(
        f"{topic} no longer holds records that the engine has yet to read ({detail}); if a restart does not mend "
        "that, start again under a new --prefix, and send the market and the book again"
    )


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


def end_of(cluster: Cluster, log: str, needed_from: Iterable[int]) -> int:
    """The offset after its last record, if it holds all that follows each of these."""
    with closing(cluster.consumer()) as consumer:
        start, end = offset_range(consumer, TopicPartition(log, 0))
    for offset in needed_from:
        if not start <= offset <= end:
            raise _lost(log, f"offset {offset:,} is needed, and it holds {start:,} to {end:,}")
    return end


def read_log(cluster: Cluster, log: str, start: int, end: int) -> Iterator[Message]:
    """Of a topic with one partition and no transactions, where every offset is a record."""
    if start < end:
        with closing(cluster.consumer()) as consumer:
            consumer.assign([TopicPartition(log, 0, start)])
            while start < end:
                start = offset_after(message := checked(next_message(consumer)))
                yield message


def read_compacted(
    cluster: Cluster, places: Iterable[tuple[str, int]], *, whole: bool = False, only: Set[str] | None = None
) -> dict[tuple[str, int], dict[str, bytes]]:
    """The latest committed value of each key, or of `only` some, for each (topic, partition).

    A reader sees the end of a partition at its first open transaction. With `whole` it waits for what lies beyond.
    """
    tables: dict[tuple[str, int], dict[str, bytes]] = {place: {} for place in places}
    with closing(cluster.consumer({"isolation.level": "read_uncommitted"})) as consumer:
        ranges = {place: offset_range(consumer, TopicPartition(*place)) for place in tables}
    unfinished = {place: end if whole else 0 for place, (start, end) in ranges.items() if start < end}
    with closing(cluster.consumer({"enable.partition.eof": True, "auto.offset.reset": "earliest"})) as consumer:
        # A new client takes half a second to look up OFFSET_BEGINNING.
        consumer.assign([TopicPartition(*place, ranges[place][0]) for place in unfinished])
        while unfinished:
            message = next_message(consumer)
            place = message.topic() or "", message.partition() or 0
            if (error := message.error()) is None or error.code() != KafkaError._PARTITION_EOF:
                key = (checked(message).key() or b"").decode(errors="replace")
                if only is None or key in only:
                    tables[place][key] = message.value() or b""
            elif place in unfinished and (message.offset() or 0) >= unfinished[place]:
                del unfinished[place]
    return tables

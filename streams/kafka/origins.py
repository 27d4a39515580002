"""Recognising an input that the at-least-once gateway has forwarded before."""

from typing import NamedTuple

import msgspec
from confluent_kafka import Message

HEADER = "origin"


class Origin(NamedTuple):
    """Where the gateway read an event. It travels with the event, as a header."""

    topic: str
    partition: int
    offset: int
    timestamp: float

    def as_header(self) -> tuple[str, bytes]:
        return HEADER, msgspec.json.encode(self)

    @classmethod
    def of(cls, message: Message) -> "Origin | None":
        header = dict(message.headers() or ()).get(HEADER)
        return msgspec.json.decode(header, type=cls) if header else None


class SeenOrigins(msgspec.Struct):
    """The last offset and the latest timestamp taken from each input partition.

    The gateway forwards a partition in order, so an offset that is not past the last is a repeat. The exception is
    a topic that was deleted and made again, whose offsets start over: its later timestamps give it away.
    """

    marks: dict[str, tuple[int, float]] = {}

    def admit(self, origin: Origin | None) -> bool:
        """Whether the event is new. If so, it never will be again."""
        if origin is None:
            return True
        source = f"{origin.topic}/{origin.partition}"
        offset, timestamp = self.marks.get(source, (-1, origin.timestamp))
        if origin.offset <= offset and origin.timestamp <= timestamp:
            return False
        self.marks[source] = origin.offset, max(timestamp, origin.timestamp)
        return True

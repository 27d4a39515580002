"""The two logs that the gateway writes, and every engine reads whole: the bookings, and the market."""

from collections import deque
from typing import NamedTuple

from confluent_kafka import Message, TopicPartition

from handlers.events.decoding import decode
from handlers.events.inputs import Input
from handlers.events.outputs import Rejected
from streams.engine.checkpoints import ModelClaim, load
from streams.kafka.cluster import Cluster, look_up
from streams.kafka.origins import Origin
from streams.kafka.reading import checked, offset_after
from streams.kafka.topics import Topics

CLAIM_KEY = b"model"

# More stay with the client, which then stops fetching.
MOST_WAITING = 100_000
_AT_ONCE = 10_000


class Entry(NamedTuple):
    event: Input | ModelClaim | Rejected  # The last, if a gateway of another version let it through.
    raw: bytes
    origin: Origin | None
    next_offset: int

    @classmethod
    def of(cls, message: Message) -> "Entry":
        raw = checked(message).value() or b""
        event = load(raw, ModelClaim) if message.key() == CLAIM_KEY else decode(raw)
        return cls(event, raw, Origin.of(message), offset_after(message))


class LogReader:
    """One consumer reads both, so either kind of event ends a wait. They queue here until the engine takes them."""

    def __init__(self, cluster: Cluster, topics: Topics, market_offset: int) -> None:
        self.bookings: deque[Message] = deque()
        self.ticks: deque[Message] = deque()
        self._topics = topics
        self._consumer = cluster.consumer()
        self.seek(None, market_offset)

    def seek(self, bookings_offset: int | None, market_offset: int) -> None:
        """With no offset, the bookings are not read."""
        self.bookings.clear()
        self.ticks.clear()
        starts = (self._topics.bookings, bookings_offset), (self._topics.market_log, market_offset)
        if bookings_offset is not None:
            look_up(self._consumer, self._topics.bookings)
        self._consumer.assign([TopicPartition(topic, 0, offset) for topic, offset in starts if offset is not None])

    def read(self, wait: float) -> None:
        if len(self.bookings) >= MOST_WAITING or (first := self._consumer.poll(wait)) is None:
            return
        for message in first, *self._consumer.consume(_AT_ONCE, 0):
            (self.bookings if checked(message).topic() == self._topics.bookings else self.ticks).append(message)

    def close(self) -> None:
        self._consumer.close()

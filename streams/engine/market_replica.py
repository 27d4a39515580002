"""A worker's copy of the market. Every worker applies the same events in the same order, and so has the same one."""

import math

from handlers.events.decoding import decode
from handlers.events.inputs import Fixings, Market
from handlers.events.outputs import Caution, Rejected
from handlers.market_feed import MarketFeed
from handlers.model_file import ModelSettings
from streams.engine.checkpoints import MarketCheckpoint, dump, load
from streams.kafka.origins import Origin, SeenOrigins
from streams.kafka.records import Record
from streams.kafka.topics import Topics

# A successor replays at most this much of the market's log.
SNAPSHOT_SECONDS = 5.0

SNAPSHOT_KEY = "market"


class MarketReplica:
    def __init__(self, settings: ModelSettings, topics: Topics, stored: bytes | None) -> None:
        self._topics = topics
        if stored is None:
            self.feed, self.offset, self._seen = MarketFeed(settings), 0, SeenOrigins()
        else:
            checkpoint = load(stored, MarketCheckpoint)
            self.feed = MarketFeed.restore(settings, checkpoint.snapshot)
            self.offset, self._seen = checkpoint.offset, checkpoint.seen
        self._snapshot_offset = self.offset
        self._snapshot_time = -math.inf

    def apply(self, raw: bytes, origin: Origin | None, next_offset: int) -> list[Rejected | Caution]:
        self.offset = next_offset
        if not self._seen.admit(origin):
            return []
        event = decode(raw)
        if isinstance(event, Market | Fixings):
            return self.feed.apply(event, raw)
        return [event] if isinstance(event, Rejected) else []  # A gateway of another version let it through.

    def take_snapshot(self, now: float) -> Record | None:
        """The record to store, if the market has moved and the last one is old enough."""
        if self.offset == self._snapshot_offset or now < self._snapshot_time + SNAPSHOT_SECONDS:
            return None
        self._snapshot_offset, self._snapshot_time = self.offset, now
        checkpoint = MarketCheckpoint(offset=self.offset, seen=self._seen, snapshot=self.feed.snapshot())
        return Record(self._topics.market_state, dump(checkpoint), SNAPSHOT_KEY.encode(), partition=0)

"""One partition's share of the book, and what it has done since it last committed."""

from collections.abc import Mapping, Sequence

from handlers.book import Book
from handlers.events.decoding import decode
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Caution, Output, Rejected
from handlers.market_feed import MarketFeed
from handlers.roll_up import summarise
from streams.engine.checkpoints import BookCheckpoint, dump, load
from streams.engine.roll_up_keeper import summary_records
from streams.engine.what_ifs import Question, answer
from streams.errors import CannotRunError
from streams.kafka.origins import Origin
from streams.kafka.partitioning import partition_of
from streams.kafka.records import Record, record_of
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

# Keys of the state topic. The book's own are prefixed, so that none can be taken for the checkpoint's.
CHECKPOINT_KEY = "checkpoint"
BOOK_PREFIX = "book/"


class Shard:
    def __init__(
        self, partition: int, partitions: int, topics: Topics, feed: MarketFeed, stored: Mapping[str, bytes]
    ) -> None:
        """Resume from `stored`, the partition's state topic; on a first start that is empty."""
        self.partition = partition
        self._topics = topics
        self._checkpoint = BookCheckpoint(partitions=partitions)
        if CHECKPOINT_KEY in stored:
            self._checkpoint = load(stored[CHECKPOINT_KEY], BookCheckpoint)
        records = {key.removeprefix(BOOK_PREFIX): value for key, value in stored.items() if key != CHECKPOINT_KEY}
        self._require_intact(partitions, len(records))
        self.book = Book(feed, owns=self._owns)
        self.book.restore(records)
        self._stored_keys = set(records)
        self._committed_offset = self.offset
        self._outbox: list[Record] = []
        self.questions: list[Question] = []

    @property
    def offset(self) -> int:
        """Of the next booking to read."""
        return self._checkpoint.offset

    @property
    def has_outputs(self) -> bool:
        return bool(self._outbox)

    @property
    def has_read_on(self) -> bool:
        return self.offset != self._committed_offset

    def apply(self, raw: bytes, origin: Origin | None, next_offset: int) -> None:
        self._checkpoint.offset = next_offset
        if not self._checkpoint.seen.admit(origin):
            return
        event = decode(raw)
        if isinstance(event, Trade | NettingSet):
            self.publish(self.book.apply(event, raw))
        elif isinstance(event, WhatIf):
            self.questions.append(Question(event, raw, origin))
        elif isinstance(event, Rejected):  # A gateway of another version let it through.
            self.publish([event])

    def calculate(self, names: Sequence[str], *, allocate: bool) -> None:
        outputs = self.book.calculate(names, allocate=allocate, margins=False, max_bytes=MAX_RECORD_BYTES)
        self.publish(outputs)
        for summary in summarise(outputs):
            self.store(*summary_records(summary, self._topics))

    def answer_questions(self) -> None:
        questions, self.questions = self.questions, []
        for question in questions:
            self.store(*answer(question, self.book, self._owns, self._topics))

    def report_market(self, notices: Sequence[Rejected | Caution], next_offset: int) -> None:
        """Publish a market event's notices, unless an earlier owner of this partition has."""
        if next_offset > self._checkpoint.market_reported:
            self._checkpoint.market_reported = next_offset
            self.publish(notices)

    def store(self, *records: Record) -> None:
        self._outbox += records

    def take_transaction(self) -> list[Record]:
        """The outputs, the state that they came from and the checkpoint: to be committed together or not at all."""
        assert not self.questions  # The checkpoint is past them, so a successor would not answer them.
        changes = self.book.changes()
        self._stored_keys.update(changes)
        self._checkpoint.records = len(self._stored_keys)
        state = {BOOK_PREFIX + key: value for key, value in changes.items()} | {CHECKPOINT_KEY: dump(self._checkpoint)}
        outputs, self._outbox, self._committed_offset = self._outbox, [], self.offset
        return outputs + [
            Record(self._topics.book_state, value, key.encode(), self.partition) for key, value in state.items()
        ]

    def publish(self, outputs: Sequence[Output]) -> None:
        self._outbox += (record_of(output, self._topics) for output in outputs)

    def _owns(self, netting_set: str) -> bool:
        return partition_of(netting_set, self._checkpoint.partitions) == self.partition

    def _require_intact(self, partitions: int, records: int) -> None:
        if self._checkpoint.partitions != partitions:
            raise CannotRunError(
                f"the book was stored across {self._checkpoint.partitions} partitions, but {self._topics.bookings} "
                f"now has {partitions}; start again under a new --prefix, and send the market and the book again"
            )
        if records < self._checkpoint.records:
            raise CannotRunError(
                f"partition {self.partition} of {self._topics.book_state} holds {records:,} of the book's "
                f"{self._checkpoint.records:,} records; that topic must be compacted, and never expire"
            )

"""One partition's share of the book, and what it has done since it last committed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from handlers.booking.book import Book
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Caution, Output, Rejected, Xva
from handlers.faults import reason_for
from handlers.reporting.roll_up import summarise
from streams.engine.agreement import replaces
from streams.engine.checkpoints import BookCheckpoint, ModelClaim, dump, load
from streams.engine.logs import Entry
from streams.engine.market_replica import MarketReplica
from streams.engine.roll_up_keeper import summary_records
from streams.engine.what_ifs import Question, answer
from streams.errors import CannotRunError
from streams.kafka.partitioning import partition_of
from streams.kafka.records import Record, record_of, with_source
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

# Keys of the state topic. The book's own are prefixed, so that none can be taken for the checkpoint's.
CHECKPOINT_KEY = "checkpoint"
BOOK_PREFIX = "book/"


class Shard:
    def __init__(
        self, partition: int, partitions: int, topics: Topics, market: MarketReplica, stored: Mapping[str, bytes]
    ) -> None:
        """Resume from `stored`, the partition's state topic; on a first start that is empty."""
        self.partition = partition
        self._topics = topics
        self._checkpoint = BookCheckpoint(partitions=partitions, claim=market.first_claim)
        if CHECKPOINT_KEY in stored:
            self._checkpoint = load(stored[CHECKPOINT_KEY], BookCheckpoint)
        records = {key.removeprefix(BOOK_PREFIX): value for key, value in stored.items() if key != CHECKPOINT_KEY}
        self._require_intact(partitions, len(records))
        self.book = Book(market.feed, owns=self._owns)
        if claim := self._checkpoint.claim:
            self.book.vet_with(claim.indices)
        self.book.restore(records)
        self._stored_keys = set(records)
        self._committed_offset = self.offset
        self._outbox: list[Record] = []
        self._stored_checkpoint = stored.get(CHECKPOINT_KEY)
        self.questions: list[Question] = []
        # As last published.
        self.pending: dict[str, int] = {}
        self.faulty: set[str] = set()

    @property
    def offset(self) -> int:
        """Of the next booking to read."""
        return self._checkpoint.offset

    @property
    def has_outputs(self) -> bool:
        return bool(self._outbox)

    @property
    def output_bytes(self) -> int:
        return sum([len(record.value) for record in self._outbox])

    @property
    def rejections(self) -> int:
        """How many the next transaction will publish."""
        topic = self._topics.of_output("rejected")
        return sum(record.topic == topic for record in self._outbox)

    @property
    def has_read_on(self) -> bool:
        return self.offset != self._committed_offset

    @property
    def market_reported(self) -> int:
        return self._checkpoint.market_reported

    def apply(self, entry: Entry) -> bool:
        """Whether the event was new, and for a set of this partition's."""
        event, raw, origin, next_offset = entry
        if next_offset <= self.offset:  # The worker has gone back for another partition.
            return False
        self._checkpoint.offset = next_offset
        if not self._checkpoint.seen.admit(origin):
            return False
        if isinstance(event, ModelClaim) and replaces(event, self._checkpoint.claim):
            self._checkpoint.claim = event
            self.book.vet_with(event.indices)
        if isinstance(event, Trade | NettingSet):
            bookings = self.book.bookings
            self.publish([with_source(each, raw, origin) for each in self.book.apply(event, raw)])
            return self.book.bookings != bookings
        if isinstance(event, WhatIf) and any(map(self._owns, event.names)):
            self.questions.append(Question(event, raw, origin))
            return True
        if isinstance(event, Rejected) and self.partition == 0:
            self.publish([with_source(event, raw, origin)])
        return False

    def calculate(self, names: Sequence[str], *, allocate: bool) -> None:
        outputs = self.book.calculate(names, allocate=allocate, margins=False, max_bytes=MAX_RECORD_BYTES)
        by_set: dict[str, list[Output]] = defaultdict(list)
        for output in outputs:
            by_set[getattr(output, "netting_set", "")].append(output)
        for name, calculation in by_set.items():
            self._publish_calculation(name, calculation)

    def answer_questions(self) -> None:
        questions, self.questions = self.questions, []
        for question in questions:
            self.store(*answer(question, self.book, self._owns, self._topics))

    def report_market(self, notices: Sequence[Rejected | Caution], next_offset: int) -> None:
        """Publish a market event's notices, unless an earlier owner of this partition has."""
        if notices and next_offset > self._checkpoint.market_reported:
            self._checkpoint.market_reported = next_offset
            self.publish(notices)

    def report_calibration(self) -> None:
        try:
            self.publish(list(filter(None, [self.book.feed.calibration()])))
        except Exception as error:
            self.publish([Caution(reason=f"calibration: {reason_for(error, 'the calibration report')}", event=None)])

    def store(self, *records: Record) -> None:
        self._outbox += records

    def take_transaction(self) -> list[Record]:
        """The outputs, the state that they came from and the checkpoint: to be committed together or not at all."""
        assert not self.questions  # The checkpoint is past them, so a successor would not answer them.
        changes = self.book.changes()
        self._stored_keys.update(changes)
        self._checkpoint.records = len(self._stored_keys)
        state = {BOOK_PREFIX + key: value for key, value in changes.items()}
        if (checkpoint := dump(self._checkpoint)) != self._stored_checkpoint:
            state[CHECKPOINT_KEY] = self._stored_checkpoint = checkpoint
        outputs, self._outbox, self._committed_offset = self._outbox, [], self.offset
        return outputs + [
            Record(self._topics.book_state, value, key.encode(), self.partition) for key, value in state.items()
        ]

    def publish(self, outputs: Sequence[Output]) -> None:
        self._outbox += (record_of(output, self._topics) for output in outputs)

    def _publish_calculation(self, name: str, outputs: list[Output]) -> None:
        records = [record_of(output, self._topics) for output in outputs]
        largest = max(records, key=lambda record: len(record.value))
        if (size := len(largest.value)) > MAX_RECORD_BYTES:
            reason = f"a record for {largest.topic} is {size:,} bytes, over the limit of {MAX_RECORD_BYTES:,}"
            outputs = self.book.fail(name, reason)
            records = [record_of(output, self._topics) for output in outputs]
        self.store(*records, *(part for each in summarise(outputs) for part in summary_records(each, self._topics)))
        xva = outputs[0]
        assert isinstance(xva, Xva)
        self.pending[name] = xva.pending_count
        self.faulty.add(name) if xva.fault else self.faulty.discard(name)

    def _owns(self, netting_set: str) -> bool:
        return partition_of(netting_set, self._checkpoint.partitions) == self.partition

    def _require_intact(self, partitions: int, records: int) -> None:
        if self._checkpoint.partitions != partitions:
            raise CannotRunError(
                f"the book was stored across {self._checkpoint.partitions} partitions, but {self._topics.book_state} "
                f"now has {partitions}; start again under a new --prefix, and send the market and the book again"
            )
        if records < self._checkpoint.records:
            raise CannotRunError(
                f"partition {self.partition} of {self._topics.book_state} holds {records:,} of the book's "
                f"{self._checkpoint.records:,} records; that topic must be compacted, and never expire"
            )

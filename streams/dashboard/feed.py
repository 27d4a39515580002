"""From the output topics into a `Bank`: forwards from their ends, and back as far as it takes to find every set."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import cache

import structlog
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from streams.dashboard.bank import MOST_NOTICES, SET_TYPES, Bank
from streams.dashboard.notices import notice_of
from streams.dashboard.questions import Questions
from streams.kafka.cluster import Cluster
from streams.kafka.liveness import STALE_SECONDS
from streams.kafka.partitioning import partition_of
from streams.kafka.reading import Place, offset_range
from streams.kafka.reading_back import BackwardReader
from streams.kafka.topics import Topics

# Offsets read back first. That stretch of results also gives the intraday charts their start.
STRETCHES = {
    "xva": 20_000,
    "exposure": 500,
    "sensitivities": 500,
    "explain": 500,
    "allocation": 200,
    "roll_up": 200,
    "rejected": MOST_NOTICES,
    "warning": MOST_NOTICES,
}
TYPES = (*STRETCHES, "what_if_result", "heartbeat")

_POLL_SECONDS, _BATCH = 0.05, 2_000

log = structlog.get_logger()


class Feed:
    """It joins no group and creates no topic."""

    def __init__(self, cluster: Cluster, topics: Topics, bank: Bank, questions: Questions) -> None:
        self._bank, self._questions = bank, questions
        self._kinds = {topics.of_output(kind): kind for kind in TYPES}
        self._results, self._roll_ups = topics.of_output("xva"), topics.of_output("roll_up")
        self._counts = cluster.partition_counts()
        self._short_of_end: dict[int, float] = {}  # By partition of the results, the time on the last one read.
        self._sampled_at = 0.0
        self.knows_the_sets = False  # Any whose results are further back then show as missing from the totals.
        with ExitStack() as parts:
            live = cluster.consumer({"enable.partition.eof": True, "queued.max.messages.kbytes": 16_384})
            self._live = parts.enter_context(closing(live))
            places = [(topic, number) for topic in self._kinds for number in range(self._counts[topic])]
            ranges = {place: offset_range(live, TopicPartition(*place)) for place in places}
            live.assign([TopicPartition(*place, end) for place, (_, end) in ranges.items()])
            stretches = {topics.of_output(kind): size for kind, size in STRETCHES.items()}
            self._back: BackwardReader | None = BackwardReader(cluster, ranges, stretches)
            parts.pop_all()

    def step(self) -> None:
        """Raises KafkaException if records have been lost unread."""
        news = list(self._records(self._live.consume(_BATCH, _POLL_SECONDS)))
        with self._bank.lock:
            self._take(news, read_back=False)
            if self._back:
                self._read_back(self._back)
            now = time.time()
            self._bank.own_doubt = self._doubt(now)
            if self.knows_the_sets and now >= self._sampled_at + 1:
                self._sampled_at = now
                self._bank.sample(now, trusted=not self._bank.doubt(now))

    def close(self) -> None:
        self._live.close()
        if self._back:
            self._back.close()

    def _records(self, messages: Iterable[Message]) -> Iterable[Message]:
        for message in messages:
            of_results, partition = message.topic() == self._results, message.partition() or 0
            if (error := message.error()) is None:
                if of_results:
                    self._short_of_end[partition] = message.timestamp()[1] / 1000
                yield message
            elif error.code() == KafkaError._PARTITION_EOF:
                if of_results:
                    self._short_of_end.pop(partition, None)
            elif error.fatal() or error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise KafkaException(error)

    def _take(self, messages: Iterable[Message], *, read_back: bool) -> None:
        for message in messages:
            kind, key, raw = self._kinds[message.topic() or ""], message.key() or b"", message.value() or b""
            at = message.timestamp()[1] / 1000
            try:
                if kind == "what_if_result":
                    self._questions.hear_result(key, raw)
                elif kind in ("rejected", "warning"):
                    self._bank.note(notice := notice_of(raw, at))
                    if kind == "rejected":
                        self._questions.hear_rejection(notice)
                else:
                    self._bank.take(kind, key, raw, at, read_back=read_back)
            except ValueError as error:
                log.warning("unreadable_output", topic=message.topic(), offset=message.offset(), detail=str(error))

    def _read_back(self, back: BackwardReader) -> None:
        self._take(back.poll(self._wanted()), read_back=True)
        wanted = self._wanted()
        if back.has_read_a_round and (self._bank.roll_up or not back.has_more(wanted, self._roll_ups)):
            self.knows_the_sets = True
        if not back.has_more(wanted, *self._kinds):
            back.close()
            self._back = None

    def _wanted(self) -> Callable[[Place], bool]:
        lacking = cache(self._bank.lacking)

        def wanted(place: Place) -> bool:
            topic, partition = place
            if (kind := self._kinds[topic]) not in SET_TYPES:
                return kind == "roll_up" and self._bank.desks() is None
            return any(partition_of(name, self._counts[topic]) == partition for name in lacking(kind))

        return wanted

    def _doubt(self, now: float) -> str | None:
        """Heartbeats have their own topic, so they can be on time while this reader is late with the results."""
        if not self.knows_the_sets:
            return "the dashboard is still reading earlier results"
        delay = now - min(self._short_of_end.values(), default=now)
        return f"the dashboard is {delay:,.0f} s behind the results" if delay > STALE_SECONDS else None

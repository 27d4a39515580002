"""The names of the topics, and the shape each is created with."""

from dataclasses import dataclass

DEFAULT_PREFIX = "xva"

# The most engines that can share a book, unless `--partitions` says otherwise at the first start.
DEFAULT_PARTITIONS = 4

# A broker takes a record of about 1 MiB by default. This leaves room for a key and headers.
MAX_RECORD_BYTES = 900_000

# Of the topics that need more: a rejection holds its input twice over, the bank's roll-up names every quote, and
# the market is stored as one record.
LARGE_RECORD_BYTES = 16 << 20
LARGE_OUTPUTS = ("rejected", "roll_up")

_OUTPUT_SUFFIXES = {
    "xva": "results",
    "exposure": "exposures",
    "sensitivities": "sensitivities",
    "allocation": "allocations",
    "explain": "explains",
    "hedges": "hedges",
    "roll_up": "roll-ups",
    "calibration": "calibration",
    "what_if_result": "what-if-results",
    "rejected": "rejected",
    "warning": "warnings",
    "heartbeat": "heartbeats",
}


@dataclass(frozen=True)
class TopicShape:
    name: str
    partitions: int
    compacted: bool = False
    expires: bool = True  # If not, an engine trims it.
    max_record_bytes: int | None = None  # Absent: the broker's default.


class Topics:
    """Every topic of one deployment."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.gateway_group, self.engine_group = f"{prefix}.gateway", f"{prefix}.engine"
        self._room: dict[str, int] = {}
        self.trades = f"{prefix}.trades"
        self.market = f"{prefix}.market"
        self.what_if = f"{prefix}.what-if"
        # Gateway to engine. Each log is one partition: one order for every worker.
        self.bookings = f"{prefix}.internal.bookings"
        self.market_log = f"{prefix}.internal.market"
        # Every engine to the one that owns partition 0.
        self.summaries = f"{prefix}.internal.summaries"
        self.answers = f"{prefix}.internal.answers"
        # Engine to its successor.
        self.book_state = f"{prefix}.internal.book-state"
        self.market_state = f"{prefix}.internal.market-state"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.trades, self.market, self.what_if

    def allow(self, event_type: str, topic_limit: int) -> None:
        self._room[event_type] = max(MAX_RECORD_BYTES, min(topic_limit, LARGE_RECORD_BYTES) * 9 // 10)

    def room_for(self, event_type: str) -> int:
        """The most bytes that one such output may take."""
        return self._room.get(event_type, MAX_RECORD_BYTES)

    def of_input(self, event_type: str) -> str:
        """Where an event of this type is sent. One of no known type goes with the trades, to be rejected."""
        return {"market": self.market, "fixings": self.market, "what_if": self.what_if}.get(event_type, self.trades)

    def of_output(self, event_type: str) -> str:
        return f"{self.prefix}.{_OUTPUT_SUFFIXES[event_type]}"

    def input_shapes(self) -> list[TopicShape]:
        # One partition keeps the order in which events were sent, whatever their keys.
        return [TopicShape(name, 1) for name in self.inputs]

    def shapes(self, engine_partitions: int) -> list[TopicShape]:
        large = dict.fromkeys(LARGE_OUTPUTS, LARGE_RECORD_BYTES)
        return [
            *self.input_shapes(),
            *(
                TopicShape(self.of_output(kind), engine_partitions, max_record_bytes=large.get(kind))
                for kind in _OUTPUT_SUFFIXES
            ),
            TopicShape(self.bookings, 1, expires=False),
            TopicShape(self.book_state, engine_partitions, compacted=True),
            TopicShape(self.market_log, 1, expires=False),
            TopicShape(self.market_state, 1, compacted=True, max_record_bytes=LARGE_RECORD_BYTES),
            TopicShape(self.summaries, 1, compacted=True),
            TopicShape(self.answers, 1),
        ]

"""Each netting set's last calculations from before a client began to read, however far back they lie."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing

from confluent_kafka import Message

from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster
from streams.kafka.partitioning import partition_of
from streams.kafka.reading import Place
from streams.kafka.reading_back import BackwardReader
from streams.kafka.records import BANK_KEY
from streams.kafka.topics import Topics
from xvastream._joining import ALWAYS, JOINED_TYPES, header_of

# Offsets read back first. A set that is too new for the last roll-up is found only among the results that are read.
RESULTS_STRETCH, STRETCH = 5_000, 200

_POLL_SECONDS = 0.01


class Earlier:
    """`ranges` has the first offset, and the one after the last, of the roll-ups and the joined types' topics."""

    def __init__(self, cluster: Cluster, topics: Topics, ranges: Mapping[Place, tuple[int, int]]) -> None:
        self._cluster, self._topics, self._ranges = cluster, topics, ranges

    def has_lost_roll_ups(self) -> bool:
        return self._ranges[self._topics.of_output("roll_up"), 0][0] > 0

    def bank_roll_up(self) -> bytes | None:
        """The last, which names every set that has been allocated."""
        banks: dict[int, bytes] = {}
        for message in self._backwards("roll_up", STRETCH, lambda _: not banks):
            if message.key() == BANK_KEY:
                banks[message.offset() or 0] = message.value() or b""
        return banks[max(banks)] if banks else None

    def outputs(self, names: set[str] | None) -> Iterator[bytes]:
        """Of each set's last calculation and its last allocated one, in an order that a `Joiner` takes.

        Without `names` to look for, any result may be a set's last, so all are read.
        """
        last: dict[str, tuple[int, bytes]] = {}
        allocated: dict[str, tuple[int, bytes]] = {}
        lacking = set(names or ())
        for message in self._backwards("xva", RESULTS_STRETCH, self._holding(lacking) if names else lambda _: True):
            header = header_of(raw := message.value() or b"")
            for kept in (last, allocated) if header.allocated else (last,):
                if header.seq >= kept.get(header.netting_set, (0,))[0]:
                    kept[header.netting_set] = header.seq, raw
            if header.allocated:
                lacking.discard(header.netting_set)
        yield from (raw for _, raw in sorted({*allocated.values(), *last.values()}))
        for kind in JOINED_TYPES[1:]:
            oldest = (last if kind in ALWAYS else {}) | allocated
            yield from self._pieces(kind, _seqs(oldest), _seqs(last))

    def _pieces(self, kind: str, oldest: Mapping[str, int], last: Mapping[str, int]) -> Iterator[bytes]:
        """Any that are ahead of the results are kept too, for the results that will follow."""
        pieces: dict[tuple[str, int, int], bytes] = {}
        lacking = set(oldest)
        for message in self._backwards(kind, STRETCH, self._holding(lacking)):
            header = header_of(raw := message.value() or b"")
            name = header.netting_set
            if header.seq == oldest.get(name) or header.seq >= last.get(name, 0):
                pieces[name, header.seq, header.part] = raw
            if (header.seq, header.part) <= (oldest.get(name, 0), 1):
                lacking.discard(name)
        return (pieces[key] for key in sorted(pieces))

    def _holding(self, names: Iterable[str]) -> Callable[[Place], bool]:
        def holds_any(place: Place) -> bool:
            count = sum(topic == place[0] for topic, _ in self._ranges)
            return any(partition_of(name, count) == place[1] for name in names)

        return holds_any

    def _backwards(self, kind: str, stretch: int, wanted: Callable[[Place], bool]) -> Iterator[Message]:
        topic, heard_at = self._topics.of_output(kind), time.monotonic()
        with closing(BackwardReader(self._cluster, self._ranges, {topic: stretch})) as reader:
            while reader.has_more(wanted, topic):
                if messages := reader.poll(wanted):
                    yield from messages
                    heard_at = time.monotonic()
                elif time.monotonic() > heard_at + REQUEST_SECONDS:
                    raise CannotRunError(f"the broker at {self._cluster.address} does not let {topic} be read")
                else:
                    time.sleep(_POLL_SECONDS)


def _seqs(results: Mapping[str, tuple[int, bytes]]) -> dict[str, int]:
    return {name: seq for name, (seq, _) in results.items()}

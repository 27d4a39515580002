"""Roll-ups across workers: each stores its sets' summaries with their allocations, and the keeper sums them all."""

from collections import defaultdict

import msgspec

from handlers.reporting.roll_up import RollUps, SetSummary
from streams.engine.checkpoints import RollUpCheckpoint, SummaryPart, dump, load
from streams.kafka.records import Record, record_of
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

ROLL_UPS_KEY = "roll-ups"


def summary_records(summary: SetSummary, topics: Topics, max_bytes: int = MAX_RECORD_BYTES) -> list[Record]:
    """In parts, since a tag with a value for each trade makes a summary as large as the allocation."""
    name, encoded = summary.netting_set, msgspec.msgpack.encode(summary)
    starts = range(0, len(encoded), max_bytes)
    parts = (
        SummaryPart(netting_set=name, seq=summary.seq, part=part, parts=len(starts), data=encoded[at : at + max_bytes])
        for part, at in enumerate(starts)
    )
    return [Record(topics.summaries, dump(each), f"{each.part}/{name}".encode(), partition=0) for each in parts]


class RollUpKeeper:
    def __init__(self, topics: Topics, stored: bytes | None) -> None:
        self._topics = topics
        checkpoint = RollUpCheckpoint() if stored is None else load(stored, RollUpCheckpoint)
        self._roll_ups = RollUps(seq=checkpoint.seq, live=checkpoint.live)
        self._unjoined: dict[str, dict[int, SummaryPart]] = defaultdict(dict)

    def apply(self, stored: bytes) -> None:
        part = load(stored, SummaryPart)
        parts = self._unjoined[part.netting_set]
        parts[part.part] = part
        # Compaction keeps the last parts of an older and longer summary.
        current = [parts[number].data for number in sorted(parts) if parts[number].seq == part.seq]
        if len(current) == part.parts:
            del self._unjoined[part.netting_set]
            self._roll_ups.update(msgspec.msgpack.decode(b"".join(current), type=SetSummary))

    def take_records(self) -> list[Record]:
        """The roll-ups that have changed, and the checkpoint to commit with them."""
        if not (changed := self._roll_ups.take()):
            return []
        checkpoint = RollUpCheckpoint(seq=self._roll_ups.seq, live=self._roll_ups.live)
        return [
            *(record_of(roll_up, self._topics) for roll_up in changed),
            Record(self._topics.market_state, dump(checkpoint), ROLL_UPS_KEY.encode(), partition=0),
        ]

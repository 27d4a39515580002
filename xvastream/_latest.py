"""The last whole calculation of every netting set in the bank."""

import msgspec

from streams.errors import CannotRunError
from streams.terminal.wording import counted, some_of
from xvastream._calculation import Calculation, calculation_of
from xvastream._earlier import Earlier
from xvastream._joining import Joiner, Whole
from xvastream._tail import Tail


class _RollUp(msgspec.Struct):
    by: str
    netting_sets: dict[str, int]


class Latest:
    """The tails begin where `earlier` ends. Kafka may delete what they have yet to read, which the roll-ups show."""

    def __init__(self, earlier: Earlier, roll_ups: Tail, outputs: Tail) -> None:
        self._roll_ups, self._outputs, self._joiner = roll_ups, outputs, Joiner()
        self._kept: dict[bool, dict[str, Whole | Calculation]] = {False: {}, True: {}}  # Any, and allocated.
        # The `seq` of each set in the bank's last roll-up. None if Kafka has deleted that.
        self._expected: dict[str, int] | None = None if earlier.has_lost_roll_ups() else {}
        if raw := earlier.bank_roll_up():
            self._expect(raw)
        for raw in earlier.outputs(set(self._expected) if self._expected else None):
            self._add(raw)

    def by_name(self, *, allocated: bool) -> dict[str, Calculation]:
        for raw in self._roll_ups.catch_up():  # First, as each is committed after the calculations that it sums.
            self._expect(raw)
        for raw in self._outputs.catch_up():
            self._add(raw)
        kept = self._kept[allocated]
        if self._expected is None:
            raise CannotRunError(
                "Kafka no longer holds the bank's roll-up, so a netting set could be missing unnoticed; "
                "a tick or a booking publishes it again"
            )
        if lost := sorted(name for name, seq in self._expected.items() if name not in kept or kept[name].seq < seq):
            raise CannotRunError(
                f"Kafka no longer holds the results of {counted(len(lost), 'netting set')} ({some_of(lost)}), so a "
                "sum would be wrong; a tick that reaches them, or a new as_of, publishes them again"
            )
        kept |= {name: calculation_of(each.outputs) for name, each in kept.items() if isinstance(each, Whole)}
        return {name: each for name, each in sorted(kept.items()) if isinstance(each, Calculation)}

    def close(self) -> None:
        self._roll_ups.close()
        self._outputs.close()

    def _expect(self, raw: bytes) -> None:
        if (roll_up := msgspec.json.decode(raw, type=_RollUp)).by == "bank":
            self._expected = roll_up.netting_sets

    def _add(self, raw: bytes) -> None:
        for whole in self._joiner.add(raw):
            for allocated in {False, whole.allocated}:
                self._kept[allocated][whole.netting_set] = whole

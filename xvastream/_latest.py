"""The last whole calculation of every netting set in the bank."""

from streams.errors import CannotRunError
from streams.terminal.wording import counted, some_of
from xvastream._calculation import Calculation, calculation_of
from xvastream._earlier import Earlier
from xvastream._joining import Joiner, Whole
from xvastream._tail import Tail


class Latest:
    """`tail` begins where `earlier` ends."""

    def __init__(self, earlier: Earlier, tail: Tail) -> None:
        self.tail, self._joiner = tail, Joiner()
        self._kept: dict[bool, dict[str, Whole | Calculation]] = {False: {}, True: {}}  # Any, and allocated.
        self._expected = earlier.netting_sets()
        for raw in earlier.outputs(self._expected):
            self._add(raw)

    def by_name(self, *, allocated: bool) -> dict[str, Calculation]:
        for raw in self.tail.catch_up():
            self._add(raw)
        kept = self._kept[allocated]
        if lost := sorted(self._expected - kept.keys()):
            raise CannotRunError(
                f"Kafka no longer holds the results of {counted(len(lost), 'netting set')} ({some_of(lost)}), so a "
                "sum would be short; a tick that reaches them, or a new as_of, publishes them again"
            )
        kept |= {name: calculation_of(each.outputs) for name, each in kept.items() if isinstance(each, Whole)}
        return {name: each for name, each in sorted(kept.items()) if isinstance(each, Calculation)}

    def _add(self, raw: bytes) -> None:
        for whole in self._joiner.add(raw):
            for allocated in {False, whole.allocated}:
                self._kept[allocated][whole.netting_set] = whole

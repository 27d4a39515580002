"""For a program: JSON lines on standard output, and what went wrong as plain lines on standard error."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from handlers.events.outputs import Caution, Output, Rejected, encode, type_of
from streams.replay.driver import Outcome
from streams.terminal.wording import pending_by_reason, printable


class JsonReport:
    def __init__(self, only: frozenset[str]) -> None:
        self._only = only

    def running(self) -> AbstractContextManager[object]:
        return nullcontext()

    def event_read(self) -> None:
        """A pipe shows no progress."""

    def progress(self, verb: str, done: int, netting_sets: int) -> None:
        """A pipe shows no progress."""

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        _remark(f"{place}: {type_of(notice)}: {notice.reason}")
        self.results([notice])

    def results(self, outputs: Sequence[Output]) -> None:
        sys.stdout.buffer.writelines(encode(output) + b"\n" for output in outputs if type_of(output) in self._only)
        sys.stdout.buffer.flush()  # The reader may be waiting for this before it sends the next event.

    def finish(self, outcome: Outcome) -> None:
        for name, result in sorted(outcome.latest.items()):
            if result.fault:
                _remark(f"{name}: {result.fault}")
            for warning in result.warnings:
                _remark(f"{name}: warning: {warning}")
            for trades, reason in pending_by_reason(result.pending):
                _remark(f"{name}: pending: {trades}: {reason}")


def _remark(line: str) -> None:
    print(printable(line), file=sys.stderr)

"""One run, told to several reports."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from handlers.events.outputs import Caution, Output, Rejected
from streams.replay.driver import Outcome, Report


class SeveralReports:
    def __init__(self, reports: Sequence[Report]) -> None:
        self._reports = reports

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as running:
            for report in self._reports:
                running.enter_context(report.running())
            yield

    def event_read(self) -> None:
        for report in self._reports:
            report.event_read()

    def progress(self, verb: str, done: int, netting_sets: int) -> None:
        for report in self._reports:
            report.progress(verb, done, netting_sets)

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        for report in self._reports:
            report.notice(notice, place)

    def results(self, outputs: Sequence[Output]) -> None:
        for report in self._reports:
            report.results(outputs)

    def finish(self, outcome: Outcome) -> None:
        for report in self._reports:
            report.finish(outcome)

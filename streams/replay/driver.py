"""Driving the handlers from lines of a file, as the engine drives them from Kafka."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from handlers.book import Book
from handlers.events.decoding import decode
from handlers.events.inputs import Fixings, Market
from handlers.events.outputs import Caution, Output, Rejected, Xva
from handlers.market_feed import MarketFeed
from handlers.model_file import ModelSettings
from streams.files.event_lines import EventLine
from streams.terminal.wording import counted

# Enough sets for the handlers to batch their work, and few enough to show progress.
BATCH_SETS = 16


@dataclass
class Outcome:
    rejected: int = 0
    latest: dict[str, Xva] = field(default_factory=dict)

    @property
    def all_valued(self) -> bool:
        return not self.rejected and all(result.complete for result in self.latest.values())

    def shortfall(self) -> str:
        """Why not all was valued, in a line."""
        incomplete = [result for result in self.latest.values() if not result.complete]
        pending = sum(len(result.pending) for result in incomplete)
        clauses = [f"{counted(self.rejected, 'rejection')}"] if self.rejected else []
        if incomplete:
            clauses.append(f"{counted(pending, 'trade')} pending in {counted(len(incomplete), 'netting set')}")
        return "; ".join(clauses)


class Report(Protocol):
    def running(self) -> AbstractContextManager[object]: ...
    def event_read(self) -> None: ...
    def progress(self, verb: str, done: int, netting_sets: int) -> None: ...
    def notice(self, notice: Rejected | Caution, place: str) -> None: ...
    def results(self, outputs: Sequence[Output]) -> None: ...
    def finish(self, outcome: Outcome) -> None: ...


class Replay:
    def __init__(self, settings: ModelSettings, report: Report, *, allocate: bool) -> None:
        self._feed = MarketFeed(settings)
        self.book = Book(self._feed)
        self._report = report
        self._allocate = allocate
        self.outcome = Outcome()

    def read(self, lines: Iterable[EventLine], *, every: bool) -> None:
        """Applies each event and, with `every`, values the sets that it changed."""
        for line in lines:
            for notice in self._apply(line.raw):
                self.outcome.rejected += isinstance(notice, Rejected)
                self._report.notice(notice, line.place)
            self._report.event_read()
            if every and (stale := self.book.stale()):
                self._calculate(stale)

    def value(self, names: Sequence[str]) -> None:
        for start in range(0, len(names), BATCH_SETS):
            self._report.progress("Valued", start, len(names))
            self._calculate(names[start : start + BATCH_SETS])

    def report_calibration(self) -> None:
        if calibration := self._feed.calibration():
            self._report.results([calibration])

    def _apply(self, raw: bytes) -> Sequence[Rejected | Caution]:
        event = decode(raw)
        if isinstance(event, Rejected):
            return [event]
        if isinstance(event, Market | Fixings):
            return self._feed.apply(event, raw)
        return self.book.apply(event, raw)

    def _calculate(self, names: Sequence[str]) -> None:
        outputs = self.book.calculate(names, allocate=self._allocate)
        self.outcome.latest |= {output.netting_set: output for output in outputs if isinstance(output, Xva)}
        self._report.results(outputs)

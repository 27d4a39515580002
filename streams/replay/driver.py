"""Driving the handlers from lines of a file, as the engine drives them from Kafka."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from handlers.booking.book import Book
from handlers.booking.what_if import ranked
from handlers.events.decoding import decode
from handlers.events.inputs import Fixings, Market, NettingSet, Trade, WhatIf
from handlers.events.outputs import Caution, Output, Rejected, WhatIfResult, Xva
from handlers.market.feed import MarketFeed
from handlers.reporting.roll_up import RollUps, dimension, summarise
from handlers.settings.model_file import ModelSettings
from model_state.devices.device import Device
from streams.files.event_lines import EventLine, Item, Refusal
from streams.replay.request import Request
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
        pending = sum(result.pending_count for result in incomplete)
        clauses = [f"{counted(self.rejected, 'rejection')}"] if self.rejected else []
        if faults := sum(result.fault is not None for result in incomplete):
            clauses.append(f"a fault in {counted(faults, 'netting set')}")
        if pending:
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
    def __init__(self, settings: ModelSettings, report: Report, request: Request, device: Device | None = None) -> None:
        self._feed = MarketFeed(settings, device)
        self.book = Book(self._feed)
        self._report = report
        self._request = request
        self._allocate = request.needs_allocation(settings)
        self._roll_ups = RollUps([dimension(name) for name in request.by])
        self._just_booked: set[str] = set()  # The sets with bookings since the last market event.
        self._last_set: dict[str, str] = {}  # By trade, since an amendment can take it out of that set.
        self.outcome = Outcome()

    def read(self, lines: Iterable[Item], *, every: bool) -> None:
        """Applies each event and, with `every`, values the sets that it changed."""
        for line in lines:
            for notice in self._take(line):
                self.outcome.rejected += isinstance(notice, Rejected)
                self._report.notice(notice, line.place)
            self._report.event_read()
            if every and (stale := self.due()):
                self._calculate(stale)
                self.report_roll_ups()

    def due(self) -> list[str]:
        return list(dict.fromkeys([*self.book.stale(), *self.book.retries()]))

    def value(self, names: Sequence[str]) -> None:
        for start in range(0, len(names), BATCH_SETS):
            self._report.progress("Valued", start, len(names))
            self._calculate(names[start : start + BATCH_SETS])

    def report_roll_ups(self) -> None:
        if changed := self._roll_ups.take():
            self._report.results(changed)

    def report_calibration(self) -> None:
        if calibration := self._feed.calibration():
            self._report.results([calibration])

    def _take(self, item: Item) -> Sequence[Rejected | Caution]:
        if isinstance(item, EventLine):
            return self._apply(item.raw)
        if isinstance(item, Refusal):
            return [Rejected(reason=item.reason, event=item.shown)]
        return [Caution(reason=item.reason, event=None)]

    def _apply(self, raw: bytes) -> Sequence[Rejected | Caution]:
        event = decode(raw)
        if isinstance(event, Rejected):
            return [event]
        if isinstance(event, WhatIf):
            return self._answer(event, raw)
        if isinstance(event, Market | Fixings):
            if "explain" in self._request.types:
                self._advance_before(event)
            return self._feed.apply(event, raw)
        return self._book(event, raw)

    def _book(self, event: Trade | NettingSet, raw: bytes) -> list[Rejected]:
        earlier = self.book.bookings
        rejections = self.book.apply(event, raw)
        if self.book.bookings == earlier:  # A repeat or a refusal, which may name a set that the trade is not in.
            return rejections
        if isinstance(event, Trade):
            self._just_booked |= {event.netting_set, self._last_set.get(event.id, event.netting_set)}
            self._last_set[event.id] = event.netting_set
        else:
            self._just_booked.add(event.id)
        return rejections

    def _answer(self, event: WhatIf, raw: bytes) -> list[Rejected]:
        answers = [self.book.what_if(event, name, raw) for name in sorted(set(event.names))]
        self._report.results(ranked([each for each in answers if isinstance(each, WhatIfResult)]))
        return list({each.reason: each for each in answers if isinstance(each, Rejected)}.values())

    def _advance_before(self, event: Market | Fixings) -> None:
        """So that the explain values each booking on the market that it met, and ends a day on its last market."""
        rolls = isinstance(event, Market) and event.as_of not in (None, self._feed.as_of)
        self.book.advance(self.book.stale() if rolls else sorted(self._just_booked))
        self._just_booked.clear()

    def _calculate(self, names: Sequence[str]) -> None:
        outputs = self.book.calculate(names, allocate=self._allocate)
        self.outcome.latest |= {output.netting_set: output for output in outputs if isinstance(output, Xva)}
        self._report.results(outputs)
        if "roll_up" in self._request.types:
            for summary in summarise(outputs):
                self._roll_ups.update(summary)

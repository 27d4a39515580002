"""For a person: progress while it runs, then tables of the final state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TypeVar

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from handlers.events.outputs import (
    Allocation,
    Calibration,
    Caution,
    Explain,
    Exposure,
    Heartbeat,
    Hedges,
    Output,
    Rejected,
    RollUp,
    Sensitivities,
    Verification,
    WhatIfResult,
    Xva,
    type_of,
)
from streams.replay.driver import Outcome
from streams.terminal import check_tables, desk_tables, tables
from streams.terminal.layout import Fitted, plain, text_table
from streams.terminal.wording import amount, counted

MAX_PROBLEM_ROWS = 20

Result = TypeVar("Result", Xva, Exposure, Sensitivities, Allocation, Explain, Hedges, Verification)


class TerminalReport:
    def __init__(self, only: frozenset[str], *, every: bool) -> None:
        self._only = only
        self._every = every
        self._console = Console(highlight=False)
        self._progress = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}"),
            BarColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
        )
        self._task = self._progress.add_task("Reading events", total=None)
        self._events = 0
        self._rejections: list[tuple[str, str]] = []
        self._warnings: list[tuple[str, str]] = []
        self._latest: dict[str, list[Output]] = {}
        self._calibration: Calibration | None = None
        self._roll_ups: dict[str, dict[str | None, RollUp]] = defaultdict(dict)
        self._what_ifs: list[RenderableType] = []

    def running(self) -> AbstractContextManager[object]:
        return self._progress

    def event_read(self) -> None:
        self._events += 1
        self._progress.update(self._task, description=f"Read {counted(self._events, 'event')}")

    def progress(self, verb: str, done: int, netting_sets: int) -> None:
        description = f"{verb} {done:,} of {counted(netting_sets, 'netting set')}"
        self._progress.update(self._task, description=description, completed=done, total=netting_sets)

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        (self._rejections if isinstance(notice, Rejected) else self._warnings).append((place, notice.reason))
        if self._every:
            self._console.print(plain(f"{place}: {type_of(notice)}: {notice.reason}", "yellow"))

    def results(self, outputs: Sequence[Output]) -> None:
        calculations: dict[str, list[Output]] = defaultdict(list)
        for output in outputs:
            if isinstance(output, Calibration):
                self._calibration = output
            elif isinstance(output, RollUp):
                self._roll_ups[output.by][output.key] = output
            elif (
                not isinstance(output, Rejected | Caution | WhatIfResult | Heartbeat) and type_of(output) in self._only
            ):
                calculations[output.netting_set].append(output)
                if self._every and isinstance(output, Xva):
                    self._console.print(plain(f"event {self._events}: {_in_a_line(output)}"))
        self._latest |= calculations
        if "what_if_result" in self._only and (answers := [each for each in outputs if isinstance(each, WhatIfResult)]):
            table = Fitted(partial(desk_tables.what_if_table, answers))
            if self._every:
                self._console.print(table)
            else:
                self._what_ifs.append(table)

    def finish(self, outcome: Outcome) -> None:
        for table in (*self._result_tables(), *self._desk_tables(), *self._problem_tables(outcome)):
            self._console.line()
            self._console.print(table)
        if not outcome.latest:
            self._console.print(f"No netting set to value in {counted(self._events, 'event')}.")

    def _final(self, kind: type[Result]) -> list[Result]:
        return [output for name in sorted(self._latest) for output in self._latest[name] if isinstance(output, kind)]

    def _result_tables(self) -> Iterator[RenderableType]:
        # The headline comes last, where it is still on the screen.
        verifications = [result for result in self._final(Verification) if result.measures]
        for result in verifications:
            yield Fitted(partial(check_tables.verification_table, result))
        if any(result.trades for result in verifications):
            yield Fitted(partial(check_tables.worst_trades_table, verifications))
        if self._calibration and self._calibration.quotes:
            yield check_tables.calibration_table(self._calibration)
        if profiles := [profile for profile in self._final(Exposure) if any(profile.epe) or any(profile.ene)]:
            yield Fitted(partial(tables.exposure_table, profiles))
        if sensitivities := [result for result in self._final(Sensitivities) if any(result.first.values())]:
            yield tables.sensitivity_table(sensitivities)
        if parts := [part for part in self._final(Allocation) if part.trades]:
            yield Fitted(partial(tables.allocation_table, parts))
        if results := self._final(Xva):
            yield Fitted(partial(tables.xva_table, results))

    def _desk_tables(self) -> Iterator[RenderableType]:
        """After even the headline, because the user asked for each of them."""
        for explain in self._final(Explain):
            yield Fitted(partial(desk_tables.explain_table, explain))
        for result in self._final(Hedges):
            if any(result.hedges.values()):
                yield Fitted(partial(desk_tables.hedges_table, result))
        for latest in self._roll_ups.values():
            if groups := [group for group in latest.values() if group.netting_sets]:
                yield Fitted(partial(desk_tables.roll_up_table, groups))
        yield from self._what_ifs

    def _problem_tables(self, outcome: Outcome) -> Iterator[RenderableType]:
        results = [outcome.latest[name] for name in sorted(outcome.latest)]
        if warnings := self._warnings + [(each.netting_set, text) for each in results for text in each.warnings]:
            yield text_table("Warnings", ["Where", "Warning"], warnings, MAX_PROBLEM_ROWS, "yellow")
        if faults := [(each.netting_set, each.fault) for each in results if each.fault]:
            yield text_table("Faults", ["Netting set", "Fault"], faults, MAX_PROBLEM_ROWS, "red")
        if any(result.pending for result in results):
            yield tables.pending_table(results, MAX_PROBLEM_ROWS)
        if self._rejections:
            yield text_table("Rejected", ["Line", "Reason"], self._rejections, MAX_PROBLEM_ROWS, "red")


def _in_a_line(result: Xva) -> str:
    figures = f"NPV {amount(result.npv)}  CVA {amount(result.cva)}  FVA {amount(result.fva)}"
    pending = f"  ({result.pending_count:,} pending)" if result.pending else ""
    return f"{result.netting_set}  {figures}  total {amount(result.total)}{pending}"

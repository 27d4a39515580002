"""`xvastream run`."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack

from handlers.model_file import ModelSettings
from streams.files.event_lines import read_event_lines
from streams.replay.driver import Outcome, Replay
from streams.replay.json_report import JsonReport
from streams.replay.terminal_report import TerminalReport


def run_files(files: Sequence[str], settings: ModelSettings, *, every: bool, only: frozenset[str]) -> Outcome:
    report = TerminalReport(only, every=every) if sys.stdout.isatty() else JsonReport(only)
    with ExitStack() as running:
        if isinstance(report, TerminalReport):
            running.enter_context(report.progress)
        outcome = Replay(settings, report, allocate="allocation" in only).run(read_event_lines(files), every=every)
    report.finish(outcome)
    if not outcome.all_valued:
        print(f"xvastream: {outcome.shortfall()}", file=sys.stderr)
    return outcome

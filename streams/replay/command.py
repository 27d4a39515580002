"""`xvastream run`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from handlers.settings.model_file import ModelSettings
from model_state.devices.device import Device
from streams.files.options import FileOptions
from streams.files.reading import read_events
from streams.replay.csv_report import CsvReport
from streams.replay.driver import Outcome, Replay, Report
from streams.replay.html_report import CHARTED_TYPES, HtmlReport
from streams.replay.json_report import JsonReport
from streams.replay.request import Request
from streams.replay.several_reports import SeveralReports
from streams.replay.terminal_report import TerminalReport


def choose_report(only: frozenset[str], *, every: bool) -> Report:
    return TerminalReport(only, every=every) if sys.stdout.isatty() else JsonReport(only)


def run_files(
    files: Sequence[str],
    options: FileOptions,
    settings: ModelSettings,
    request: Request,
    device: Device,
    *,
    every: bool,
    html: Path | None = None,
    tables: Path | None = None,
) -> Outcome:
    report = choose_report(request.types, every=every)
    if tables:
        report = SeveralReports([report, CsvReport(tables, request.types, files)])
    page = HtmlReport(html, files) if html else None
    # The page shows only the last allocation, and one after every event would be most of the work.
    allocate_last = every and not request.needs_allocation(settings)
    if page:
        report = SeveralReports([report, page])
        request = request if allocate_last else replace(request, types=request.types | CHARTED_TYPES)
    replay = Replay(settings, report, request, device)
    with report.running():
        replay.read(read_events(files, options), every=every)
        replay.value(sorted(replay.due()))
        if page and allocate_last:
            page.results(replay.book.calculate(replay.book.names(), allocate=True))
        replay.report_roll_ups()
        if "calibration" in request.types:
            replay.report_calibration()
    report.finish(replay.outcome)
    if not replay.outcome.all_valued:
        print(f"xvastream: {replay.outcome.shortfall()}", file=sys.stderr)
    return replay.outcome

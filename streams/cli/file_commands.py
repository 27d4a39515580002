"""The commands that read files of events, with no broker."""

from pathlib import Path
from typing import Any

import click

from streams.cli import options
from streams.cli.exits import INCOMPLETE, SUCCESS
from streams.cli.file_options import file_options


@click.command()
@options.files
@options.model
@click.option("--every", is_flag=True, help="Calculate and report after each event, not only at the end.")
@options.only
@click.option(
    "--by",
    metavar="NAME",
    multiple=True,
    callback=options.dimensions,
    help="Also sum the book by desk, counterparty, bank or a tag's name; repeatable.",
)
@click.option("--explain", is_flag=True, help="Also report what has changed each set's measures since the day's start.")
@click.option("--hedges", is_flag=True, help="Also report the notionals that would flatten each set's sensitivities.")
@options.report
@click.option(
    "--output",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write the results as CSV tables in this folder.",
)
@click.option("--device", show_default=True, **options.DEVICE)
@click.option("--threads", **options.THREADS)
@file_options
def run(
    files: tuple[str, ...],
    model: Path | None,
    every: bool,
    only: frozenset[str],
    by: tuple[str, ...],
    explain: bool,
    hedges: bool,
    report: Path | None,
    output: Path | None,
    device: str,
    threads: int | None,
    **file_flags: Any,
) -> int:
    """Value files of events, with no broker.

    Each FILE is JSON events, a CSV or xlsx table, an ORE file or FpML; - is standard input. Results are tables on a
    terminal, and JSON lines otherwise. Exits 0 when all was valued, 1 when something was rejected or is pending, and
    2 when it could not run.
    """
    from streams.compute import choose_device, use_threads
    from streams.files.model import read_model
    from streams.files.options import FileOptions
    from streams.replay.command import run_files
    from streams.replay.request import Request

    extras = {name for name, asked in [("roll_up", bool(by)), ("explain", explain), ("hedges", hedges)] if asked}
    settings = read_model(model).settings
    use_threads(threads)
    chosen = choose_device(device, lambda news: click.echo(f"xvastream: {news}", err=True))
    reading, request = FileOptions.of(settings, **file_flags), Request(only | extras, by)
    outcome = run_files(files, reading, settings, request, chosen, every=every, html=report, tables=output)
    return SUCCESS if outcome.all_valued else INCOMPLETE


@click.command()
@options.files
@options.model
@click.option("--netting-set", "netting_sets", metavar="NAME", multiple=True, help="Verify only this set; repeatable.")
@click.option("--no-bumps", is_flag=True, help="Do not check the sensitivities, which is the slow part.")
@options.limit("--npv-limit", 0.003, of="today's value")
@options.limit("--adjustment-limit", 0.005, of="CVA, DVA and FCA")
@options.limit("--sensitivity-limit", 0.02, of="a sensitivity")
@file_options
def verify(
    files: tuple[str, ...],
    model: Path | None,
    netting_sets: tuple[str, ...],
    no_bumps: bool,
    npv_limit: float,
    adjustment_limit: float,
    sensitivity_limit: float,
    **file_flags: Any,
) -> int:
    """Check the numbers for your own book, by slower means.

    It reads files of events as `run` does. For each netting set it compares the regression with full revaluation on
    the same paths, and analytic sensitivities with bumped ones. Exits 0 when all passed, 1 when an error is over its
    limit or something was rejected or is pending, and 2 when it could not run.
    """
    from handlers.checks.verification import Limits
    from streams.files.model import read_model
    from streams.files.options import FileOptions
    from streams.verify.command import verify_files

    limits = Limits(adjustment=adjustment_limit, sensitivity=sensitivity_limit, npv=npv_limit)
    settings = read_model(model).settings
    verdict = verify_files(
        files, FileOptions.of(settings, **file_flags), settings, netting_sets, limits, bumps=not no_bumps
    )
    return SUCCESS if verdict.passed else INCOMPLETE


@click.command()
@options.files
@options.model
@file_options
def convert(files: tuple[str, ...], model: Path | None, **file_flags: Any) -> int:
    """Print files as events, one JSON line each.

    It reads files as `run` does, and values nothing. Exits 0 when all was converted, 1 when something was rejected,
    and 2 when it could not run.
    """
    from streams.files.convert import print_events
    from streams.files.model import read_model
    from streams.files.options import FileOptions
    from streams.files.reading import read_events

    items = read_events(files, FileOptions.of(read_model(model).settings, **file_flags))
    return SUCCESS if print_events(items) else INCOMPLETE

"""The commands that read files of events, with no broker."""

from pathlib import Path

import click

from streams.cli import options
from streams.cli.exits import INCOMPLETE, SUCCESS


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
@click.option("--device", show_default=True, **options.DEVICE)
@click.option("--threads", **options.THREADS)
def run(
    files: tuple[str, ...],
    model: Path | None,
    every: bool,
    only: frozenset[str],
    by: tuple[str, ...],
    explain: bool,
    hedges: bool,
    report: Path | None,
    device: str,
    threads: int | None,
) -> int:
    """Value files of events, with no broker.

    Each FILE holds one JSON event a line; - is standard input. Results are tables on a terminal, and JSON lines
    otherwise. Exits 0 when all was valued, 1 when something was rejected or is pending, and 2 when it could not run.
    """
    from streams.compute import choose_device, use_threads
    from streams.files.model import read_model
    from streams.replay.command import run_files
    from streams.replay.request import Request

    extras = {name for name, asked in [("roll_up", bool(by)), ("explain", explain), ("hedges", hedges)] if asked}
    settings = read_model(model).settings
    use_threads(threads)
    chosen = choose_device(device, lambda news: click.echo(f"xvastream: {news}", err=True))
    outcome = run_files(files, settings, Request(only | extras, by), chosen, every=every, html=report)
    return SUCCESS if outcome.all_valued else INCOMPLETE


@click.command()
@options.files
@options.model
@click.option("--netting-set", "netting_sets", metavar="NAME", multiple=True, help="Verify only this set; repeatable.")
@click.option("--no-bumps", is_flag=True, help="Do not check the sensitivities, which is the slow part.")
@options.limit("--npv-limit", 0.003, of="today's value")
@options.limit("--adjustment-limit", 0.005, of="CVA, DVA and FCA")
@options.limit("--sensitivity-limit", 0.02, of="a sensitivity")
def verify(
    files: tuple[str, ...],
    model: Path | None,
    netting_sets: tuple[str, ...],
    no_bumps: bool,
    npv_limit: float,
    adjustment_limit: float,
    sensitivity_limit: float,
) -> int:
    """Check the numbers for your own book, by slower means.

    It reads files of events as `run` does. For each netting set it compares the regression with full revaluation on
    the same paths, and analytic sensitivities with bumped ones. Exits 0 when all passed, 1 when an error is over its
    limit or something was rejected or is pending, and 2 when it could not run.
    """
    from handlers.verification import Limits
    from streams.files.model import read_model
    from streams.verify.command import verify_files

    limits = Limits(adjustment=adjustment_limit, sensitivity=sensitivity_limit, npv=npv_limit)
    verdict = verify_files(files, read_model(model).settings, netting_sets, limits, bumps=not no_bumps)
    return SUCCESS if verdict.passed else INCOMPLETE

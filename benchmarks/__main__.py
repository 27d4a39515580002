"""`python -m benchmarks`: exits 0 when every target is met, 1 when one is missed, and 2 when the run is not valid."""

import sys
from importlib.metadata import PackageNotFoundError, version
from math import ceil

import click
from rich.console import Console
from threadpoolctl import threadpool_limits

from benchmarks.agreement import InvalidRunError
from benchmarks.margin import run_margin
from benchmarks.options import run_options
from benchmarks.swaps import run_swaps
from benchmarks.what_ifs import run_what_ifs

# Options are slower on both sides, so they get this share of the events and of ORE's runs.
OPTIONS_SHARE = 0.25


@click.command()
@click.option("--events", type=click.IntRange(min=1), default=200, show_default=True, help="Timed events of each kind.")
@click.option("--ore-runs", type=click.IntRange(min=1), default=5, show_default=True, help="ORE's best run counts.")
@click.option("--seed", default=1, show_default=True, help="Of the generated books.")
def main(events: int, ore_runs: int, seed: int) -> None:
    """Time xvastream beside ORE on generated books of swaps and of options, one thread each."""
    console, option_events = Console(highlight=False), ceil(OPTIONS_SHARE * events)
    try:
        console.print(f"Beside ORE {installed_ore()}, one thread each\n")
        with threadpool_limits(limits=1):
            met = run_swaps(console, seed=seed, events=events, option_events=option_events, ore_runs=ore_runs)
            console.line()
            met &= run_what_ifs(console, seed=seed, events=events)
            console.line()
            met &= run_margin(console, seed=seed)
            console.line()
            run_options(console, seed=seed, events=option_events, ore_runs=ceil(OPTIONS_SHARE * ore_runs))
    except InvalidRunError as error:
        click.echo(f"No valid result: {error}", err=True)
        sys.exit(2)
    sys.exit(0 if met else 1)


def installed_ore() -> str:
    try:
        return version("open-source-risk-engine")
    except PackageNotFoundError:
        raise InvalidRunError("ORE is not installed; `make bench` installs it") from None


if __name__ == "__main__":
    main()

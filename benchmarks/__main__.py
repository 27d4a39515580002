"""`python -m benchmarks`: exits 0 when every target is met, 1 when one is missed, and 2 when the run is not valid."""

import sys
from importlib.metadata import PackageNotFoundError, version

import click
from rich.console import Console
from threadpoolctl import threadpool_limits

from benchmarks.agreement import InvalidRunError, gap_between
from benchmarks.ore.case import Case
from benchmarks.ore.timing import fastest_run
from benchmarks.report import as_table, compare
from benchmarks.timing import profile_as_one_set, time_book
from handlers.sample_book import BENCHMARK, SampleBook

TRADES = 100
NETTING_SETS = 10
# Monte Carlo error and ORE's regression leave up to 8 %. A wrong sign or unit leaves far more.
GAP_LIMIT = 0.15


@click.command()
@click.option("--events", type=click.IntRange(min=1), default=200, show_default=True, help="Timed events of each kind.")
@click.option("--ore-runs", type=click.IntRange(min=1), default=5, show_default=True, help="ORE's best run counts.")
@click.option("--seed", default=1, show_default=True, help="Of the generated book.")
def main(events: int, ore_runs: int, seed: int) -> None:
    """Time xvastream beside ORE's amc-cg engine on a generated book, one thread each."""
    book = SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=seed, shape=BENCHMARK)
    try:
        with threadpool_limits(limits=1):
            met = run(book, events, ore_runs, Console(highlight=False))
    except InvalidRunError as error:
        click.echo(f"No valid result: {error}", err=True)
        sys.exit(2)
    sys.exit(0 if met else 1)


def run(book: SampleBook, events: int, ore_runs: int, console: Console) -> bool:
    """Whether every target was met."""
    ore_version = installed_ore()
    case = Case.from_events(book.model_toml, book.opening_events())
    console.print(
        f"Generated book: {TRADES} swaps, {NETTING_SETS} netting sets, {case.model['paths']:,} paths, "
        f"{case.model['grid']} grid to {case.model['horizon']}"
    )
    ore = fastest_run(case, ore_runs)
    console.print(
        f"ORE {ore_version} amc-cg: {ore.seconds:.2f} s, best of {ore_runs}, with {ore.sensitivities} CVA sensitivities"
    )
    timings = time_book(book, events)  # before any other use of the model, so that the first result is a cold one
    gap = gap_between(profile_as_one_set(book), ore.profile, limit=GAP_LIMIT)
    console.print(f"Netted as one set, the engines differ by {gap.epe:.1%} on EPE and {gap.ene:.1%} on ENE")
    comparisons = compare(timings, ore.seconds)
    console.print(as_table(comparisons))
    return not any(comparison.missed for comparison in comparisons)


def installed_ore() -> str:
    try:
        return version("open-source-risk-engine")
    except PackageNotFoundError:
        raise InvalidRunError("ORE is not installed; `make bench` installs it") from None


if __name__ == "__main__":
    main()

"""`python -m benchmarks`: exits 0 when every target is met, 1 when one is missed, and 2 when a section is not valid."""

import sys
from pathlib import Path

import click
from rich.console import Console

from benchmarks.agreement import InvalidRunError
from benchmarks.findings import Finding, Options
from benchmarks.sections import SECTIONS
from benchmarks.summary import print_summary
from benchmarks.timing import one_thread

_COUNT = click.IntRange(min=1)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--events", type=_COUNT, default=Options.events, show_default=True, help="Timed events of each kind.")
@click.option("--ore-runs", type=_COUNT, default=Options.ore_runs, show_default=True, help="How often ORE is run.")
@click.option("--seed", default=Options.seed, show_default=True, help="Of the generated books.")
@click.option(
    "--chart",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="An SVG file for the accuracy section's chart of error against time.",
)
def main(sections: tuple[str, ...], events: int, ore_runs: int, seed: int, chart: Path | None) -> None:
    """Time xvastream on generated books, beside its peers and against its targets. By default every section runs."""
    names = list(dict.fromkeys(sections or SECTIONS))
    if chart and "accuracy" not in names:
        raise click.UsageError("--chart needs the accuracy section")
    if chart and not chart.parent.is_dir():
        raise click.UsageError(f"--chart: there is no folder {chart.parent}")
    console, options = Console(highlight=False), Options(seed, events, ore_runs, chart)
    found: dict[str, list[Finding]] = {}
    faults = []
    for name in names:
        console.rule(name)
        try:
            with one_thread():
                found[name] = SECTIONS[name](console, options)
        except InvalidRunError as error:  # The other sections' results still stand.
            faults.append(f"No valid result for {name}: {error}")
    print_summary(console, found)
    for fault in faults:
        click.echo(fault, err=True)
    sys.exit(2 if faults else int(any(each.missed for findings in found.values() for each in findings)))


if __name__ == "__main__":
    main()

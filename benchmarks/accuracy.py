"""Error against time for both products, so that their speeds are compared at equal accuracy."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from rich.console import Console
from rich.table import Table

from benchmarks.agreement import InvalidRunError
from benchmarks.chart import error_against_time
from benchmarks.cold import time_cold
from benchmarks.convergence import Point, gap_of_means, point_at, relative_error
from benchmarks.findings import TIMES_FASTER, Finding, Options
from benchmarks.ore.adjoint import adjoint_inputs, read_adjoint
from benchmarks.ore.case import Case
from benchmarks.ore.timing import fastest_run, installed_ore
from benchmarks.swaps import GAP_LIMIT, swaps_book
from benchmarks.timing import WARM_UP_EVENTS, Opening

OUR_PATHS, ORE_PATHS = (512, 1024, 4096), (256, 1024, 4096)  # Ours come in multiples of 512.
SEEDS, TICKS = 8, 5

Profiles = list[Sequence[float]]


def run_accuracy(console: Console, options: Options) -> list[Finding]:
    console.print(f"The swaps book as one netting set, on {SEEDS} seeds, beside ORE {installed_ore()}; one thread each")
    opening = Opening.of(swaps_book(options.seed), ticks=WARM_UP_EVENTS + TICKS).as_one_set()
    case = Case.from_events(opening.model_toml, opening.events)
    ore, theirs = _ore_points(replace(case, scrambled=True))
    first, ticks, ours = _our_points(opening, dates=len(theirs[0]))
    series = {"xvastream, a tick": ticks, "xvastream, first full result": first, "ORE amc-cg": ore}
    console.print(_table(series))

    if not (gap := gap_of_means(ours, theirs)) <= GAP_LIMIT:
        raise InvalidRunError(f"the engines' mean EPE profiles differ by {gap:.1%}; over {GAP_LIMIT:.0%}")
    console.print(f"On the most paths, the two engines' means differ by {gap:.2%}, which counts as neither's error")
    (usual,) = (point for point in first if point.paths == case.model["paths"])
    equal = point_at(usual.error, ore)
    mark = "" if min(ORE_PATHS) <= equal.paths <= max(ORE_PATHS) else " (extrapolated)"
    console.print(
        f"For our error on {usual.paths:,} paths, ORE needs about {equal.paths:,} paths and {equal.seconds:.2f} s{mark}"
    )
    if options.chart:
        options.chart.write_text(error_against_time(series), encoding="utf-8")
    return [Finding(f"first result at equal error{mark}", equal.seconds / usual.seconds, TIMES_FASTER, None, True)]


def _ore_points(case: Case) -> tuple[list[Point], Profiles]:
    """And each seed's profile on the most paths."""
    points = []
    for paths in ORE_PATHS:
        cases = [case.with_model(paths=paths, seed=seed) for seed in range(1, SEEDS + 1)]
        runs = [fastest_run(adjoint_inputs(each), read_adjoint, 1) for each in cases]
        profiles = [results.profile.epe for _, results in runs]
        points.append(Point(paths, min(seconds for seconds, _ in runs), relative_error(profiles)))
    return points, profiles


def _our_points(opening: Opening, dates: int) -> tuple[list[Point], list[Point], Profiles]:
    """For the first result and for a tick; and each seed's profile on the most paths."""
    first, ticks = [], []
    for paths in OUR_PATHS:
        runs = time_cold([opening.with_model(paths=paths, seed=seed) for seed in range(1, SEEDS + 1)])
        profiles: Profiles = [run.epe[:dates] for run in runs]
        error = relative_error(profiles)
        first.append(Point(paths, median(run.first_result for run in runs), error))
        ticks.append(Point(paths, median(run.tick for run in runs if run.tick), error))
    return first, ticks, profiles


def _table(series: dict[str, list[Point]]) -> Table:
    table = Table("work")
    for heading in ("paths", "ms", "error of EPE"):
        table.add_column(heading, justify="right")
    for name, points in series.items():
        for point in points:
            table.add_row(name, f"{point.paths:,}", f"{1e3 * point.seconds:,.1f}", f"{point.error:.2%}")
        table.add_section()
    return table

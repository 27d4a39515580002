"""A book of swaps beside ORE's three engines, and the cost of booking a swaption into it."""

from math import ceil
from statistics import median

from rich.console import Console

from benchmarks.agreement import gap_between, largest_cva_gap
from benchmarks.cold import time_cold, time_from_launch
from benchmarks.findings import TIMES_FASTER, Finding, Options
from benchmarks.ore.adjoint import adjoint_inputs, read_adjoint
from benchmarks.ore.amc import amc_inputs, read_cva
from benchmarks.ore.case import Case
from benchmarks.ore.classic import FEW_PATHS, classic_seconds
from benchmarks.ore.timing import fastest_run, installed_ore
from benchmarks.report import Comparison, as_table, booking_cost_table, booking_costs, compare, describe
from benchmarks.timing import Opening, Timings, opening_cva, profile_as_one_set, time_book, time_bookings
from handlers.sample_book import BENCHMARK, SampleBook

TRADES = 100
NETTING_SETS = 10
LAUNCHES = 3
# Monte Carlo error and ORE's regression leave up to 8 %. A wrong sign or unit leaves far more.
GAP_LIMIT = 0.15

SPEED_UP_TARGETS = {"first full result": 30, "tick": 500, "booking": 1000}
SWAP_BOOKINGS_TARGETS = {"european_swaption": 10, "bermudan_swaption": 50}


def swaps_book(seed: int) -> SampleBook:
    return SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=seed, shape=BENCHMARK)


def run_swaps(console: Console, options: Options) -> list[Finding]:
    book = swaps_book(options.seed)
    opening, case = Opening.of(book), Case.from_events(book.model_toml, book.opening_events())
    console.print(f"Beside ORE {installed_ore()}, one thread each: {describe(case)}")
    runs, first, timings = [], [], Timings([], [], [], [])
    for _ in range(options.ore_runs):  # In rounds, so that both sides meet the same machine.
        runs.append(fastest_run(adjoint_inputs(case), read_adjoint, 1))
        first.append(time_cold([opening])[0].first_result)
        timings += time_book(swaps_book(options.seed), ceil(options.events / options.ore_runs))
    times, (ore, *_) = zip(*runs, strict=True)
    ore_seconds = median(times)
    console.print(f"ORE amc-cg: {ore_seconds:.2f} s, at best {min(times):.2f}; {ore.sensitivities} CVA sensitivities")
    gap = gap_between(profile_as_one_set(book), ore.profile, limit=GAP_LIMIT)
    console.print(f"Netted as one set, the engines differ by {gap.epe:.1%} on EPE and {gap.ene:.1%} on ENE")

    launches = [time_from_launch(opening) for _ in range(LAUNCHES)]
    comparisons = compare(timings, first, ore_seconds, SPEED_UP_TARGETS)
    comparisons.append(Comparison("first result with imports", launches, ore_seconds, None))
    console.print(as_table(comparisons))
    others = _beside_other_engines(console, opening, case, median(first))

    bookings = time_bookings(swaps_book(options.seed), ["swap", *SWAP_BOOKINGS_TARGETS], options.for_options().events)
    costs = booking_costs(bookings, SWAP_BOOKINGS_TARGETS)
    console.print(booking_cost_table(costs))
    return [*(row.finding() for row in comparisons), *others, *(row.finding("times a swap") for row in costs[1:])]


def _beside_other_engines(console: Console, opening: Opening, case: Case, first_result: float) -> list[Finding]:
    amc, cva = fastest_run(amc_inputs(case), read_cva, 1)
    ours = opening_cva(opening.with_model(bank=None))  # ORE's CVA is one-sided.
    gap = largest_cva_gap({"the book": sum(ours.values())}, {"the book": sum(cva.values())}, limit=GAP_LIMIT)
    console.print(f"ORE amc: {amc:.2f} s, with no sensitivities; the book's CVA differs from ours by {gap:.1%}")
    classic, (few, more) = classic_seconds(case), FEW_PATHS
    console.print(f"ORE classic: {classic:.0f} s, extrapolated from {few} and {more} paths, with no sensitivities")
    return [
        Finding(f"first result, against {engine}", seconds / first_result, TIMES_FASTER, None, higher_is_better=True)
        for engine, seconds in (("amc", amc), ("classic (extrapolated)", classic))
    ]

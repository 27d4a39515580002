"""A book of swaps beside ORE's adjoint engine, and the cost of booking a swaption into it."""

from rich.console import Console

from benchmarks.agreement import gap_between
from benchmarks.ore.adjoint import adjoint_inputs, read_adjoint
from benchmarks.ore.case import Case
from benchmarks.ore.timing import fastest_run
from benchmarks.report import as_table, booking_cost_table, booking_costs, compare, describe
from benchmarks.timing import profile_as_one_set, time_book, time_bookings
from handlers.sample_book import BENCHMARK, SampleBook

TRADES = 100
NETTING_SETS = 10
# Monte Carlo error and ORE's regression leave up to 8 %. A wrong sign or unit leaves far more.
GAP_LIMIT = 0.15

SPEED_UP_TARGETS = {"tick": 100, "booking": 300}
SWAP_BOOKINGS_TARGETS = {"european_swaption": 10, "bermudan_swaption": 50}


def run_swaps(console: Console, *, seed: int, events: int, option_events: int, ore_runs: int) -> bool:
    """Whether every target was met."""

    def new_book() -> SampleBook:
        return SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=seed, shape=BENCHMARK)

    book = new_book()
    case = Case.from_events(book.model_toml, book.opening_events())
    console.print(f"Generated swaps book: {describe(case)}")
    ore_seconds, ore = fastest_run(adjoint_inputs(case), read_adjoint, ore_runs)
    console.print(f"ORE amc-cg: {ore_seconds:.2f} s, best of {ore_runs}, with {ore.sensitivities} CVA sensitivities")
    timings = time_book(book, events)  # before any other use of the model, so that the first result is a cold one
    gap = gap_between(profile_as_one_set(book), ore.profile, limit=GAP_LIMIT)
    console.print(f"Netted as one set, the engines differ by {gap.epe:.1%} on EPE and {gap.ene:.1%} on ENE")
    comparisons = compare(timings, ore_seconds, SPEED_UP_TARGETS)
    console.print(as_table(comparisons))

    bookings = time_bookings(new_book(), ["swap", *SWAP_BOOKINGS_TARGETS], option_events)
    costs = booking_costs(bookings, SWAP_BOOKINGS_TARGETS)
    console.print(booking_cost_table(costs))
    return not any(row.missed for row in comparisons) and not any(row.missed for row in costs)

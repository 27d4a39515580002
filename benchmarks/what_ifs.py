"""The cost of a pre-trade price: beside a booking, and in a small netting set beside a large one."""

from rich.console import Console

from benchmarks.findings import Finding, Options
from benchmarks.report import relative_costs, what_if_table
from benchmarks.swaps import swaps_book
from benchmarks.timing import time_what_ifs, time_what_ifs_by_size
from handlers.sample_book import BENCHMARK, SampleBook

SMALL_SET, LARGE_SET = 10, 10_000

BOOKINGS_TARGET = 1.0
SIZE_TARGET = 1.2


def run_what_ifs(console: Console, options: Options) -> list[Finding]:
    seed, events = options.seed, options.events
    beside_booking = relative_costs(time_what_ifs(swaps_book(seed), events), BOOKINGS_TARGET)
    console.print(what_if_table(beside_booking))

    one_set = SampleBook(trades=SMALL_SET, netting_sets=1, seed=seed, shape=BENCHMARK)
    small, large = time_what_ifs_by_size(one_set, LARGE_SET // SMALL_SET, events)
    seconds = {f"what-if among {SMALL_SET:,} trades": small, f"what-if among {LARGE_SET:,} trades": large}
    by_size = relative_costs(seconds, SIZE_TARGET)
    console.print(what_if_table(by_size))
    return [beside_booking[1].finding("times a booking"), by_size[1].finding(f"times among {SMALL_SET}")]

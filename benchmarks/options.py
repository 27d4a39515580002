"""A book of options beside ORE's American Monte Carlo engine."""

from rich.console import Console

from benchmarks.agreement import largest_cva_gap
from benchmarks.ore.amc import amc_inputs, read_cva
from benchmarks.ore.case import Case
from benchmarks.ore.timing import fastest_run
from benchmarks.report import as_table, compare, describe
from benchmarks.timing import opening_cva, time_book
from handlers.sample_book import OPTIONS_BENCHMARK, SampleBook

TRADES = 60
NETTING_SETS = 4
CVA_GAP_LIMIT = 0.05


def run_options(console: Console, *, seed: int, events: int, ore_runs: int) -> None:
    book = SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=seed, shape=OPTIONS_BENCHMARK)
    case = Case.from_events(book.model_toml, book.opening_events())
    console.print(f"Generated options book: {describe(case)}")
    ore_seconds, ore_cva = fastest_run(amc_inputs(case), read_cva, ore_runs)
    console.print(f"ORE amc: {ore_seconds:.2f} s, best of {ore_runs}, with no sensitivities")
    timings = time_book(book, events)
    gap = largest_cva_gap(opening_cva(book), ore_cva, limit=CVA_GAP_LIMIT)
    console.print(f"The engines differ by at most {gap:.1%} on a netting set's CVA")
    console.print(as_table(compare(timings, ore_seconds, targets={})))

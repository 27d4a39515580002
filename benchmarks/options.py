"""A book of options beside ORE's American Monte Carlo engine."""

from rich.console import Console

from benchmarks.agreement import largest_cva_gap
from benchmarks.cold import forget
from benchmarks.findings import Finding, Options
from benchmarks.ore.amc import amc_inputs, read_cva
from benchmarks.ore.case import Case
from benchmarks.ore.timing import fastest_run, installed_ore
from benchmarks.report import as_table, compare, describe
from benchmarks.timing import Opening, opening_cva, time_book, time_opening
from handlers.sample_book import OPTIONS_BENCHMARK, SampleBook

TRADES = 60
NETTING_SETS = 4
CVA_GAP_LIMIT = 0.05


def run_options(console: Console, options: Options) -> list[Finding]:
    options = options.for_options()
    book = SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=options.seed, shape=OPTIONS_BENCHMARK)
    opening, case = Opening.of(book), Case.from_events(book.model_toml, book.opening_events())
    console.print(f"Beside ORE {installed_ore()}, one thread each: {describe(case)}")
    ore_seconds, ore_cva = fastest_run(amc_inputs(case), read_cva, options.ore_runs)
    console.print(f"ORE amc: {ore_seconds:.2f} s, best of {options.ore_runs}, with no sensitivities")
    gap = largest_cva_gap(opening_cva(opening), ore_cva, limit=CVA_GAP_LIMIT)
    console.print(f"The engines differ by at most {gap:.1%} on a netting set's CVA")
    forget()  # That check loaded the compiled code, but also filled the caches for this book.
    first = time_opening(opening).seconds
    comparisons = compare(time_book(book, options.events), [first], ore_seconds, targets={})
    console.print(as_table(comparisons))
    return [row.finding() for row in comparisons]

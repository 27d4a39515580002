"""A table for each kind of result."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from rich.table import Table
from rich.text import Text

from handlers.events.outputs import Allocation, Exposure, RollUp, Sensitivities, Xva
from streams.terminal.layout import AmountFormat, new_table, plain, starred, text_table
from streams.terminal.wording import amount, counted, pending_by_reason

BASIS_POINT = 1e-4
TOP_ROWS = 10
INCOMPLETE_CAPTION = "* incomplete: pending trades are left out, or MVA has yet to catch up with a booking"
MEASURES = ("npv", "cva", "dva", "fca", "fva", "mva", "total")

_BARS = " ▁▂▃▄▅▆▇█"
_PROFILE_WIDTH = 24


def xva_table(
    results: Sequence[Xva],
    money: AmountFormat,
    last_column: tuple[str, Mapping[str, Text]] | None = None,
    limit: int | None = None,
) -> Table:
    """A row for each of the first `limit` sets, and the sum of all. It ends with Monte Carlo errors, by default."""
    left_out = "fca" if any(result.mva for result in results) else "mva"  # Eighty columns have room for only one.
    measures = [name for name in MEASURES if name != left_out]
    last_heading, last_cells = last_column or ("MC error", _monte_carlo_errors(results, money))
    as_of = max((result.as_of for result in results if result.as_of), default=None)
    title = f"XVA in {results[0].currency}" + (f" as of {as_of}" if as_of else "")
    table = new_table(title, ["Netting set"], ["Trades", *map(heading, measures), last_heading])

    cells = partial(summed_cells, measures=measures, money=money)
    for result in results[:limit]:
        table.add_row(*cells(result.netting_set, [result]), last_cells[result.netting_set])
    if limit is not None and (rest := results[limit:]):
        table.add_row(*cells(f"{len(rest):,} more", rest), style="dim")
    if len(results) > 1:
        table.add_row(*cells("All", results), style="bold")
    if not all(result.complete for result in results):
        table.caption = INCOMPLETE_CAPTION
    return table


def summed_cells(
    name: str, group: Sequence[Xva | RollUp], measures: Sequence[str], money: AmountFormat
) -> list[str | Text]:
    """The row's name, the count of trades, then each measure."""
    sums = (math.fsum(getattr(each, measure) for each in group) for measure in measures)
    label = starred(name, complete=all(each.complete for each in group))
    return [label, f"{sum(each.trades for each in group):,}", *map(money, sums)]


def pending_table(results: Sequence[Xva], limit: int) -> Table:
    rows = [(result.netting_set, *row) for result in results for row in pending_by_reason(result.pending)]
    title = f"Pending: {counted(sum(result.pending_count for result in results), 'trade')}"
    return text_table(title, ["Netting set", "Trades", "Reason"], rows, limit, "yellow")


def exposure_table(profiles: Sequence[Exposure], money: AmountFormat) -> Table:
    margins = ["Peak margin"] if any(profile.margin for profile in profiles) else []
    headings = ["Until", "Peak EPE", "Peak ENE", "Peak PFE", *margins]
    table = new_table("Exposure", ["Netting set", "EPE through time"], headings)
    for profile in profiles:
        alive = [step for step, sides in enumerate(zip(profile.epe, profile.ene, strict=True)) if any(sides)]
        if alive:
            peaks = max(profile.epe), min(profile.ene), max(profile.pfe), *(max([0, *profile.margin]) for _ in margins)
            last = profile.dates[alive[-1]]
            table.add_row(plain(profile.netting_set), _sparkline(profile, alive[-1]), str(last), *map(money, peaks))
    return table


def sensitivity_table(results: Sequence[Sensitivities]) -> Table:
    book: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for result in results:
        for measure, derivatives in result.first.items():
            for quote, derivative in derivatives.items():
                book[quote][measure] += derivative * BASIS_POINT
    measures = _parts(with_mva=any("mva" in each for each in book.values()))
    table = new_table("Largest sensitivities of all sets, per 0.0001 (1 bp)", ["Quote"], [*map(heading, measures)])
    for quote in heapq.nlargest(TOP_ROWS, book, key=lambda quote: abs(book[quote]["total"])):
        table.add_row(plain(quote), *(amount(book[quote][measure], decimals=1) for measure in measures))
    return table


def allocation_table(parts: Sequence[Allocation], money: AmountFormat) -> Table:
    measures = _parts(with_mva=any(row.mva for part in parts for row in part.trades))
    table = new_table("Largest allocations", ["Trade", "Netting set"], [*map(heading, measures)])
    rows = ((part.netting_set, row) for part in parts for row in part.trades)
    for netting_set, row in heapq.nlargest(TOP_ROWS, rows, key=lambda pair: abs(pair[1].total)):
        table.add_row(plain(row.id), plain(netting_set), *(money(getattr(row, measure)) for measure in measures))
    return table


def heading(measure: str) -> str:
    return "Total" if measure == "total" else measure.upper()


def _parts(*, with_mva: bool) -> list[str]:
    return ["npv", "cva", "dva", "fca", *(["mva"] if with_mva else []), "total"]


def _monte_carlo_errors(results: Sequence[Xva], money: AmountFormat) -> dict[str, Text]:
    return {result.netting_set: Text(f"±{money(result.standard_error.get('total', 0.0))}", "dim") for result in results}


def _sparkline(profile: Exposure, last_step: int) -> Text:
    """EPE in even steps of time, which the grid's steps are not."""
    start, life = profile.dates[0], profile.dates[last_step] - profile.dates[0]
    peak, step, bars = max(profile.epe) or 1.0, 0, ""
    for column in range(_PROFILE_WIDTH):
        while profile.dates[step] < start + life * (column + 0.5) / _PROFILE_WIDTH:
            step += 1
        bars += _BARS[math.ceil(profile.epe[step] / peak * (len(_BARS) - 1))]
    return Text(bars, "cyan", no_wrap=True)

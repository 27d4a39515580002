"""Tables for a model validator: the engine beside its references, and the model beside its quotes."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from handlers.events.outputs import Calibration, Comparison, Repriced, Verification
from streams.terminal.layout import AmountFormat, new_table, plain
from streams.terminal.tables import BASIS_POINT, TOP_ROWS
from streams.terminal.wording import amount, stated_share

_FIGURES = ["Engine", "Reference", "Error", "Limit"]


def verification_table(result: Verification, money: AmountFormat) -> Table:
    table = new_table(result.netting_set, ["Check"], _FIGURES)
    for measure, comparison in result.measures.items():
        table.add_row(measure.upper(), *_cells(comparison, money))
    for comparison in result.sensitivities:
        table.add_row(plain(comparison.what), *_cells(comparison, money))
    return table


def worst_trades_table(results: Sequence[Verification], money: AmountFormat) -> Table:
    table = new_table("Worst trades", ["Trade", "Netting set"], _FIGURES)
    rows = ((result.netting_set, trade) for result in results for trade in result.trades)
    for netting_set, trade in heapq.nlargest(TOP_ROWS, rows, key=lambda row: _use_of_limit(row[1])):
        table.add_row(plain(trade.what), plain(netting_set), *_cells(trade, money))
    return table


def calibration_table(calibration: Calibration) -> Table:
    """A row for each surface, with the quote that the model misses by most."""
    surfaces: dict[str, dict[str, Repriced]] = defaultdict(dict)
    for name, quote in calibration.quotes.items():
        surfaces["/".join(name.split("/")[:2])][name] = quote
    table = new_table(
        "Calibration: the worst quote of each surface, in bp", ["Quote"], ["Quoted", "Model", "Error", "Used"]
    )
    for _, quotes in sorted(surfaces.items()):
        name, worst = max(quotes.items(), key=lambda pair: abs(pair[1].error))
        figures = (amount(value / BASIS_POINT, decimals=2) for value in (worst.quoted, worst.model, worst.error))
        used = f"{sum(quote.used for quote in quotes.values())} of {len(quotes)}"
        table.add_row(plain(name if worst.used else f"{name} *"), *figures, used)
        if not worst.used:
            table.caption = "* the model is not calibrated to this quote"
    return table


def _use_of_limit(comparison: Comparison) -> float:
    return comparison.error / comparison.limit if comparison.limit else comparison.error


def _cells(comparison: Comparison, money: AmountFormat) -> list[str | Text]:
    within = comparison.error <= comparison.limit
    error = Text(f"{100 * comparison.error:z.3f} %", "green" if within else "bold red")
    return [money(comparison.engine), money(comparison.reference), error, stated_share(comparison.limit)]

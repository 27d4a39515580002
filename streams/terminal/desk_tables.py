"""Tables of what a desk acts on: roll-ups, what-ifs, the explain and hedges."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from rich.table import Table
from rich.text import Text

from handlers.events.outputs import Explain, Hedges, RollUp, WhatIfResult
from streams.terminal.layout import AmountFormat, new_table, plain, starred
from streams.terminal.tables import BASIS_POINT, INCOMPLETE_CAPTION, MEASURES, heading, summed_cells
from streams.terminal.wording import amount, counted


def roll_up_table(groups: Sequence[RollUp], money: AmountFormat) -> Table:
    """The groups of one dimension, the costliest first."""
    by, measures = groups[0].by.removeprefix("tag:"), _shown([{"mva": group.mva} for group in groups])
    table = new_table(f"XVA by {by}", [""], ["Trades", *map(heading, measures)])
    table.columns[0].header = plain(by.capitalize())

    cells = partial(summed_cells, measures=measures, money=money)
    for group in sorted(groups, key=lambda group: group.total):
        name = group.key if group.key is not None else "All" if group.by == "bank" else "(none)"
        table.add_row(*cells(name, [group]))
    if len(groups) > 1:
        table.add_row(*cells("All", groups), style="bold")
    if not all(group.complete for group in groups):
        table.caption = INCOMPLETE_CAPTION
    return table


def what_if_table(results: Sequence[WhatIfResult], money: AmountFormat) -> Table:
    """The answers to one what-if, as ranked, over what they leave out."""
    measures = _shown([result.change for result in results])
    figures = [*map(heading, measures), "Total after", "Spread, bp"]
    table = new_table(f"What-if {results[0].id}: the change", ["Rank", "Netting set"], figures)
    for result in results:
        spread = "" if result.running_spread is None else amount(result.running_spread / BASIS_POINT, decimals=2)
        changes = (money(result.change[measure]) for measure in measures)
        name = starred(result.netting_set, complete=not (result.pending_count or result.warnings))
        table.add_row(str(result.rank), name, *changes, money(result.after["total"]), spread)
    if notes := [plain(f"* {each.netting_set}: {note}", "yellow") for each in results for note in _omissions(each)]:
        table.caption = Text("\n").join(notes)
    return table


def explain_table(explain: Explain, money: AmountFormat) -> Table:
    measures = _shown([explain.start, explain.now])
    table = new_table(f"Explain of {explain.netting_set}", ["Cause"], [*map(heading, measures)])

    def cells(amounts: Mapping[str, float]) -> list[str]:
        return [money(amounts.get(measure, 0.0)) for measure in measures]

    table.add_row("Start of day", *cells(explain.start), style="bold")
    for cause, amounts in explain.parts.items():
        if any(amounts.values()):
            table.add_row(plain(cause.replace("_", " ")), *cells(amounts))
    table.add_row("Now", *cells(explain.now), style="bold")
    return table


def hedges_table(result: Hedges, money: AmountFormat) -> Table:
    table = new_table(f"Hedges of {result.netting_set}", ["Measure", "Quote", "Action"], ["Notional", "Currency"])
    for measure, rows in result.hedges.items():
        for row in rows:
            table.add_row(heading(measure), plain(row.quote), plain(row.action), money(row.notional), row.currency)
        table.add_section()
    return table


def _omissions(result: WhatIfResult) -> Iterator[str]:
    if result.pending_count:
        yield f"priced without {counted(result.pending_count, 'pending trade')}"
    yield from result.warnings


def _shown(rows: Sequence[Mapping[str, float]]) -> list[str]:
    return [measure for measure in MEASURES if measure != "mva" or any(row.get("mva") for row in rows)]

"""Every finding beside its target, as a table and as bars."""

from collections.abc import Mapping, Sequence
from math import ceil, floor, isfinite, log10
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from benchmarks.findings import TIMES_FASTER, Finding

_BAR_WIDTH = 36


class _Bar(NamedTuple):
    label: str
    length: float
    mark: float | None
    missed: bool


def print_summary(console: Console, found: Mapping[str, Sequence[Finding]]) -> None:
    rows = [(section, each) for section, findings in found.items() for each in findings]
    if not rows:
        return
    console.rule("summary")
    table = Table("section", "work", "found", "target")
    speed_ups, margins = [], []
    for section, each in rows:
        table.add_row(section, each.work, f"{figure(each.value)} {each.unit}", _verdict(each))
        label = f"{section}: {each.work}"
        if not (isfinite(each.value) and each.value > 0):  # It has no place on a log scale.
            continue
        if each.unit == TIMES_FASTER:
            speed_ups.append(_Bar(label, each.value, each.target, each.missed))
        elif each.target:
            margin = each.value / each.target if each.higher_is_better else each.target / each.value
            margins.append(_Bar(label, margin, 1, each.missed))
    console.print(table)
    for title, bars in ("Times faster", speed_ups), ("Times better than the target", margins):
        if bars:
            console.print(f"\n{title}, on a log scale; ┃ is the target", _chart(bars))


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _verdict(finding: Finding) -> str:
    if finding.target is None:
        return ""
    bound = "≥" if finding.higher_is_better else "≤"
    return f"{bound} {figure(finding.target)} {'[red]missed[/]' if finding.missed else '[green]met[/]'}"


def _chart(bars: Sequence[_Bar]) -> Table:
    decades = [log10(value) for bar in bars for value in (bar.length, bar.mark) if value]
    low, high = min(0, ceil(min(decades)) - 1), floor(max(decades)) + 1

    def cell(value: float) -> int:
        return int((log10(value) - low) / (high - low) * _BAR_WIDTH)

    chart = Table.grid(padding=(0, 1))
    chart.add_column()
    chart.add_column(width=_BAR_WIDTH, no_wrap=True)
    chart.add_column(justify="right", no_wrap=True)
    for bar in bars:
        cells = list(("■" * (cell(bar.length) + 1)).ljust(_BAR_WIDTH))
        if bar.mark:
            cells[cell(bar.mark)] = "┃"
        colour = "red" if bar.missed else "green" if bar.mark else "blue"
        chart.add_row(bar.label, f"[{colour}]{''.join(cells)}[/]", figure(bar.length))
    first, last = figure(10.0**low), figure(10.0**high)
    chart.add_row("", first + last.rjust(_BAR_WIDTH - len(first)))
    return chart

"""The times, set against ORE's and against the targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from rich.table import Table

from benchmarks.findings import TIMES_FASTER, Finding
from benchmarks.ore.case import Case
from benchmarks.timing import Timings


@dataclass(frozen=True)
class Comparison:
    work: str
    seconds: list[float]
    reference_seconds: float
    target: int | None  # the least speed-up that passes

    @property
    def ratio(self) -> float:
        return self.reference_seconds / median(self.seconds)

    @property
    def missed(self) -> bool:
        return self.finding().missed

    def finding(self) -> Finding:
        return Finding(self.work, self.ratio, TIMES_FASTER, self.target, higher_is_better=True)


@dataclass(frozen=True)
class RelativeCost:
    work: str
    seconds: list[float]
    reference_seconds: float
    target: float | None  # the largest ratio that passes

    @property
    def ratio(self) -> float:
        return median(self.seconds) / self.reference_seconds

    @property
    def missed(self) -> bool:
        return self.finding().missed

    def finding(self, unit: str = "times") -> Finding:
        return Finding(self.work, self.ratio, unit, self.target, higher_is_better=False)


def compare(timings: Timings, first: list[float], ore_seconds: float, targets: Mapping[str, int]) -> list[Comparison]:
    rows = {
        "first full result": first,
        "tick": timings.ticks,
        "booking": timings.bookings,
        "tick with allocations": timings.ticks_with_allocations,
        "booking with allocations": timings.bookings_with_allocations,
    }
    return [Comparison(work, seconds, ore_seconds, targets.get(work)) for work, seconds in rows.items()]


def booking_costs(bookings: Mapping[str, list[float]], targets: Mapping[str, int]) -> list[RelativeCost]:
    swap_seconds = median(bookings["swap"])
    return [RelativeCost(kind, seconds, swap_seconds, targets.get(kind)) for kind, seconds in bookings.items()]


def relative_costs(seconds: Mapping[str, list[float]], target: float | None) -> list[RelativeCost]:
    """The first kind of work is the reference for the others."""
    (reference, times), *others = seconds.items()
    return [
        RelativeCost(reference, times, median(times), None),
        *(RelativeCost(work, each, median(times), target) for work, each in others),
    ]


def describe(case: Case) -> str:
    return (
        f"{len(case.trades)} trades, {len(case.counterparties)} netting sets, {case.model['paths']:,} paths, "
        f"{case.model['grid']} grid to {case.model['horizon']}"
    )


def as_table(comparisons: Sequence[Comparison]) -> Table:
    return _table("xvastream", "times faster", comparisons)


def booking_cost_table(costs: Sequence[RelativeCost]) -> Table:
    return _table("booking", "times a swap's", costs)


def what_if_table(costs: Sequence[RelativeCost]) -> Table:
    return _table("a swap", "times the first row", costs)


def tick_table(costs: Sequence[RelativeCost]) -> Table:
    return _table("a tick in", "times the first row", costs)


def _table(subject: str, ratio: str, rows: Sequence[Comparison | RelativeCost]) -> Table:
    table = Table(subject)
    for heading in ("median ms", "worst ms", ratio, "target"):
        table.add_column(heading, justify="right")
    for row in rows:
        verdict = "[red]missed[/]" if row.missed else "[green]met[/]"
        table.add_row(
            row.work,
            f"{1e3 * median(row.seconds):,.2f}",
            f"{1e3 * max(row.seconds):,.2f}",
            f"{row.ratio:,.{2 if row.ratio < 2 else 1}f}",
            f"{row.target} {verdict}" if row.target else "",
        )
    return table

"""The times, set against ORE's and against the targets."""

from dataclasses import dataclass
from statistics import median

from rich.table import Table

from benchmarks.timing import Timings

TICK_TARGET = 100
BOOKING_TARGET = 300


@dataclass(frozen=True)
class Comparison:
    work: str
    seconds: list[float]
    ore_seconds: float
    target: int | None = None  # the least speed-up that passes

    @property
    def speed_up(self) -> float:
        return self.ore_seconds / median(self.seconds)

    @property
    def missed(self) -> bool:
        return self.target is not None and self.speed_up < self.target


def compare(timings: Timings, ore_seconds: float) -> list[Comparison]:
    return [
        Comparison("tick", timings.ticks, ore_seconds, TICK_TARGET),
        Comparison("booking", timings.bookings, ore_seconds, BOOKING_TARGET),
        Comparison("tick with allocations", timings.ticks_with_allocations, ore_seconds),
        Comparison("booking with allocations", timings.bookings_with_allocations, ore_seconds),
        Comparison("first full result", timings.first_result, ore_seconds),
    ]


def as_table(comparisons: list[Comparison]) -> Table:
    table = Table("xvastream")
    for heading in ("median ms", "worst ms", "times faster", "target"):
        table.add_column(heading, justify="right")
    for row in comparisons:
        verdict = "[red]missed[/]" if row.missed else "[green]met[/]"
        table.add_row(
            row.work,
            f"{1e3 * median(row.seconds):,.2f}",
            f"{1e3 * max(row.seconds):,.2f}",
            f"{row.speed_up:,.1f}",
            f"{row.target} {verdict}" if row.target else "",
        )
    return table

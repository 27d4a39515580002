"""The dates of a calculation. They follow from today and the model file, never from the book."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, LONGEST_YEARS, Day, Tenor, anniversaries
from model_state.numerics.arrays import Floats, Ints

LAST_MONTH = 12 * (LONGEST_YEARS + 1)


@lru_cache(maxsize=8)
def month_days(today: Day) -> Ints:
    """Days from today to each of its monthly anniversaries."""
    return anniversaries(today, 0, LAST_MONTH) - today


def _at_months(today: Day, months: Floats) -> Ints:
    """Days from today, with fractions of a month interpolated."""
    return np.interp(months, np.arange(LAST_MONTH + 1), month_days(today)).astype(np.int64)


@lru_cache(maxsize=8)
def standard_days(today: Day) -> Ints:
    """The days on which every path is known, whatever the grid.

    They are closest where a short trade's value hangs on the very day that its coupon fixes.
    """
    steps = ((1, 7, 0.125), (7, 12, 0.25), (12, 24, 0.5), (24, 60, 1), (60, LAST_MONTH + 1, 3))  # In months.
    later = _at_months(today, np.concatenate([np.arange(*each) for each in steps]))
    return np.concatenate([np.arange(later[0]), later])


def _default_grid(today: Day) -> Ints:
    """Exposure is taken at the end of each step, and a spot-starting swap's drops just after each anniversary.

    Dates on the anniversaries would catch every peak, and steps that lengthen understate. Ending each step a little
    early lets the two errors cancel.
    """
    steps = ((0, 12, 0.5), (12, 72, 1), (72, 192, 2), (192, 372, 3), (372, LAST_MONTH, 6))  # In months.
    months = np.concatenate([np.arange(start + 0.9 * step, end, step) for start, end, step in steps])
    return np.concatenate([[0], _at_months(today, months)])


@dataclass(frozen=True, eq=False)
class Timeline:
    """All in days from today, which comes first."""

    today: Day
    grid: Ints  # Where exposure is measured.
    nodes: Ints  # Where paths are simulated: the standard days that cover the grid, and the grid.
    paid_by: Ints  # [date]: what is paid by this day is left out. The grid itself, unless that looks back.
    recalled_from: Ints  # [date]: the day that its memories of past rates are laid out from. Likewise.

    @cached_property
    def grid_times(self) -> Floats:
        return self.grid / DAYS_A_YEAR

    @cached_property
    def node_times(self) -> Floats:
        return self.nodes / DAYS_A_YEAR

    @cached_property
    def grid_nodes(self) -> Ints:
        """The position of each grid date among the nodes."""
        return np.searchsorted(self.nodes, self.grid)

    def looking_back(self, days: int, spikes: bool) -> tuple["Timeline", "Timeline"]:
        """The same dates; and each as it stood some `days` before. With `spikes`, the flows in between are unpaid.

        Exposure is the small difference of two such values, so both recall the past in exactly the same way.
        """
        before = np.maximum(self.grid - days, 0)
        now = replace(self, nodes=np.union1d(self.nodes, before), recalled_from=before)
        return now, replace(now, grid=before, paid_by=before if spikes else self.grid)


def timeline(today: Day, grid: str | None, horizon: str) -> Timeline:
    last = Tenor.parse(horizon).after(today) - today
    if grid is None:
        days = _default_grid(today)
        days = np.append(days[days < last], last)
    else:
        step = Tenor.parse(grid)
        days = month_days(today)[:: step.months] if step.months else np.arange(0, last + 1, step.days)
        days = days[days <= last] if len(days) > 1 and days[1] <= last else np.array([0, last])
    standard = standard_days(today)
    return Timeline(today, days, np.union1d(standard[: np.searchsorted(standard, days[-1]) + 1], days), days, days)

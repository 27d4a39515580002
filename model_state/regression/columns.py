"""The few functions of the paths that span a band of maturities, and the map from claims on to them.

Bonds. Until it starts to fix, a claim moves as a bond with h = H(start) − H(end) + H(pay), and that is so smooth in h
that a handful of bonds interpolate all maturities. The weights are polynomials in h, so they need only the sums of
each power of h over the claims still unpaid. A date's first column is its shortest bond; the others are stored as
differences from it, so that single precision keeps their digits.

Memories. Once fixing, a claim stops following the rate: its h changes by a small g(u) at each time u, which
multiplies it by 1 − ∫ g dz. A memory is the first column times the change in z over a recent interval, less its mean,
and g is projected on those intervals.
"""

from collections.abc import Iterator
from math import lgamma, log

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.devices.folding import Fold
from model_state.model.hull_white import HullWhite
from model_state.model.timeline import Timeline, standard_days
from model_state.numerics.arrays import Floats, Ints, ranges
from model_state.numerics.sparse import from_entries
from model_state.regression.layout import Slots

_LONGEST_COUPON = 385  # Days from the first fixing to the payment: a year, rolled, with its lags.
_SLOPE_TOLERANCE = 5e-4
_MOST_BONDS = 10
_OVERNIGHT_MEMORIES = 8  # An overnight rate is averaged, so intervals of time / this resolve it.


class Columns:
    """For claims paid within `days`. Columns lie end to end, date after date.

    Claims reach them through slots, which do not depend on the date of observation: one for each (last date unpaid,
    power of h), then one for each (last date unpaid, step of g).
    """

    def __init__(
        self,
        timeline: Timeline,
        model: HullWhite,
        days: tuple[int, int],
        volatility: float,
        breaks: tuple[int, ...],
        term_days: int,
    ) -> None:
        """`volatility` is the highest to allow for, and `term_days` the longest tenor of a term index."""
        self._timeline = timeline
        last_day = days[1]
        self.dates = int(np.searchsorted(timeline.paid_by, last_day))
        times, self._node = timeline.grid_times[: self.dates], timeline.grid_nodes[: self.dates]
        self.growth = model.z_kernel(times)
        """[date]: z over the short rate's move. Columns are in units of the latter."""

        self._top = float(model.h(np.array(last_day / DAYS_A_YEAR)))
        earliest, self._spans, spreads = _reach(timeline, model, days, volatility)
        self._bonds = np.array(list(map(_bonds_needed, spreads.tolist())))
        self._powers = int(self._bonds.max())

        self._first_step = np.minimum(np.searchsorted(timeline.nodes, earliest, side="right") - 1, self._node)
        self._step_slots = np.concatenate([[0], np.cumsum(self._node - self._first_step)])
        self._power_slots = self.dates * self._powers
        self.slots = self._power_slots + int(self._step_slots[-1])
        self.slot_layout = Slots(
            mean_reversion=float(model.mean_reversion),
            top=self._top,
            span=float(self._spans[0]),
            powers=self._powers,
            node_times=timeline.node_times,
            middle_h=model.h((timeline.node_times[:-1] + timeline.node_times[1:]) / 2),
            node=self._node,
            first_step=self._first_step,
            first_slot=self._power_slots + self._step_slots,
        )
        edges = self._memory_edges(breaks, term_days)

        widths = self._bonds + [len(each) - 1 for each in edges]
        self.starts = np.concatenate([[0], np.cumsum(widths)])
        self.date, place = ranges(widths)
        self.count, bonds = len(place), self._bonds[self.date]
        self.is_memory = place >= bonds
        self.h = self._top - self._spans[self.date] * np.where(self.is_memory, 1, _chebyshev(place, bonds))
        self.since, self.until = np.zeros((2, self.count), dtype=np.int64)  # Nodes.
        self.since[self.is_memory] = [node for each in edges for node in each[:-1]]
        self.until[self.is_memory] = [node for each in edges for node in each[1:]]
        entries = map(np.concatenate, zip(*self._bonds_from_slots(), self._memories_from_slots(), strict=True))
        self.fold = Fold(from_entries(self.count, *entries), self.dates, self._powers, self.slots)

    def _memory_edges(self, breaks: tuple[int, ...], term_days: int) -> list[list[int]]:
        """For each date, the nodes between its memories: every standard day within a term's tenor, then fewer."""
        nodes = self._timeline.nodes
        standard = np.isin(nodes, standard_days(self._timeline.today)).tolist()
        days, edges_by_date = nodes.tolist(), []
        origins = np.searchsorted(nodes, self._timeline.recalled_from).tolist()
        for first, now, origin in zip(self._first_step.tolist(), self._node.tolist(), origins, strict=False):
            edges = [now]
            for node in range(now - 1, first - 1, -1):
                age, gap = days[origin] - days[edges[-1]], days[edges[-1]] - days[node]
                resolves = node > origin or age < term_days - 7 or gap * _OVERNIGHT_MEMORIES >= days[origin]
                if node in (first, origin) or days[node] in breaks or (standard[node] and resolves):
                    edges.append(node)
            edges_by_date.append(edges[::-1])
        return edges_by_date

    def _bonds_from_slots(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """[column, slot]: Lagrange's polynomials, to apply to the sums of powers over all that is unpaid."""
        for count in np.unique(self._bonds).tolist():
            dates, powers = np.flatnonzero(self._bonds == count)[:, None, None], np.arange(count)
            lagrange = np.linalg.inv(_chebyshev(powers, count)[:, None] ** powers).T
            lagrange[0] = powers == 0  # The first bond carries the sum, since the others are differences.
            weights = lagrange * (self._spans[0] / self._spans[dates]) ** powers
            columns, slots = np.broadcast_arrays(self.starts[dates] + powers[:, None], dates * self._powers + powers)
            yield columns.ravel(), slots.ravel(), weights.ravel()

    def _memories_from_slots(self) -> tuple[Ints, Ints, Floats]:
        """[column, slot]: a step of g counts at every date from the step's end until the claim is paid."""
        nodes, memories = self._timeline.nodes, np.flatnonzero(self.is_memory)
        memory_of_slot = np.repeat(memories, (self.until - self.since)[memories])
        last_date, offset = ranges(np.diff(self._step_slots))
        step = self._first_step[last_date] + offset
        first_date = np.searchsorted(self._node, step, side="right")
        slot, offset = ranges(last_date + 1 - first_date)
        date, step = first_date[slot] + offset, step[slot]
        memory = memory_of_slot[self._step_slots[date] + step - self._first_step[date]]
        share = np.diff(nodes)[step] / (nodes[self.until[memory]] - nodes[self.since[memory]])
        return memory, self._power_slots + slot, -share * self.growth[date]


def spans_well(timeline: Timeline, model: HullWhite, days: tuple[int, int], volatility: float) -> bool:
    """Whether few enough bonds span the band for sums of powers to keep their digits."""
    return _bonds_needed(min(_reach(timeline, model, days, volatility)[2].max(), _MOST_BONDS)) <= _MOST_BONDS


def _reach(
    timeline: Timeline, model: HullWhite, days: tuple[int, int], volatility: float
) -> tuple[Ints, Floats, Floats]:
    """For each date before the band's end: the earliest start of a claim, the range of h, and Y's spread over half."""
    grid, origin = (each[timeline.paid_by < days[1]] for each in (timeline.grid, timeline.recalled_from))
    earliest = np.maximum(np.maximum(origin, days[0]) - _LONGEST_COUPON, 0)
    spans = model.h(np.array(days[1] / DAYS_A_YEAR)) - model.h(earliest / DAYS_A_YEAR)
    return earliest, spans, spans / 2 * volatility * np.sqrt(model.z_variance(grid / DAYS_A_YEAR))


def _bonds_needed(spread: float) -> int:
    """How many bonds get every claim's rate risk right, when Y's deviation is `spread` from the middle to each end.

    Interpolation through n Chebyshev points errs by 4 (spread / 2)ⁿ / √n!, and its slope by n² / 2 spread times that.
    """
    count = 2
    while spread and (count - 1) * log(spread / 2) + 2 * log(count) - lgamma(count + 1) / 2 > log(_SLOPE_TOLERANCE):
        count += 1
    return count


def _chebyshev(place: Ints, count: Ints | int) -> Floats:
    """The places of `count` points from one down to zero."""
    return np.asarray((1 + np.cos(np.pi * place / (count - 1))) / 2)

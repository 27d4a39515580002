"""The few functions of the paths that span a band of maturities, and the map from claims on to them.

Every column is exp(Y − ½ Var Y), with Y = y(t) − h z(t) − ε (z(to) − z(from)). There are two sorts.

Bonds (ε = 0). Until it starts to fix, a claim moves as a bond with h = H(start) − H(end) + H(pay), and that is so
smooth in h that a handful of bonds interpolate all maturities. The weights are polynomials in h, so they need only
the sums of each power of h over the claims still unpaid.

Memories (ε > 0). Once fixing, a claim stops following the rate: its h changes by a small g(u), at each time u.
Memories are the rate's changes over recent intervals, and g is projected on them.
"""

from dataclasses import dataclass
from math import lgamma, log
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from model_state.arrays import Floats, Ints
from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, FIXING, PAY, START
from model_state.model.hull_white import HullWhite
from model_state.model.timeline import Timeline, standard_days

Scalar = TypeVar("Scalar", bound=np.generic)

DATES_A_TILE = 8
_LONGEST_COUPON = 385  # Days from the first fixing to the payment: a year, rolled, with its lags.
_SLOPE_TOLERANCE = 5e-4
_MEMORY_YEARS = 0.5  # ε, as a length of time. Any small value would do; this is a typical coupon's.
_OVERNIGHT_MEMORIES = 8  # An overnight rate is averaged, so intervals of time / this resolve it.


@dataclass(frozen=True)
class Tile:
    """A run of dates with the same number of columns, so that one batched product serves them."""

    dates: slice
    columns: slice
    bonds: int  # At each date, they come before the memories.

    def of(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        """[date, column of the date, ...], from [column, ...]."""
        return array[self.columns].reshape(self.dates.stop - self.dates.start, -1, *array.shape[1:])


class Columns:
    """For claims paid after `first_day` and by `last_day`. Columns lie end to end, date after date.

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
        self._timeline, self._model = timeline, model
        first_day, last_day = days
        self.dates = int(np.searchsorted(timeline.grid, last_day))
        times, self._node = timeline.grid_times[: self.dates], timeline.grid_nodes[: self.dates]

        earliest = np.maximum(np.maximum(timeline.grid[: self.dates], first_day) - _LONGEST_COUPON, 0)
        self._top = float(model.h(np.array(last_day / DAYS_A_YEAR)))
        spans = self._top - model.h(earliest / DAYS_A_YEAR)
        self._span = spans[0]
        bonds = [_bonds_needed(spread) for spread in spans / 2 * volatility * np.sqrt(model.z_variance(times))]
        self._powers = max(bonds)

        self._first_step = np.minimum(np.searchsorted(timeline.nodes, earliest, side="right") - 1, self._node)
        self._step_slots = np.concatenate([[0], np.cumsum(self._node - self._first_step)])
        memories = self._memory_edges(breaks, term_days)

        self.tiles: list[Tile] = []
        for first in range(0, self.dates, DATES_A_TILE):
            dates = slice(first, min(first + DATES_A_TILE, self.dates))
            width = max(bonds[dates]) + max(map(len, memories[dates])) - 1
            start = self.tiles[-1].columns.stop if self.tiles else 0
            self.tiles.append(Tile(dates, slice(start, start + width * (dates.stop - first)), max(bonds[dates])))
        self.count = self.tiles[-1].columns.stop

        self.date = np.zeros(self.count, dtype=np.int64)
        self.h, self.epsilon = np.zeros(self.count), np.zeros(self.count)
        self.since, self.until = np.zeros((2, self.count), dtype=np.int64)  # Nodes; equal for a bond.
        self._from_slots = self._lay_out(spans, memories)
        self.date_starts = np.searchsorted(self.date, np.arange(self.dates))

    def _memory_edges(self, breaks: tuple[int, ...], term_days: int) -> list[list[int]]:
        """For each date, the nodes between its memories: every standard day within a term's tenor, then fewer."""
        nodes = self._timeline.nodes
        standard = np.isin(nodes, standard_days(self._timeline.today)).tolist()
        days, edges_by_date = nodes.tolist(), []
        for first, now in zip(self._first_step.tolist(), self._node.tolist(), strict=True):
            edges = [now]
            for node in range(now - 1, first - 1, -1):
                age, gap = days[now] - days[edges[-1]], days[edges[-1]] - days[node]
                resolves = age < term_days - 7 or gap * _OVERNIGHT_MEMORIES >= days[now]
                if node == first or days[node] in breaks or (standard[node] and resolves):
                    edges.append(node)
            edges_by_date.append(edges[::-1])
        return edges_by_date

    def _lay_out(self, spans: Floats, memories: list[list[int]]) -> sparse.csr_array:
        """Fills in each column's terms, and returns [column, slot] for slots summed by `fold`."""
        nodes, rows, slots, weights = self._timeline.nodes, [], [], []
        memory_of_slot = np.zeros(self._step_slots[-1], dtype=np.int64)
        for tile in self.tiles:
            places = (1 + np.cos(np.pi * np.arange(tile.bonds) / (tile.bonds - 1))) / 2  # The shortest bond first.
            powers, dates = np.arange(tile.bonds), np.arange(tile.dates.start, tile.dates.stop)
            ids = tile.of(np.arange(self.count))
            self.date[ids] = dates[:, None]
            self.h[ids] = self._top - spans[dates, None]
            self.h[ids[:, : tile.bonds]] = self._top - spans[dates, None] * places
            lagrange = np.linalg.inv(places[:, None] ** powers).T * (self._span / spans[dates, None, None]) ** powers
            rows.append(np.broadcast_to(ids[:, : tile.bonds, None], lagrange.shape).ravel())
            slots.append(np.broadcast_to(dates[:, None, None] * self._powers + powers, lagrange.shape).ravel())
            weights.append(lagrange.ravel())
            for date, row in zip(dates.tolist(), ids[:, tile.bonds :], strict=True):
                edges, used = memories[date], row[: len(memories[date]) - 1]
                self.since[used], self.until[used] = edges[:-1], edges[1:]
                memory_of_slot[self._step_slots[date] : self._step_slots[date + 1]] = np.repeat(used, np.diff(edges))
        remembers = self.until > self.since
        self.epsilon[remembers] = _MEMORY_YEARS / self._model.z_kernel(self._timeline.grid_times[self.date[remembers]])

        # A step of g counts at every date from the step's end until the claim is paid.
        last_date, offset = _ranges(np.diff(self._step_slots))
        step = self._first_step[last_date] + offset
        first_date = np.searchsorted(self._node, step, side="right")
        slot, offset = _ranges(last_date + 1 - first_date)
        date, step = first_date[slot] + offset, step[slot]
        memory = memory_of_slot[self._step_slots[date] + step - self._first_step[date]]
        share = np.diff(nodes)[step] / (nodes[self.until[memory]] - nodes[self.since[memory]]) / self.epsilon[memory]
        rows += [memory, np.searchsorted(self.date, date)]  # A memory is its date's first bond, perturbed.
        slots += [self._power_slots + slot] * 2
        weights += [share, -share]
        entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(slots))
        return sparse.csr_array(entries, shape=(self.count, self.slots))

    @property
    def _power_slots(self) -> int:
        return self.dates * self._powers

    @property
    def slots(self) -> int:
        return self._power_slots + int(self._step_slots[-1])

    def place(self, times: Floats, last_date: Ints, overnight: bool | None) -> sparse.csr_array:
        """[claim, slot], for claims at `times` [claim, 4] that are unpaid up to `last_date`. A bond has no index."""
        h = self._model.h(times)
        scaled = (self._top - (h[:, START] - h[:, END] + h[:, PAY])) / self._span
        powers = np.arange(self._powers)
        rows = [np.repeat(np.arange(len(times)), self._powers)]
        slots, weights = [(last_date[:, None] * self._powers + powers).ravel()], [(scaled[:, None] ** powers).ravel()]
        if overnight is not None:
            nodes = self._timeline.node_times
            first = np.maximum(np.searchsorted(nodes, times[:, FIXING]) - 1, self._first_step[last_date])
            claim, offset = _ranges(np.maximum(self._node[last_date] - first, 0))
            step, date = first[claim] + offset, last_date[claim]
            opens, closes = nodes[step], nodes[step + 1]

            def since(event: int) -> tuple[Floats, Floats]:
                """The share of the step that follows one of the claim's dates, and the mean rise of H since it."""
                after = times[claim, event].clip(opens, closes)
                return (closes - after) / (closes - opens), self._model.h((after + closes) / 2) - h[claim, event]

            if overnight:
                weights.append(np.prod(since(START), axis=0) - np.prod(since(END), axis=0))
            else:
                weights.append(since(FIXING)[0] * (h[claim, END] - h[claim, START]))
            rows.append(claim)
            slots.append(self._power_slots + self._step_slots[date] + step - self._first_step[date])
        entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(slots))
        return sparse.csr_array(entries, shape=(len(times), self.slots))

    def fold(self, slots: Floats) -> Floats:
        """[column, row]: the loadings of rows of claims, from their [slot, row]. Overwrites its argument."""
        latest_first = slots[: self._power_slots].reshape(self.dates, -1)[::-1]
        np.cumsum(latest_first, axis=0, out=latest_first)
        return np.asarray(self._from_slots @ slots)

    def unfold(self, columns: Floats) -> Floats:
        """The transpose of `fold`."""
        slots = np.ascontiguousarray(self._from_slots.T @ columns)
        by_date = slots[: self._power_slots].reshape(self.dates, -1)
        np.cumsum(by_date, axis=0, out=by_date)
        return slots


def _bonds_needed(spread: float) -> int:
    """How many bonds get every claim's rate risk right, when Y's deviation is `spread` from the middle to each end.

    Interpolation through n Chebyshev points errs by 4 (spread / 2)ⁿ / √n!, and its slope by n² / 2 spread times that.
    """
    count = 2
    while spread and (count - 1) * log(spread / 2) + 2 * log(count) - lgamma(count + 1) / 2 > log(_SLOPE_TOLERANCE):
        count += 1
    return count


def _ranges(lengths: Ints) -> tuple[Ints, Ints]:
    """Ranges of these lengths, end to end: which range each element is in, and its place there."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]

"""The basis instruments of one currency and one band of maturities."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.conventions.dates import DAYS_A_YEAR
from model_state.conventions.indices import Index
from model_state.market.claims import END, FIXING, PAY, START
from model_state.market.parameters import pillar_weights
from model_state.market.rate_curves import DISCOUNT
from model_state.model.timeline import Timeline
from model_state.regression.columns import Columns
from model_state.regression.design import design
from model_state.regression.region import Region
from model_state.sparse import Csr, Growing, GrowingCsr, from_dense


def free_dates(index: Index | None) -> tuple[list[int], list[int]]:
    """Which of a claim's four dates can differ from the one before, and which of those each of the four equals."""
    if index is None:
        return [0], [0, 0, 0, 0]
    differs = [True, not index.overnight and index.spot_lag > 0, True, index.payment_lag > 0]
    return np.flatnonzero(differs).tolist(), (np.cumsum(differs) - 1).tolist()


class Instruments(NamedTuple):
    """Claims on one unit, each scaled to be worth one on the market that the fits were made on."""

    weights: Csr  # [instrument, weight]: its logarithm's derivative by each curve's values in turn, then the spot's
    slots: Csr  # [instrument, slot]
    last_date: Ints  # The last date of the grid on which it is unpaid.
    times: Floats  # [instrument, 4], as for `Claims`; but the first is when all of its growth is known.


class Band:
    """The instruments are the same for every trade. Most cells are never used, so each is laid out on first use."""

    def __init__(
        self,
        name: tuple[str, int],
        indices: Mapping[str, Index],
        region: Region,
        timeline: Timeline,
        knots: Ints,
        columns: Columns,
    ) -> None:
        self.name, self.currency, self.region, self.columns = name, name[0], region, columns
        self._indices, self._paid_by, self._knots = indices, timeline.paid_by, knots
        self._first_instrument: dict[tuple[str | None, tuple[int, ...]], int] = {}
        self._parts = GrowingCsr(), GrowingCsr(), Growing(np.int64), Growing(np.float64)
        self.instruments: Instruments
        self.size = 0

    def instrument_ids(self, index_name: str | None, cells: Ints, each: int) -> Ints:
        """[cell, instrument of the cell], for `cells` [cell, free date] given as the intervals between knots."""
        firsts, new = [], []
        for cell in map(tuple, cells.tolist()):
            firsts.append(self._first_instrument.setdefault((index_name, cell), self.size))
            if firsts[-1] == self.size:
                new.append(cell)
                self.size += each
        if new:
            more, (weights, slots, last_date, times) = self._lay_out(index_name, np.array(new)), self._parts
            self.instruments = Instruments(
                weights.extended(more.weights),
                slots.extended(more.slots),
                last_date.extended(more.last_date),
                times.extended(more.times.ravel()).reshape(-1, 4),
            )
        return np.add.outer(firsts, np.arange(each), dtype=np.int64)

    def _lay_out(self, index_name: str | None, cells: Ints) -> Instruments:
        index = self._indices[index_name] if index_name else None
        positions = design(cells.shape[1]).instruments
        opens, closes = self._knots[cells, None].swapaxes(1, 2), self._knots[cells + 1, None].swapaxes(1, 2)
        days = (opens + (closes - opens) * (1 + positions) / 2).reshape(-1, cells.shape[1])
        times = days[:, free_dates(index)[1]] / DAYS_A_YEAR
        last_date = np.repeat(
            np.searchsorted(self._paid_by, self._knots[cells[:, -1]], side="right") - 1, len(positions)
        )

        weights = []
        for role, curve in self.region.curves.items():
            if role == DISCOUNT:
                weights.append(pillar_weights(curve.pillars, times[:, PAY]))
            elif role == index_name:
                weights.append(
                    pillar_weights(curve.pillars, times[:, START]) - pillar_weights(curve.pillars, times[:, END])
                )
            else:
                weights.append(np.zeros((len(times), len(curve.pillars))))
        slots = self.columns.place(times, last_date, index.overnight if index else None)
        if index and index.overnight:
            times[:, FIXING] = times[:, END]
        return Instruments(from_dense(np.column_stack([*weights, np.ones(len(times))])), slots, last_date, times)

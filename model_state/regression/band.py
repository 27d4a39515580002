"""The basis instruments of one currency and one band of maturities."""

from collections.abc import Mapping
from functools import cache
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.conventions.indices import Index
from model_state.market.claims import END, FIXING
from model_state.market.rate_curves import DISCOUNT
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.sparse import Csr, Growing, GrowingCsr
from model_state.regression import layout
from model_state.regression.columns import Columns
from model_state.regression.design import design
from model_state.regression.region import Region

_KEY_DIGITS = 1 << 16 * np.arange(4)  # A cell as one number: there are fewer knots than days in 101 years.


@cache
def free_dates(index: Index | None) -> tuple[Ints, Ints]:
    """Which of a claim's four dates can differ from the one before, and which of those each of the four equals."""
    differs = [True, False, False, False]
    if index:
        differs = [True, not index.overnight and index.spot_lag > 0, True, index.payment_lag > 0]
    return np.flatnonzero(differs), np.cumsum(differs) - 1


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
        self._indices, self._knots = indices, knots
        self._last_date = np.searchsorted(timeline.paid_by, knots, side="right") - 1  # By the interval of payment.
        self._pillars = {role: np.array(curve.pillars) for role, curve in region.curves.items()}
        *offsets, self._spot = accumulate(map(len, self._pillars.values()), initial=0)
        self._offsets = dict(zip(region.curves, offsets, strict=True))
        self._first_instrument: dict[str | None, dict[int, int]] = {}
        self._parts = GrowingCsr(), GrowingCsr(), Growing(np.int64), Growing(np.float64)
        self.instruments: Instruments
        self.size = 0

    def first_instruments(self, index_name: str | None, cells: Ints) -> Ints:
        """Of each cell, whose others follow it. `cells` [cell, free date] are given as the intervals between knots."""
        known, each = self._first_instrument.setdefault(index_name, {}), len(design(cells.shape[1]).instruments)
        keys = (cells @ _KEY_DIGITS[: cells.shape[1]]).tolist()
        if new := {key: place for place, key in enumerate(keys) if key not in known}:
            more, (weights, slots, last_date, times) = self._lay_out(index_name, cells[list(new.values())]), self._parts
            self.instruments = Instruments(
                weights.extended(more.weights),
                slots.extended(more.slots),
                last_date.extended(more.last_date),
                times.extended(more.times.ravel()).reshape(-1, 4),
            )
            known.update(zip(new, count(self.size, each), strict=False))
            self.size += len(more.times)
        return np.fromiter(map(known.__getitem__, keys), np.int64, len(keys))

    def _lay_out(self, index_name: str | None, cells: Ints) -> Instruments:
        index = self._indices[index_name] if index_name else None
        positions = design(cells.shape[1]).instruments
        times = layout.places(self._knots, cells, positions, free_dates(index)[1]) / DAYS_A_YEAR
        last_date = self._last_date[cells[:, -1]].repeat(len(positions))
        projection, offset = (self._pillars[index_name], self._offsets[index_name]) if index_name else (np.zeros(0), 0)
        weights = layout.weights_of(times, self._pillars[DISCOUNT], projection, offset, self._spot)
        kind = layout.BOND if index is None else layout.OVERNIGHT if index.overnight else layout.TERM
        slots = layout.slots_of(times, last_date, kind, self.columns.slot_layout)
        if kind == layout.OVERNIGHT:
            times[:, FIXING] = times[:, END]
        return Instruments(weights, slots, last_date, times)

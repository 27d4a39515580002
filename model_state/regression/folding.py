"""From coefficients to loadings on the columns, and back. The work is in the instruments held, not all there are."""

from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.compiled import compiled
from model_state.sparse import Csr, row_times


class Fold(NamedTuple):
    """See `Columns`."""

    from_slots: Csr  # [column, slot], once each date's powers are summed over all later dates
    dates: int
    powers: int
    slots: int


@compiled
def fold(
    worth: Floats, loadings: Floats, dates: Ints, rows: Csr, prices: Floats, to_slots: Csr, last_date: Ints, shape: Fold
) -> None:
    """Fills the first three; see `PricedBand.fold`."""
    from_slots, slots = shape.from_slots, np.empty(shape.slots, loadings.dtype)
    for row in range(len(worth)):
        slots[:] = 0
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            instrument = rows.columns[entry]
            held = rows.values[entry] * prices[instrument]
            worth[row] += held
            dates[row] = max(dates[row], last_date[instrument] + 1)
            for link in range(to_slots.starts[instrument], to_slots.starts[instrument + 1]):
                slots[to_slots.columns[link]] += held * to_slots.values[link]
        for slot in range((shape.dates - 1) * shape.powers - 1, -1, -1):
            slots[slot] += slots[slot + shape.powers]
        for column in range(loadings.shape[1]):
            loadings[row, column] = row_times(from_slots, column, slots)


@compiled
def unfold(
    gradients: Floats, rows: Csr, prices: Floats, to_slots: Csr, weights: Csr, shape: Fold, seeds: Floats
) -> None:
    """Fills the first, by running `fold` backward with three seeds; see `PricedBand.gradients`."""
    from_slots, slots = shape.from_slots, np.empty((shape.slots, 3), gradients.dtype)
    for row in range(len(gradients)):
        if row < len(seeds):
            slots[:] = 0
            for column in range(seeds.shape[1]):
                for link in range(from_slots.starts[column], from_slots.starts[column + 1]):
                    for seed in range(3):
                        slots[from_slots.columns[link], seed] += from_slots.values[link] * seeds[row, column, seed]
            for slot in range(shape.powers, shape.dates * shape.powers):
                for seed in range(3):
                    slots[slot, seed] += slots[slot - shape.powers, seed]
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            instrument = rows.columns[entry]
            held = rows.values[entry] * prices[instrument]
            a = b = c = 0 * held
            for link in range(to_slots.starts[instrument], to_slots.starts[instrument + 1]):
                slot, share = to_slots.columns[link], to_slots.values[link]
                a, b, c = a + share * slots[slot, 0], b + share * slots[slot, 1], c + share * slots[slot, 2]
            for link in range(weights.starts[instrument], weights.starts[instrument + 1]):
                place, moved = weights.columns[link], held * weights.values[link]
                gradients[row, 0, place] += moved
                gradients[row, 1, place] += moved * a
                gradients[row, 2, place] += moved * b
                gradients[row, 3, place] += moved * c

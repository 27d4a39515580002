"""From coefficients to loadings on the columns, and back. The work is in the instruments held, not all there are."""

from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.compiled import compiled
from model_state.devices.quads import load_four, store_four
from model_state.sparse import Csr


class Fold(NamedTuple):
    """See `Columns`."""

    from_slots: Csr  # [column, slot], once each date's powers are summed over all later dates
    dates: int
    powers: int
    slots: int


class Routes(NamedTuple):
    """How a band's instruments reach its columns, and depend on the market. See `Instruments` and `Columns`."""

    to_slots: Csr
    weights: Csr
    shape: Fold
    starts: Ints  # [date + 1]: where each date's columns begin


class Coefficients(NamedTuple):
    """Of several trades or netting sets."""

    rows: Csr  # [row, instrument]
    dates: Ints  # [row]: on how many of the first something is unpaid


class Seeds(NamedTuple):
    """Three weightings of the loadings: each is a weight for each date, times the moments on one side.

    They serve the `chosen` rows of some coefficients. A leading axis of one serves them all.
    """

    chosen: Ints
    weights: Floats  # [chosen row, seed, date]
    moments: Floats  # [row, side, column]
    sides: Ints  # [seed]


@compiled
def fold(
    worth: Floats, loadings: Floats, held: Coefficients, prices: Floats, routes: Routes, part: int, parts: int
) -> None:
    """Adds to the first two; see `Device.fold`. Four rows go from slots to columns together."""
    (rows, dates), to_slots, (from_slots, _, powers, count) = held, routes.to_slots, routes.shape
    slots, found = np.empty((count, 4), loadings.dtype), np.zeros((2, 4), loadings.dtype)
    for first in range(4 * part, len(worth), 4 * parts):
        together = min(4, len(worth) - first)
        life = dates[first : first + together].max()
        slots[:] = 0
        for lane in range(together):
            total = worth[first + lane]
            for entry in range(rows.starts[first + lane], rows.starts[first + lane + 1]):
                instrument = rows.columns[entry]
                amount = rows.values[entry] * prices[instrument]
                total += amount
                for link in range(to_slots.starts[instrument], to_slots.starts[instrument + 1]):
                    slots[to_slots.columns[link], lane] += amount * to_slots.values[link]
            worth[first + lane] = total
        for slot in range((life - 1) * powers - 1, -1, -1):
            store_four(slots, slot, load_four(slots, slot) + load_four(slots, slot + powers))
        for column in range(routes.starts[life]):
            running = load_four(found, 1)
            for link in range(from_slots.starts[column], from_slots.starts[column + 1]):
                running = running + load_four(slots, from_slots.columns[link]) * from_slots.values[link]
            store_four(found, 0, running)
            for lane in range(together):
                loadings[first + lane, column] = found[0, lane]


@compiled
def unfold(
    gradients: Floats, held: Coefficients, prices: Floats, routes: Routes, seeds: Seeds, part: int, parts: int
) -> None:
    """Adds to the first, by running `fold` backward; see `Device.unfold`. Today's value rides with the three seeds."""
    rows, to_slots, weights = held.rows, routes.to_slots, routes.weights
    slots, today = np.empty((routes.shape.slots, 4), gradients.dtype), np.zeros(4, gradients.dtype)
    today[0], shared = 1, len(seeds.moments) == 1 and len(seeds.chosen) > 1
    for place in range(part, len(gradients), parts):
        row, own = seeds.chosen[place], gradients[place]
        if not shared or place == part:
            moments, dates = seeds.moments[row % len(seeds.moments)], routes.shape.dates if shared else held.dates[row]
            _seed_slots(slots, seeds.weights[place % len(seeds.weights)], moments, seeds.sides, dates, routes)
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            instrument, running = rows.columns[entry], load_four(today, 0)
            for link in range(to_slots.starts[instrument], to_slots.starts[instrument + 1]):
                running = running + load_four(slots, to_slots.columns[link]) * to_slots.values[link]
            running = running * (rows.values[entry] * prices[instrument])
            for link in range(weights.starts[instrument], weights.starts[instrument + 1]):
                weight = weights.columns[link]
                store_four(own, weight, load_four(own, weight) + running * weights.values[link])


@compiled
def _seed_slots(slots: Floats, weights: Floats, moments: Floats, sides: Ints, dates: int, routes: Routes) -> None:
    (from_slots, _, powers, _), starts = routes.shape, routes.starts
    seeds = np.zeros((starts[dates], 4), slots.dtype)
    for seed, side in enumerate(sides):
        for date in range(min(dates, weights.shape[1])):
            for column in range(starts[date], starts[date + 1]):
                seeds[column, 1 + seed] = weights[seed, date] * moments[side, column]
    slots[:] = 0
    for column in range(len(seeds)):
        own = load_four(seeds, column)
        for link in range(from_slots.starts[column], from_slots.starts[column + 1]):
            slot = from_slots.columns[link]
            store_four(slots, slot, load_four(slots, slot) + own * from_slots.values[link])
    for slot in range(powers, dates * powers):
        store_four(slots, slot, load_four(slots, slot) + load_four(slots, slot - powers))

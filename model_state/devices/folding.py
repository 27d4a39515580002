"""From coefficients to loadings on the columns, and back. The work is in the instruments held, not all there are."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.devices.quads import load_four, store_four
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled, inner
from model_state.numerics.sparse import Csr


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


@inner
def _merge(instruments: NDArray[np.uint32], amounts: Floats, rows: Csr, four: Ints, prices: Floats) -> int:
    """Lists the instruments of up to four rows, with what each row has in each, and counts them.

    Netting sets hold much the same instruments, so four in step cost little more than one.
    """
    (a, a_end), (b, b_end) = _entries(rows, four, 0), _entries(rows, four, 1)
    (c, c_end), (d, d_end), count = _entries(rows, four, 2), _entries(rows, four, 3), 0
    while a < a_end or b < b_end or c < c_end or d < d_end:
        (p, in_p), (q, in_q) = _head(rows, a, a_end), _head(rows, b, b_end)
        (r, in_r), (s, in_s) = _head(rows, c, c_end), _head(rows, d, d_end)
        instruments[count] = least = min(min(p, q), min(r, s))
        price = prices[instruments[count]]
        amounts[count, 0], amounts[count, 1] = (in_p if p == least else 0) * price, (in_q if q == least else 0) * price
        amounts[count, 2], amounts[count, 3] = (in_r if r == least else 0) * price, (in_s if s == least else 0) * price
        a, b, c, d, count = a + (p == least), b + (q == least), c + (r == least), d + (s == least), count + 1
    return count


@inner
def _entries(rows: Csr, four: Ints, lane: int) -> tuple[int, int]:
    return (int(rows.starts[four[lane]]), int(rows.starts[four[lane] + 1])) if lane < len(four) else (0, 0)


@inner
def _head(rows: Csr, entry: int, end: int) -> tuple[int, float]:
    place = np.uint64(min(entry, len(rows.values) - 1))
    return int(rows.columns[place]) + ((entry >= end) << 40), rows.values[place]


@compiled
def fold(
    worth: Floats, loadings: Floats, held: Coefficients, prices: Floats, routes: Routes, part: int, parts: int
) -> None:
    """Fills the first two, which start as zeros; see `Device.fold`."""
    (rows, dates), to_slots, (from_slots, _, powers, count) = held, routes.to_slots, routes.shape
    slots, found, room = np.empty((count, 4), loadings.dtype), np.zeros((2, 4), loadings.dtype), len(prices)
    instruments, amounts, every = np.empty(room, np.uint32), np.empty((room, 4), loadings.dtype), np.arange(len(worth))
    for first in range(4 * part, len(worth), 4 * parts):
        together = min(4, len(worth) - first)
        life, running = dates[first : first + together].max(), load_four(found, 1)
        slots[:] = 0
        for entry in range(_merge(instruments, amounts, rows, every[first : first + together], prices)):
            amount = load_four(amounts, entry)
            running = running + amount
            for link in range(to_slots.starts[instruments[entry]], to_slots.starts[instruments[entry] + 1]):
                slot = to_slots.columns[link]
                store_four(slots, slot, load_four(slots, slot) + amount * to_slots.values[link])
        store_four(found, 0, running)
        for lane in range(together):
            worth[first + lane] = found[0, lane]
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
def unfold_in_fours(
    gradients: Floats, held: Coefficients, prices: Floats, routes: Routes, seeds: Seeds, part: int, parts: int
) -> None:
    """The same for rows that each have seeds of their own. Here a vector's lanes are rows, and not seeds."""
    to_slots, weights, kind, room = routes.to_slots, routes.weights, gradients.dtype, len(prices)
    slots, found = np.empty((routes.shape.slots, 3, 4), kind), np.empty((gradients.shape[1], 4, 4), kind)
    instruments, amounts, nothing = np.empty(room, np.uint32), np.empty((room, 4), kind), np.zeros(4, kind)
    for first in range(4 * part, len(gradients), 4 * parts):
        four, found[:] = seeds.chosen[first : first + 4], 0
        _seed_four_slots(slots, seeds, first, four, held.dates[four].max(), routes)
        for entry in range(_merge(instruments, amounts, held.rows, four, prices)):
            instrument, amount = instruments[entry], load_four(amounts, entry)
            a = b = c = load_four(nothing, 0)
            for link in range(to_slots.starts[instrument], to_slots.starts[instrument + 1]):
                slot, share = 3 * to_slots.columns[link], to_slots.values[link]
                a, b = a + load_four(slots, slot) * share, b + load_four(slots, slot + 1) * share
                c = c + load_four(slots, slot + 2) * share
            a, b, c = a * amount, b * amount, c * amount
            for link in range(weights.starts[instrument], weights.starts[instrument + 1]):
                move, share = 4 * weights.columns[link], weights.values[link]
                store_four(found, move, load_four(found, move) + amount * share)
                _add_three(found, move + 1, a * share, b * share, c * share)
        for lane in range(len(four)):
            for move in range(len(found)):
                for seed in range(4):
                    gradients[first + lane, move, seed] = found[move, seed, lane]


@inner
def _add_three(quads: Floats, index: int, a: Any, b: Any, c: Any) -> None:
    store_four(quads, index, load_four(quads, index) + a)
    store_four(quads, index + 1, load_four(quads, index + 1) + b)
    store_four(quads, index + 2, load_four(quads, index + 2) + c)


@compiled
def _seed_four_slots(slots: Floats, seeds: Seeds, first: int, four: Ints, dates: int, routes: Routes) -> None:
    (from_slots, _, powers, _), starts = routes.shape, routes.starts
    by_column = np.zeros((starts[dates], 3, 4), slots.dtype)
    for lane, row in enumerate(four):
        for seed, side in enumerate(seeds.sides):
            for date in range(dates):
                for column in range(starts[date], starts[date + 1]):
                    by_column[column, seed, lane] = (
                        seeds.weights[first + lane, seed, date] * seeds.moments[row, side, column]
                    )
    slots[:] = 0
    for column in range(len(by_column)):
        a, b, c = (
            load_four(by_column, 3 * column),
            load_four(by_column, 3 * column + 1),
            load_four(by_column, 3 * column + 2),
        )
        for link in range(from_slots.starts[column], from_slots.starts[column + 1]):
            share = from_slots.values[link]
            _add_three(slots, 3 * from_slots.columns[link], a * share, b * share, c * share)
    for place in range(3 * powers, 3 * dates * powers):
        store_four(slots, place, load_four(slots, place) + load_four(slots, place - 3 * powers))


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

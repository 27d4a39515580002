"""Value, condition and average, in one visit to each date's columns while they are in the cache.

Netting sets go five at a time, so that each load of a column serves five sums that stay in registers. A set's sums
are in one fixed order, so its numbers depend neither on which others share its batch nor on the threads.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np

from model_state.devices.cpu.lanes import (
    WIDTH,
    add_where,
    at,
    count_above,
    highest,
    least_above,
    load,
    maximum,
    prefetch,
    spread,
    store,
    store_signs,
    total,
    zero_above,
)
from model_state.devices.device import BLOCKS
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled, in_order, inner

Single = np.float32
TILE = 5
_GUESSES = 8  # After so many, the search for a quantile turns to halving.


class Batch(NamedTuple):
    """All the bands' columns are numbered end to end."""

    addresses: Ints  # [band]: of its columns on the paths
    starts: Ints  # [band, date + 1]: where each date's columns begin
    lives: Ints  # [netting set, band]: on how many of the first dates it holds something there
    loadings: OnDevice  # [netting set, column]
    means: Floats  # [column], over all paths
    options: OnDevice  # [holder, date, path]
    holder: Ints  # [netting set]: its place among those, or −1
    scale: OnDevice  # [date, path]: takes deflated values to those whose quantile is wanted
    widest: int  # The most columns on any date.
    nth: int  # That quantile's place from the top.


class Found(NamedTuple):
    """See `Conditioned`. All start as zeros."""

    owed: OnDevice  # [netting set, date, path / 8]: a bit for each path
    counts: Ints  # [netting set, date]
    blocks: Floats  # [netting set, date, side, block]
    quantiles: Floats  # [netting set, date]
    moments: Floats  # [netting set, side, column]


class _Scratch(NamedTuple):
    values: OnDevice  # [lane of a tile, path]
    rows: Ints  # [3, row]: the addresses of the columns that the tile holds, and of those for each pass to fetch
    columns: Ints  # [row]: their numbers
    weights: OnDevice  # [row, lane]: their loadings
    sums: OnDevice  # [row, lane]: over the conditioning sets
    alive: Ints  # The netting sets that hold something on the date.
    shapes: Floats  # [netting set]; see `_summarise`


@compiled
def condition(found: Found, batch: Batch, values: OnDevice, part: int, parts: int) -> None:
    """On every `parts`-th date. `values` is room for [part, TILE, path]."""
    (sets, dates), widest = found.counts.shape, batch.widest
    rows, by_lane = np.empty((4, widest), np.int64), np.empty((2, widest, TILE), Single)
    alive, shapes = np.empty(sets + TILE, np.int64), np.full(sets, 2.0)
    scratch = _Scratch(values[part], rows[:3], rows[3], by_lane[0], by_lane[1], alive, shapes)
    for date in range(part, dates, parts):
        _on_date(found, batch, scratch, date, min(date + parts, dates))


@inner
def _on_date(found: Found, batch: Batch, scratch: _Scratch, date: int, next_date: int) -> None:
    (values, rows, columns, weights, sums, alive, shapes), (sets, dates) = scratch, found.counts.shape
    count = first = 0
    for place in range(sets):
        if batch.holder[place] >= 0 or _lives_to(batch.lives[place], date):
            for spare in range(TILE):  # The last one fills up its tile.
                alive[count + spare] = place
            count += 1
    tiles = count // TILE + (1 if count % TILE > 2 else count % TILE)
    for number in range(tiles):
        tile = alive[first : first + (TILE if count - first > 2 else 1)]
        own, first = tile[: count - first], first + len(tile)
        used = _gather(rows, columns, weights, batch, tile, date, next_date)
        for row in range(used):  # Each pass fetches its share of the next date's columns, so that none waits.
            turn = row % (2 * tiles) - 2 * number
            rows[1, row], rows[2, row] = rows[int(turn == 0), row], rows[int(turn == 1), row]
        now, ahead = rows[0, :used], rows[2, :used]
        value_five(values, now, rows[1], weights) if len(tile) == TILE else value_one(values, now, rows[1], weights)
        for lane, place in enumerate(own):
            if batch.holder[place] >= 0 and date < batch.options.shape[1]:
                _add(values[lane], batch.options[batch.holder[place], date])
            shapes[place] = _summarise(found, place, date, values[lane], batch.scale[date], batch.nth, shapes[place])
        if len(tile) == TILE:
            _sum_five(sums, now, ahead, found.owed, tile, date)
        else:
            _sum_one(sums, now, ahead, found.owed, tile[0] * dates + date)
        for lane, place in enumerate(own):
            _record(found, batch, place, date, columns[:used], sums, lane)


@inner
def _add(values: OnDevice, more: OnDevice) -> None:
    for path in range(0, len(values), WIDTH):
        store(values, path, load(values, path) + load(more, path))


@inner
def _lives_to(lives: Ints, date: int) -> bool:
    band = 0
    while band < len(lives) and date >= lives[band]:
        band += 1
    return band < len(lives)


@inner
def _gather(rows: Ints, columns: Ints, weights: OnDevice, batch: Batch, tile: Ints, date: int, next_date: int) -> int:
    """Lists the columns that any of the `tile` holds: their addresses now and next, their numbers, and the loadings."""
    used, starts, row_bytes = 0, batch.starts, 4 * batch.scale.shape[1]
    for band in range(len(starts)):
        life = 0
        for place in tile:
            life = max(life, batch.lives[place, band])
        for column in range(starts[band, date], starts[band, date + 1] if date < life else 0):
            columns[used], rows[0, used] = column, batch.addresses[band] + (column - starts[band, 0]) * row_bytes
            rows[1, used] = rows[0, used] + (starts[band, next_date] - starts[band, date]) * row_bytes
            for lane, place in enumerate(tile):
                weights[used, lane] = batch.loadings[place, column]
            used += 1
    return used


@in_order
def value_five(values: OnDevice, rows: Ints, ahead: Ints, weights: OnDevice) -> None:
    paths = values.shape[1]
    for path in range(0, paths, WIDTH):
        a = b = c = d = e = spread(0.0)
        for row in range(len(rows)):
            x, by = load(at(rows[row]), path), weights[row]
            if ahead[row] != rows[row]:
                prefetch(at(ahead[row]), path)
            a, b, c, d, e = a + x * by[0], b + x * by[1], c + x * by[2], d + x * by[3], e + x * by[4]
        store(values, path, a)
        store(values, paths + path, b)
        store(values, 2 * paths + path, c)
        store(values, 3 * paths + path, d)
        store(values, 4 * paths + path, e)


@in_order
def value_one(values: OnDevice, rows: Ints, ahead: Ints, weights: OnDevice) -> None:
    for path in range(0, values.shape[1], WIDTH):
        a = spread(0.0)
        for row in range(len(rows)):
            prefetch(at(ahead[row]), path)
            a = a + load(at(rows[row]), path) * weights[row, 0]
        store(values, path, a)


@in_order
def _sum_five(sums: OnDevice, rows: Ints, ahead: Ints, owed: OnDevice, tile: Ints, date: int) -> None:
    """Each row over the paths of five conditioning sets. Meanwhile the rows `ahead` are fetched."""
    paths = 8 * owed.shape[2]
    here, step = date * paths, owed.shape[1] * paths
    p, q, r = here + tile[0] * step, here + tile[1] * step, here + tile[2] * step
    s, t = here + tile[3] * step, here + tile[4] * step
    for row in range(len(rows)):
        a = b = c = d = e = spread(0.0)
        column, coming = at(rows[row]), at(ahead[row])
        for path in range(0, paths, WIDTH):
            x = load(column, path)
            if ahead[row] != rows[row]:
                prefetch(coming, path)
            a, b = add_where(a, x, owed, p + path), add_where(b, x, owed, q + path)
            c, d = add_where(c, x, owed, r + path), add_where(d, x, owed, s + path)
            e = add_where(e, x, owed, t + path)
        sums[row, 0], sums[row, 1], sums[row, 2] = total(a), total(b), total(c)
        sums[row, 3], sums[row, 4] = total(d), total(e)


@in_order
def _sum_one(sums: OnDevice, rows: Ints, ahead: Ints, owed: OnDevice, place: int) -> None:
    paths = 8 * owed.shape[2]
    for row in range(len(rows)):
        a = spread(0.0)
        for path in range(0, paths, WIDTH):
            prefetch(at(ahead[row]), path)
            a = add_where(a, load(at(rows[row]), path), owed, place * paths + path)
        sums[row, 0] = total(a)


@inner
def _record(found: Found, batch: Batch, place: int, date: int, columns: Ints, sums: OnDevice, lane: int) -> None:
    """The second side is the whole less the first. Where it is empty it gets zero, not the residue of rounding."""
    paths, band = batch.scale.shape[1], 0
    for row, column in enumerate(columns):
        while column >= batch.starts[band, -1]:
            band += 1
        if date < batch.lives[place, band]:
            found.moments[place, 0, column] = owed = sums[row, lane] / paths
            if found.counts[place, date] < paths:
                found.moments[place, 1, column] = batch.means[column] - owed


@inner
def _summarise(found: Found, place: int, date: int, values: OnDevice, scale: OnDevice, nth: int, shape: float) -> float:
    """Takes and returns the quantile over the mean exposure, which changes little from one date to the next."""
    paths, count, top, blocks = len(values), 0, spread(0.0), found.blocks[place, date]
    run, here, mean = paths // BLOCKS, (place * found.owed.shape[1] + date) * paths, 1e-37
    for block in range(BLOCKS):
        above = below = spread(0.0)
        for path in range(block * run, (block + 1) * run, WIDTH):
            value = load(values, path)
            exposure = maximum(value, 0.0)
            above, below = above + exposure, below + (value - exposure)
            count += store_signs(found.owed, here + path, value)
            exposure = exposure * load(scale, path)
            store(values, path, exposure)
            top = maximum(top, exposure)
        blocks[0, block], blocks[1, block] = total(above) * (1 / run), total(below) * (1 / run)
        mean += blocks[0, block] / BLOCKS
    found.counts[place, date] = count
    if count < nth:
        return shape
    found.quantiles[place, date] = quantile = nth_highest(values, nth, count, highest(top), Single(shape * mean))
    return float(quantile / mean)


@inner
def nth_highest(numbers: OnDevice, nth: int, positive: int, high: Any, guess: Any) -> Any:
    """Of numbers from zero to `high`, of which `positive` are above zero. It is exact, whatever the `guess`.

    It looks for a level with just `nth` − 1 above it, by counts, which vectorise where a partial sort cannot. In a tail
    a count's logarithm is nearly straight.
    """
    low, level, wanted = Single(0), guess, log(nth - 0.75)
    at_low, at_high, above_high, tries = log(positive), log(0.2), 0, 0
    while above_high != nth - 1:
        if tries >= _GUESSES or not low < level < high:
            level = low + (high - low) * Single(0.5)
            if not low < level < high:
                break
        count, tries = 0, tries + 1
        for place in range(0, len(numbers), WIDTH):
            count += count_above(load(numbers, place), level)
        if count == nth:
            return _next_above(numbers, level, high)
        if count > nth:
            low, at_low = level, log(count)
        else:
            high, at_high, above_high = level, log(max(count, 0.2)), count
        level = Single(low + (high - low) * (at_low - wanted) / (at_low - at_high))
    top = spread(0.0)
    for place in range(0, len(numbers), WIDTH):
        top = maximum(top, zero_above(load(numbers, place), high))
    return highest(top)


@inner
def _next_above(numbers: OnDevice, level: Any, high: Any) -> Any:
    least = spread(high)
    for place in range(0, len(numbers), WIDTH):
        least = least_above(least, load(numbers, place), level)
    return -highest(least * -1.0)

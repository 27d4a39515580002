"""The operations on paths as compiled loops, in single precision.

Each netting set is summed in one fixed order, so its numbers do not depend on which others share its batch.
"""

from math import prod
from typing import Any

import numpy as np

from model_state.arrays import Floats, Ints, OnDevice
from model_state.compiled import compiled
from model_state.devices import cpu_tables, cpu_tail
from model_state.devices.device import BLOCKS, ColumnTerms, Device, Members, Rows, Sums
from model_state.devices.lanes import (
    WIDTH,
    count_above,
    highest,
    load,
    maximum,
    prefetch,
    spread,
    store,
    total,
    zero_above,
)

Single = np.float32
_CACHE_LINE = 64


def _aligned(*shape: int) -> OnDevice:
    """Not yet filled. A vector that straddles two cache lines costs two loads."""
    raw = np.empty(prod(shape) + _CACHE_LINE // 4, Single)
    first = -raw.__array_interface__["data"][0] % _CACHE_LINE // 4
    return raw[first : first + prod(shape)].reshape(shape)


class Cpu(Device):
    def __init__(self) -> None:
        super().__init__(np, Single)

    def zeros(self, *shape: int) -> OnDevice:
        array = _aligned(*shape)
        array.fill(0)
        return array

    def columns(self, terms: ColumnTerms, first: OnDevice, rate: OnDevice, z: OnDevice) -> Rows:
        data = _aligned(len(terms.slope), first.shape[1])
        _columns(data, terms.starts, terms.slope, terms.offset, terms.since, terms.until, first, rate, z)
        return Rows(data, terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        _accumulate(values, *rows, np.ascontiguousarray(loadings, Single), *members)

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        means = np.zeros((len(members.places), len(rows.data)))
        _project(means, *rows, *members, values, inside, _aligned(2, rows.data.shape[1]))
        return means

    def combine(self, sums: Sums, rows: OnDevice, constants: Floats) -> OnDevice:
        combined = _aligned(len(constants), rows.shape[1])
        cpu_tables.combine(combined, *sums, rows, constants)
        return combined

    def look_up(self, cubics: Floats, places: OnDevice) -> OnDevice:
        found = _aligned(*places.shape)
        cpu_tables.look_up(found, cubics.astype(Single), places)
        return found

    def pull_back(
        self,
        cubics: Floats,
        places: OnDevice,
        scale: OnDevice,
        seeds: OnDevice,
        target: Ints,
        sums: tuple[Sums, Sums],
        rows: OnDevice,
    ) -> tuple[Floats, Floats, Floats]:
        assert len(seeds) == 3  # The compiled loop is unrolled for these, and checks no bounds.
        by_places, by_scale = (np.empty((len(seeds), len(each.rows))) for each in sums)
        found = np.empty((len(seeds), *cubics.shape)), by_places, by_scale
        cpu_tables.pull_back(*found, cubics.astype(Single), places, scale, seeds, target, *sums, rows)
        return found

    def worst(self, losses: OnDevice, count: int) -> OnDevice:
        inside = self.zeros(*losses.shape)
        if count:
            if not np.isfinite(losses.sum()):
                raise FloatingPointError("a loss under a shock is not a finite number")
            cpu_tail.worst(inside, losses, count)
        return inside

    def summarise(self, values: OnDevice, scale: OnDevice, rank: int) -> tuple[OnDevice, Floats, Floats, Floats]:
        shape = values.shape[:2]
        found = np.empty(values.shape, bool), np.zeros(shape), np.zeros((*shape, 2, BLOCKS)), np.zeros(shape)
        _summarise(*found, values, scale, rank, _aligned(values.shape[2]))
        return found


@compiled
def expm1(x: Any) -> Any:
    """A short series for x / 32, doubled five times. Unlike the library's, it vectorises."""
    x = x * Single(1 / 32)
    tail = Single(1 / 24) + x * (Single(1 / 120) + x * (Single(1 / 720) + x * Single(1 / 5040)))
    gain = x + x * x * (Single(1 / 2) + x * (Single(1 / 6) + x * tail))
    for _ in range(5):
        gain = gain * (gain + Single(2))
    return gain


@compiled
def _columns(
    data: OnDevice,
    starts: Ints,
    slope: Floats,
    offset: Floats,
    since: Ints,
    until: Ints,
    first: OnDevice,
    rate: OnDevice,
    z: OnDevice,
) -> None:
    for date in range(len(starts) - 1):
        base, state, out = first[date], rate[date], data[starts[date]]
        for path in range(len(out)):
            out[path] = base[path]
        for column in range(starts[date] + 1, starts[date + 1]):
            out, later, earlier = data[column], z[until[column]], z[since[column]]
            if until[column] > since[column]:
                gain, level = slope[column], offset[column]
                for path in range(len(out)):
                    out[path] = base[path] * Single(gain * (later[path] - earlier[path]) + level)
            else:
                steepness, shift = Single(slope[column]), Single(offset[column])
                for path in range(len(out)):
                    out[path] = base[path] * expm1(steepness * state[path] + shift)


@compiled
def _holding(date: int, dates: Ints, found: Ints) -> int:
    """Puts the members that hold something on `date` in `found`, the last one twice, and counts them."""
    count = 0
    for member in range(len(dates)):
        if date < dates[member]:
            found[count] = found[count + 1] = member
            count += 1
    return count


@compiled
def _accumulate(values: OnDevice, data: OnDevice, starts: Ints, loadings: OnDevice, places: Ints, dates: Ints) -> None:
    """Two members a pass share each load."""
    _, all_dates, paths = values.shape
    members = np.empty(len(places) + 1, np.int64)
    for date in range(dates.max()):
        for pair in range(0, _holding(date, dates, members), 2):
            one, other = members[pair], members[pair + 1]
            here, there = (places[one] * all_dates + date) * paths, (places[other] * all_dates + date) * paths
            ahead = starts[date + 1] * paths
            for path in range(0, paths, WIDTH):
                a, b = load(values, here + path), load(values, there + path)
                prefetch(values, here + paths + path)
                prefetch(values, there + paths + path)
                for row in range(starts[date], starts[date + 1]):
                    if pair == 0:  # The rows are read across, which the processor cannot foresee.
                        prefetch(data, ahead)
                        ahead += WIDTH
                    x = load(data, row * paths + path)
                    a, b = a + x * loadings[one, row], b + x * loadings[other, row]
                store(values, here + path, a)
                store(values, there + path, b)


@compiled
def _project(
    means: Floats,
    data: OnDevice,
    starts: Ints,
    places: Ints,
    dates: Ints,
    values: OnDevice,
    inside: OnDevice,
    weights: OnDevice,
) -> None:
    """Two members and two rows a pass."""
    paths, members = data.shape[1], np.empty(len(places) + 1, np.int64)
    for date in range(dates.max()):
        for pair in range(0, _holding(date, dates, members), 2):
            one, other = members[pair], members[pair + 1]
            for side in range(2):
                place = places[members[pair + side]]
                for path in range(0, paths, WIDTH):
                    weight = spread(1.0)
                    if values is not None:
                        weight = load(values, (place * values.shape[1] + date) * paths + path)
                    if inside is not None:
                        weight = weight * load(inside, (place * inside.shape[1] + date) * paths + path)
                    store(weights, side * paths + path, weight)
            for row in range(starts[date], starts[date + 1], 2):
                next_row = min(row + 1, starts[date + 1] - 1)
                ax = ay = bx = by = spread(0.0)
                for path in range(0, paths, WIDTH):
                    x, y = load(data, row * paths + path), load(data, next_row * paths + path)
                    if pair == 0:
                        prefetch(data, (row + 2) * paths + 2 * path)
                        prefetch(data, (row + 2) * paths + 2 * path + WIDTH)
                    a, b = load(weights, path), load(weights, paths + path)
                    ax, ay, bx, by = ax + a * x, ay + a * y, bx + b * x, by + b * y
                means[one, row], means[one, next_row] = total(ax) / paths, total(ay) / paths
                means[other, row], means[other, next_row] = total(bx) / paths, total(by) / paths


@compiled
def _summarise(
    positive: OnDevice,
    counts: Floats,
    parts: Floats,
    quantiles: Floats,
    values: OnDevice,
    scale: OnDevice,
    rank: int,
    scaled: OnDevice,
) -> None:
    sets, dates, paths = values.shape
    run = paths // BLOCKS
    for place in range(sets):
        for date in range(dates):
            here, count, top = (place * dates + date) * paths, 0, spread(0.0)
            for block in range(BLOCKS):
                above = below = spread(0.0)
                for path in range(block * run, (block + 1) * run, WIDTH):
                    value = load(values, here + path)
                    prefetch(values, here + paths + path)
                    exposure = maximum(value, 0.0)
                    above, below, count = above + exposure, below + (value - exposure), count + count_above(value, 0.0)
                    store(positive, here + path, value)
                    exposure = exposure * load(scale, date * paths + path)
                    store(scaled, path, exposure)
                    top = maximum(top, exposure)
                parts[place, date, 0, block], parts[place, date, 1, block] = total(above) / run, total(below) / run
            counts[place, date] = count
            if count >= paths - rank:
                quantiles[place, date] = _nth_highest(scaled, paths - rank, highest(top))


@compiled
def _nth_highest(numbers: OnDevice, nth: int, high: Any) -> Any:
    """Of numbers from zero to `high`. Bisects on counts, which vectorise where a partial sort cannot."""
    low, middle, count = Single(0), high * Single(0.5), nth
    while count != nth - 1 and low < middle and middle < high:
        count = 0
        for place in range(0, len(numbers), WIDTH):
            count += count_above(load(numbers, place), middle)
        low, high = (middle, high) if count >= nth else (low, middle)
        middle = (low + high) * Single(0.5)
    top = spread(0.0)
    for place in range(0, len(numbers), WIDTH):
        top = maximum(top, zero_above(load(numbers, place), high))
    return highest(top)


CPU = Cpu()

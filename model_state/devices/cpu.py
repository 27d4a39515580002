"""The operations on paths as compiled loops, in single precision.

Each netting set is summed in one fixed order, so its numbers do not depend on which others share its batch.
"""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from model_state.devices import cpu_condition, cpu_products, cpu_tables, cpu_tail
from model_state.devices.calls import Call, Collateral, fill_collateral
from model_state.devices.cpu_condition import TILE, Batch, Found
from model_state.devices.cpu_options import CpuTables
from model_state.devices.device import (
    BLOCKS,
    ColumnTerms,
    Conditioned,
    Device,
    Loaded,
    Members,
    Optioned,
    Rows,
    Sums,
    profiles,
)
from model_state.devices.lanes import (
    WIDTH,
    load,
    prefetch,
    spread,
    store,
    total,
)
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled
from model_state.numerics.threads import THREADS

Single = np.float32
_CACHE_LINE = 64
_SECONDS_A_PRODUCT = 4e-11  # Roughly. It only decides whether a loop is worth sharing among threads.
_NONE, _NO_OPTIONS = np.zeros(0, np.int64), np.zeros((0, 0, 0), Single)


def _address(array: OnDevice) -> int:
    return int(array.__array_interface__["data"][0])


def _aligned(*shape: int) -> OnDevice:
    """Not yet filled. A vector that straddles two cache lines costs two loads."""
    raw = np.empty(prod(shape) + _CACHE_LINE // 4, Single)
    first = -_address(raw) % _CACHE_LINE // 4
    return raw[first : first + prod(shape)].reshape(shape)


def _seconds_to_read(rows: Rows, members: Members) -> float:
    """The first pass waits for memory."""
    return float(_SECONDS_A_PRODUCT * rows.starts[members.dates.max()] * rows.data.shape[1] * (4 + len(members.dates)))


class Cpu(Device):
    def __init__(self) -> None:
        super().__init__(np, Single)
        self.tables = CpuTables(self, _aligned)

    def zeros(self, *shape: int) -> OnDevice:
        array = _aligned(*shape)
        array.fill(0)
        return array

    def columns(self, terms: ColumnTerms, first: OnDevice, rate: OnDevice, z: OnDevice) -> Rows:
        data = _aligned(len(terms.slope), first.shape[1])
        _columns(data, terms.starts, terms.slope, terms.offset, terms.since, terms.until, first, rate, z)
        return Rows(data, terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        loop = partial(_accumulate, values, *rows, np.ascontiguousarray(loadings, Single), *members)
        THREADS.share(loop, _seconds_to_read(rows, members))

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        means = np.zeros((len(members.places), len(rows.data)))
        room = _aligned(THREADS.count, 2, rows.data.shape[1])
        THREADS.share(partial(_project, means, *rows, *members, values, inside, room), _seconds_to_read(rows, members))
        return means

    def cross(self, left: Rows, weights: OnDevice, right: Rows) -> Floats:
        means = np.zeros((len(weights), len(left.data), right.starts[1]))
        room = self.zeros(THREADS.count, TILE, weights.shape[2])
        loop = partial(cpu_products.cross, means, left, np.ascontiguousarray(weights, Single), right, room)
        THREADS.share(loop, _SECONDS_A_PRODUCT * means.size * weights.shape[2])
        return means

    def cross_values(self, left: Rows, loadings: Floats, members: Members, owed: OnDevice, right: Rows) -> Floats:
        means, paths = np.zeros((len(loadings), len(right.starts) - 1, right.starts[1])), left.data.shape[1]
        values = (_address(left.data), left.starts), np.ascontiguousarray(loadings, Single), members
        loop = partial(cpu_products.cross_values, means, *values, owed, right, self.zeros(THREADS.count, TILE, paths))
        THREADS.share(loop, _SECONDS_A_PRODUCT * (means.size + loadings.size) * paths)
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

    def collateral(self, call: Call) -> Collateral:
        found = Collateral(*_aligned(4, *call.value.shape))
        THREADS.share(partial(fill_collateral, found, call), 30 * _SECONDS_A_PRODUCT * call.value.size)
        return found

    def worst(self, losses: OnDevice, count: int) -> OnDevice:
        inside = self.zeros(*losses.shape)
        if count:
            if not np.isfinite(losses.sum()):
                raise FloatingPointError("a loss under a shock is not a finite number")
            cpu_tail.worst(inside, losses, count)
        return inside

    def condition(
        self, bands: Sequence[Loaded], options: Optioned | None, shape: tuple[int, int], scale: OnDevice, rank: int
    ) -> Conditioned:
        (sets, dates), paths = shape, scale.shape[1]
        firsts = [0, *accumulate(len(each.means) for each in bands)]
        starts, lives = np.empty((len(bands), dates + 1), np.int64), np.zeros((sets, len(bands)), np.int64)
        loadings, holder = np.zeros((sets, firsts[-1]), Single), np.full(sets, -1)
        for band, (rows, _, members, own) in enumerate(bands):
            starts[band] = firsts[band] + rows.starts.take(np.arange(dates + 1), mode="clip")
            lives[members.places, band] = members.dates
            loadings[members.places, firsts[band] : firsts[band + 1]] = own
        places, values = options or (_NONE, _NO_OPTIONS)
        holder[places] = np.arange(len(places))
        addresses = np.array([_address(each.rows.data) for each in bands], np.int64)
        means = np.concatenate([_NONE, *(each.means for each in bands)], dtype=float)
        widest = int((starts[:, 1:] - starts[:, :-1]).sum(axis=0).max())
        batch = Batch(addresses, starts, lives, loadings, means, values, holder, scale, widest, paths - rank)
        found = Found(
            np.zeros((*shape, paths // 8), np.uint8),
            np.zeros(shape, np.int64),
            np.zeros((*shape, 2, BLOCKS)),
            np.zeros(shape),
            np.zeros((sets, 2, firsts[-1])),
        )
        loop = partial(cpu_condition.condition, found, batch, _aligned(THREADS.count, TILE, paths))
        THREADS.share(loop, _SECONDS_A_PRODUCT * sets * paths * (2 * firsts[-1] + 20 * dates))
        moments = [
            found.moments[each.members.places, :, a:b] for each, a, b in zip(bands, firsts, firsts[1:], strict=False)
        ]
        return Conditioned(*found[:4], moments, profiles(bands, moments, shape, float))

    def unpack(self, owed: OnDevice) -> OnDevice:
        return np.unpackbits(owed, axis=-1, bitorder="little").view(bool)

    def quantiles(self, values: OnDevice, scale: OnDevice, rank: int) -> Floats:
        return self.condition([], (np.arange(len(values)), values), values.shape[:2], scale, rank).quantiles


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
def _accumulate(
    values: OnDevice, data: OnDevice, starts: Ints, loadings: OnDevice, places: Ints, dates: Ints, part: int, parts: int
) -> None:
    """Two members a pass share each load."""
    _, all_dates, paths = values.shape
    members = np.empty(len(places) + 1, np.int64)
    for date in range(part, dates.max(), parts):
        for pair in range(0, _holding(date, dates, members), 2):
            one, other = members[pair], members[pair + 1]
            here, there = (places[one] * all_dates + date) * paths, (places[other] * all_dates + date) * paths
            ahead = starts[min(date + parts, len(starts) - 1)] * paths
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
    room: OnDevice,
    part: int,
    parts: int,
) -> None:
    """Two members and two rows a pass."""
    weights, paths, members = room[part], data.shape[1], np.empty(len(places) + 1, np.int64)
    for date in range(part, dates.max(), parts):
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


CPU = Cpu()

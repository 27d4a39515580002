"""The CPU as a `Device`: it finds room for each compiled loop, and shares it among the threads.

Each netting set is summed in one fixed order, so its numbers do not depend on which others share its batch.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from math import prod

import numpy as np

from model_state.devices.calls import Call, Collateral, fill_collateral
from model_state.devices.cpu import products, tables, tail
from model_state.devices.cpu.condition import TILE, Batch, Found, condition
from model_state.devices.cpu.options import CpuTables
from model_state.devices.cpu.rows import accumulate, columns, project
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
from model_state.numerics.arrays import Floats, Ints, OnDevice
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
        columns(data, terms.starts, terms.slope, terms.offset, terms.since, terms.until, first, rate, z)
        return Rows(data, terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        loop = partial(accumulate, values, *rows, np.ascontiguousarray(loadings, Single), *members)
        THREADS.share(loop, _seconds_to_read(rows, members))

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        means = np.zeros((len(members.places), len(rows.data)))
        room = _aligned(THREADS.count, 2, rows.data.shape[1])
        THREADS.share(partial(project, means, *rows, *members, values, inside, room), _seconds_to_read(rows, members))
        return means

    def cross(self, left: Rows, weights: OnDevice, right: Rows) -> Floats:
        means = np.zeros((len(weights), len(left.data), right.starts[1]))
        room = self.zeros(THREADS.count, TILE, weights.shape[2])
        loop = partial(products.cross, means, left, np.ascontiguousarray(weights, Single), right, room)
        THREADS.share(loop, _SECONDS_A_PRODUCT * means.size * weights.shape[2])
        return means

    def cross_values(self, left: Rows, loadings: Floats, members: Members, owed: OnDevice, right: Rows) -> Floats:
        means, paths = np.zeros((len(loadings), len(right.starts) - 1, right.starts[1])), left.data.shape[1]
        values = (_address(left.data), left.starts), np.ascontiguousarray(loadings, Single), members
        loop = partial(products.cross_values, means, *values, owed, right, self.zeros(THREADS.count, TILE, paths))
        THREADS.share(loop, _SECONDS_A_PRODUCT * (means.size + loadings.size) * paths)
        return means

    def combine(self, sums: Sums, rows: OnDevice, constants: Floats) -> OnDevice:
        combined = _aligned(len(constants), rows.shape[1])
        tables.combine(combined, *sums, rows, constants)
        return combined

    def look_up(self, cubics: Floats, places: OnDevice) -> OnDevice:
        found = _aligned(*places.shape)
        tables.look_up(found, cubics.astype(Single), places)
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
        tables.pull_back(*found, cubics.astype(Single), places, scale, seeds, target, *sums, rows)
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
            tail.worst(inside, losses, count)
        return inside

    def condition(
        self, bands: Sequence[Loaded], options: Optioned | None, shape: tuple[int, int], scale: OnDevice, rank: int
    ) -> Conditioned:
        (sets, dates), paths = shape, scale.shape[1]
        firsts = [0, *itertools.accumulate(len(each.means) for each in bands)]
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
        loop = partial(condition, found, batch, _aligned(THREADS.count, TILE, paths))
        THREADS.share(loop, _SECONDS_A_PRODUCT * sets * paths * (2 * firsts[-1] + 20 * dates))
        moments = [
            found.moments[each.members.places, :, a:b] for each, a, b in zip(bands, firsts, firsts[1:], strict=False)
        ]
        return Conditioned(*found[:4], moments, profiles(bands, moments, shape, float))

    def unpack(self, owed: OnDevice) -> OnDevice:
        return np.unpackbits(owed, axis=-1, bitorder="little").view(bool)

    def quantiles(self, values: OnDevice, scale: OnDevice, rank: int) -> Floats:
        return self.condition([], (np.arange(len(values)), values), values.shape[:2], scale, rank).quantiles


CPU = Cpu()

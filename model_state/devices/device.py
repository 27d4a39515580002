"""The operations on paths, written plainly for any array namespace. Faster devices override them."""

from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from model_state.devices.calls import Call, Collateral, collateral
from model_state.devices.folding import Coefficients, Routes, Seeds, fold, unfold, unfold_in_fours
from model_state.devices.tables import Tables
from model_state.numerics.arrays import Floats, Ints, OnDevice, ranges
from model_state.numerics.compiled import compiled
from model_state.numerics.sparse import exp_product
from model_state.numerics.threads import THREADS

Kept = TypeVar("Kept")
Optioned: TypeAlias = tuple[Ints, OnDevice]
"""The places in a batch of the netting sets that hold options, and those options' values [set, date, path]."""

BLOCKS = 8
"""Runs of consecutive paths, whose spread gives the Monte Carlo error."""


class Rows(NamedTuple):
    """Functions of the path, a few for each date, end to end."""

    data: OnDevice  # [row, path]
    starts: Ints  # [date + 1]: where each date's rows begin


class Members(NamedTuple):
    """Some of a batch of netting sets."""

    places: Ints  # In the batch.
    dates: Ints  # For each, how many of the first dates to work on.


class ColumnTerms(NamedTuple):
    """For each column; see `regression.columns`. With M a date's first column, the others are

    bonds, M (exp(slope × rate + offset) − 1), and memories, M (slope × (z[until] − z[since]) + offset).
    """

    starts: Ints
    slope: Floats
    offset: Floats
    since: Ints
    until: Ints


class Loaded(NamedTuple):
    """What some netting sets of a batch hold in one band."""

    rows: Rows
    means: OnDevice  # [row], over all paths
    members: Members
    loadings: OnDevice  # [member, row]


class Conditioned(NamedTuple):
    """For a batch of netting sets. The sides are the paths on which a set is worth more than nothing, and the rest."""

    owed: OnDevice  # [netting set, ...]: the first side, for `unpack`
    counts: Ints  # [netting set, date]: its size
    blocks: Floats  # [netting set, date, side, block]: the mean value, with the other side's paths as zeros
    quantiles: Floats  # [netting set, date]
    moments: list[OnDevice]  # For each band, [member, side, row]: likewise the mean of each row
    profiles: Floats  # [netting set, side, date]: the loadings times those


class TangentTerms(NamedTuple):
    """What the columns' derivatives by the volatilities need besides the paths. See `ColumnsOnPaths`."""

    duration: Floats  # [column]
    own: Floats  # [column, parameter], as are the next two
    base: Floats
    whole: Floats  # The derivatives of the means over all paths.


class Sums(NamedTuple):
    """Linear combinations of rows."""

    starts: Ints  # [sum + 1]
    rows: Ints
    weights: Floats


class Device:
    """Arrays with a path axis belong to `xp`, in the precision `real`. `upload` and `download` are the only doors."""

    blurs = False
    """Whether the edges of conditioning sets and of exercise are smoothed enough for a second derivative."""
    paths_at_once = 64
    """So few that their losses under every shock stay in the cache."""

    def __init__(self, xp: ModuleType = np, real: type[np.inexact[Any]] = np.float64) -> None:
        self.xp, self.real = xp, real
        self.host: Any = np.result_type(real, np.float64)
        """The type of results."""
        self.tables = Tables(self)
        """The operations on options."""

    def upload(self, array: NDArray[Any]) -> OnDevice:
        return self.xp.asarray(array)

    def download(self, array: OnDevice) -> Floats:
        return np.asarray(array, dtype=self.host)

    def zeros(self, *shape: int) -> OnDevice:
        return self.xp.zeros(shape, dtype=self.real)

    def resident(self, owner: object, arrays: Kept) -> Kept:
        """An array or nested tuples of them, on the device. They stay for as long as `owner` asks for the same ones."""
        return arrays

    def stacked(self, held: Coefficients, lasting: Sequence[tuple[Any, ...]]) -> Coefficients:
        """`held`, on the device. If its rows will outlast it, they are given as `lasting`, and uploaded only once."""
        return held

    def prices(self, routes: Routes, moves: Floats, known: OnDevice | None) -> OnDevice:
        """[instrument], after the market's `moves`. Those that are `known` come first."""
        new = exp_product(routes.weights, moves, 0 if known is None else len(known))
        return new if known is None else np.concatenate([known, new])

    def fold(self, held: Coefficients, prices: OnDevice, routes: Routes) -> tuple[Floats, OnDevice]:
        """Each row's value today; and its loadings [row, column], which stay on the device."""
        count = len(held.dates)
        found = np.zeros(count, self.host), np.zeros((count, routes.starts[-1]), self.host)
        THREADS.share(partial(fold, *found, held, prices, routes), 2e-8 * len(held.rows.values), (count + 3) // 4)
        return found

    def unfold(self, held: Coefficients, prices: OnDevice, routes: Routes, seeds: Seeds, moves: int) -> Floats:
        """[chosen row, move, 4]: by each of the market's `moves`, of the value today and of three seeded sums."""
        count = len(seeds.chosen)
        gradients, entries = np.zeros((count, moves, 4), self.host), len(held.rows.values) * count / len(held.dates)
        loop = unfold_in_fours if count > 2 and len(seeds.moments) > 1 and gradients.dtype == float else unfold
        THREADS.share(partial(loop, gradients, held, prices, routes, seeds), 2e-8 * entries, count)
        return gradients

    def condition(
        self, bands: Sequence[Loaded], options: Optioned | None, shape: tuple[int, int], scale: OnDevice, rank: int
    ) -> Conditioned:
        """`shape` counts the netting sets and the dates. For the last two, see `quantiles`."""
        paths = scale.shape[1]
        values = self.zeros(*shape, paths)
        if options:
            values[self.upload(options[0]), : options[1].shape[1]] = options[1]
        for rows, _, members, loadings in bands:
            self.accumulate(values, rows, self.download(loadings), members)
        owed, counts, blocks = self.split(values)
        moments = [
            both_sides(
                self.project(rows, members, None, owed), self.download(means)[None], rows, members, counts < paths
            )
            for rows, means, members, _ in bands
        ]
        quantiles = self.quantiles(values, scale, rank)
        return Conditioned(owed, counts, blocks, quantiles, moments, profiles(bands, moments, shape, self.host))

    def split(self, values: OnDevice) -> tuple[OnDevice, Ints, Floats]:
        """The first three of `Conditioned`, from `values` [netting set, date, path]."""
        xp, runs, owed = self.xp, values.reshape(*values.shape[:2], BLOCKS, -1), values > 0
        blocks = xp.stack([xp.maximum(runs, 0).mean(axis=-1), xp.minimum(runs, 0).mean(axis=-1)], axis=-2)
        return owed, self.download(owed.sum(axis=-1)).astype(np.int64), self.download(blocks)

    def unpack(self, owed: OnDevice) -> OnDevice:
        """[..., date, path]: true or false, from some of what `condition` gave."""
        return owed

    def above_zero(self, values: OnDevice) -> OnDevice:
        """Ones and zeros, for `values` [..., path]."""
        return (values > 0).astype(self.real)

    def collateral(self, call: Call) -> Collateral:
        return collateral(call, self.above_zero)

    def worst(self, losses: OnDevice, count: int) -> OnDevice:
        """Ones for each path's `count` largest `losses` [path, shock], and zeros. Ties share the last places."""
        if count == 0:
            return 0 * losses
        xp, place = self.xp, losses.shape[1] - count
        edge = xp.partition(losses, place, axis=1)[:, place, None]
        inside = (losses >= edge).astype(self.real)
        tied = xp.flatnonzero(inside.sum(axis=1) > count)
        beyond, level = losses[tied] > edge[tied], losses[tied] == edge[tied]
        inside[tied] = beyond + level * ((count - beyond.sum(axis=1)) / level.sum(axis=1))[:, None]
        return inside

    def sides(self, owed: OnDevice) -> OnDevice:
        """[(OWED, OWING), ...]: ones and zeros, from a conditioning set that has been unpacked."""
        inside = owed.astype(self.real)
        return self.xp.stack([inside, 1 - inside])

    def columns(self, terms: ColumnTerms, first: OnDevice, rate: OnDevice, z: OnDevice) -> Rows:
        """`first` and `rate` are [date, path], and `z` is [node, path]."""
        upload, date = self.upload, np.repeat(np.arange(len(first)), np.diff(terms.starts))
        slope, offset, of_date = upload(terms.slope[:, None]), upload(terms.offset[:, None]), upload(date)
        memories = slope * (z[upload(terms.until)] - z[upload(terms.since)]) + offset
        is_memory = upload((terms.until > terms.since)[:, None])
        data = first[of_date] * self.xp.where(is_memory, memories, self.xp.expm1(slope * rate[of_date] + offset))
        data[upload(terms.starts[:-1])] = first
        return Rows(data.astype(self.real), terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        """Adds `loadings` [member, row] times `rows` to `values` [netting set, date, path]."""
        places, on_device = self.upload(members.places), self.upload(loadings.astype(self.real))
        for date in range(members.dates.max()):
            own = slice(rows.starts[date], rows.starts[date + 1])
            values[places, date] += on_device[:, own] @ rows.data[own]

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        """[member, row]: the mean of each row times `values`, with the paths that are not `inside` counted as zero.

        Both are [netting set, date, path], and one may be left out.
        """
        places, means = self.upload(members.places), self.zeros(len(members.places), len(rows.data))
        for date in range(members.dates.max()):
            own = slice(rows.starts[date], rows.starts[date + 1])
            weights = 1.0 if values is None else values[places, date]
            if inside is not None:
                weights = weights * inside[places, date].astype(self.real)
            means[:, own] = weights @ rows.data[own].T
        worked_on = np.arange(len(rows.data)) < rows.starts[members.dates, None]
        return np.asarray(self.download(means) * worked_on / rows.data.shape[1])

    def cross(self, left: Rows, weights: OnDevice, right: Rows) -> Floats:
        """[weighting, row of `left`, row of `right` on its date]: the means of their products with `weights`.

        `weights` is [weighting, date, path], perhaps for the first paths only. `right` has as many rows on each date.
        """
        paths, sums = weights.shape[2], self.zeros(len(weights), len(left.data), right.starts[1])
        for date in range(min(weights.shape[1], len(left.starts) - 1)):
            own, others = (slice(each.starts[date], each.starts[date + 1]) for each in (left, right))
            sums[:, own] = (left.data[own, :paths] * weights[:, date, None]) @ right.data[others, :paths].T
        return np.asarray(self.download(sums) / paths)

    def cross_values(self, left: Rows, loadings: Floats, members: Members, owed: OnDevice, right: Rows) -> Floats:
        """[member, date, row of `right`]: likewise for `loadings` times `left`, within each member's set of `owed`."""
        inside = self.unpack(owed)
        values = self.zeros(*inside.shape)
        self.accumulate(values, left, loadings, members)
        return self.project(right, members, values, inside).reshape(len(loadings), len(right.starts) - 1, -1)

    def exposure_tangents(
        self, loaded: Loaded, moments: OnDevice, owed: OnDevice, bond: Rows, rate: Rows, terms: TangentTerms
    ) -> Floats:
        """[member, side, date, parameter]: the derivatives of the profiles that `condition` gave."""
        (rows, _, members, loadings), firsts = loaded, loaded.rows.starts[:-1]
        by_duration = -loadings * terms.duration
        by_duration[:, firsts] = np.add.reduceat(by_duration, firsts, axis=1)
        tangents = np.zeros((len(loadings), 2, len(firsts), bond.starts[1]), self.host)
        tangents[:, 0] = self.cross_values(rows, loadings, members, owed, bond)
        tangents[:, 0, :, : rate.starts[1]] += self.cross_values(rows, by_duration, members, owed, rate)
        _complete(tangents, loadings, moments, rows.starts, *terms[1:])
        return tangents

    def combine(self, sums: Sums, rows: OnDevice, constants: Floats) -> OnDevice:
        """[sum, path]: each of the `sums` of `rows` [row, path], plus its constant."""
        used, places = np.unique(sums.rows, return_inverse=True)
        matrix = np.zeros((len(constants), len(used)), self.real)
        np.add.at(matrix, (ranges(np.diff(sums.starts))[0], places), sums.weights)
        return self.upload(matrix) @ rows[self.upload(used)] + self.upload(constants[:, None].astype(self.real))

    def look_up(self, cubics: Floats, places: OnDevice) -> OnDevice:
        """[entry, path]: `cubics` [entry, interval, power] at `places` [entry, path]. The end intervals go on."""
        _, x, (a, b, c, d) = self._located(cubics, places)
        return a + x * (b + x * (c + x * d))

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
        """Derivatives of the mean over paths of `seeds` [seed, target, path] times `scale` times the tables.

        They are by the `cubics`; and by the weights of two `sums` of `rows`, the one in `places`, the other in the
        logarithm of `scale`. Each has a leading axis over the seeds.
        """
        xp, (entries, intervals, _), paths = self.xp, cubics.shape, places.shape[1]
        interval, x, (a, b, c, d) = self._located(cubics, places)
        weights = seeds[:, self.upload(target)] * scale / paths
        cell = (self.upload(np.arange(entries)[:, None] * intervals) + interval).ravel()

        def binned(terms: OnDevice) -> OnDevice:
            real = xp.bincount(cell, terms.real.ravel(), entries * intervals)
            return real + 1j * xp.bincount(cell, terms.imag.ravel(), len(real)) if terms.dtype.kind == "c" else real

        by_cubics = xp.stack([xp.stack([binned(each * x**power) for power in range(4)], axis=-1) for each in weights])
        by_sums = []
        for each, factor in zip(sums, (b + x * (2 * c + 3 * x * d), a + x * (b + x * (c + x * d))), strict=True):
            owner = self.upload(ranges(np.diff(each.starts))[0])
            by_sums.append(self.download(((weights * factor)[:, owner] * rows[self.upload(each.rows)]).sum(axis=-1)))
        return self.download(by_cubics).reshape(len(seeds), *cubics.shape), by_sums[0], by_sums[1]

    def _located(self, cubics: Floats, places: OnDevice) -> tuple[OnDevice, OnDevice, OnDevice]:
        """Each place's interval, how far into it the place is, and that interval's cubic [power, entry, path]."""
        interval = self.xp.clip(places.real, 0, cubics.shape[1] - 1).astype(self.xp.int64)
        chosen = self.upload(cubics.astype(self.real))[self.upload(np.arange(len(cubics))[:, None]), interval]
        return interval, places - interval, chosen.transpose(2, 0, 1)

    def quantiles(self, values: OnDevice, scale: OnDevice, rank: int) -> Floats:
        """[netting set, date]: the positive part of the `rank`-th lowest of `values` times `scale` [date, path]."""
        ordered = self.xp.partition(values * scale[: values.shape[1]], rank, axis=-1)
        return self.download(self.xp.maximum(ordered[..., rank], 0))


def both_sides(owed: Floats, whole: Floats, rows: Rows, members: Members, sometimes_owing: NDArray[np.bool]) -> Floats:
    """[member, side, row]. The second is the `whole` less the first; where it is empty, zero and not a residue."""
    date = np.minimum(ranges(np.diff(rows.starts))[0], sometimes_owing.shape[1] - 1)
    held = np.arange(owed.shape[1]) < rows.starts[members.dates, None]
    return np.stack([owed, (whole - owed) * (held & sometimes_owing[members.places][:, date])], axis=1)


def profiles(bands: Sequence[Loaded], moments: Sequence[Floats], shape: tuple[int, int], kind: Any) -> Floats:
    found = np.zeros((shape[0], 2, shape[1]), kind)
    for (rows, _, members, loadings), own in zip(bands, moments, strict=True):
        add_by_date(found, members.places, loadings, own, rows.starts)
    return found


@compiled
def _complete(
    tangents: Floats, loadings: Floats, moments: Floats, starts: Ints, own: Floats, base: Floats, whole: Floats
) -> None:
    """Adds the terms that need only the moments. The second side is the whole less the first, if it has any paths."""
    for member in range(len(tangents)):
        for date in range(len(starts) - 1):
            first = starts[date]
            for parameter in range(tangents.shape[3]):
                owed, both = tangents[member, 0, date, parameter], 0 * tangents[0, 0, 0, 0]
                for column in range(first, starts[date + 1]):
                    by_own = own[column, parameter] * moments[member, 0, column]
                    owed += loadings[member, column] * (by_own + base[column, parameter] * moments[member, 0, first])
                    both += loadings[member, column] * whole[column, parameter]
                tangents[member, 0, date, parameter] = owed
                if moments[member, 1, first] != 0:
                    tangents[member, 1, date, parameter] = both - owed


@compiled
def add_by_date(sums: Floats, places: Ints, loadings: Floats, moments: Floats, starts: Ints) -> None:
    """Adds `loadings` [row, column] times `moments` [row or one, side, column] to `sums` [place, side, date]."""
    for row, place in enumerate(places):
        own = moments[row % len(moments)]
        for side in range(len(own)):
            for date in range(min(len(starts) - 1, sums.shape[2])):
                total = sums[place, side, date]
                for column in range(starts[date], starts[date + 1]):
                    total += loadings[row, column] * own[side, column]
                sums[place, side, date] = total

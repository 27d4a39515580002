"""The operations on paths, written plainly for any array namespace. Faster devices override them."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.arrays import Floats, Ints, OnDevice, ranges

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


class Sums(NamedTuple):
    """Linear combinations of rows."""

    starts: Ints  # [sum + 1]
    rows: Ints
    weights: Floats


class Device:
    """Arrays with a path axis belong to `xp`, in the precision `real`. `upload` and `download` are the only doors."""

    blurs = False
    """Whether the edges of conditioning sets and of exercise are smoothed enough for a second derivative."""

    def __init__(self, xp: ModuleType = np, real: type[np.inexact[Any]] = np.float64) -> None:
        self.xp, self.real = xp, real
        self.host: Any = np.result_type(real, np.float64)
        """The type of results."""

    def upload(self, array: NDArray[Any]) -> OnDevice:
        return self.xp.asarray(array)

    def download(self, array: OnDevice) -> Floats:
        return np.asarray(array, dtype=self.host)

    def zeros(self, *shape: int) -> OnDevice:
        return self.xp.zeros(shape, dtype=self.real)

    def above_zero(self, values: OnDevice) -> OnDevice:
        """Ones and zeros, for `values` [..., path]."""
        return (values > 0).astype(self.real)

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
        """[(OWED, OWING), ...]: ones and zeros, from the conditioning set that `summarise` gave."""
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

    def summarise(self, values: OnDevice, scale: OnDevice, rank: int) -> tuple[OnDevice, Floats, Floats, Floats]:
        """For `values` [netting set, date, path]:

        where they are positive; and for each netting set and date, how often, the means of their positive and negative
        parts [side, block], and the positive part of the `rank`-th lowest after multiplying by `scale` [date, path].
        """
        xp, runs = self.xp, values.reshape(*values.shape[:2], BLOCKS, -1)
        parts = xp.stack([xp.maximum(runs, 0).mean(axis=-1), xp.minimum(runs, 0).mean(axis=-1)], axis=-2)
        quantile = xp.maximum(xp.partition(values * scale[: values.shape[1]], rank, axis=-1)[..., rank], 0)
        positive = values > 0
        return positive, self.download(positive.sum(axis=-1)), self.download(parts), self.download(quantile)

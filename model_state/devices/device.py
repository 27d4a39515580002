"""The operations on paths, written plainly for any array namespace. Faster devices override them."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.arrays import Floats, Ints, OnDevice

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


class Device:
    """Arrays with a path axis belong to `xp`, in the precision `real`. `upload` and `download` are the only doors."""

    def __init__(self, xp: ModuleType = np, real: type[np.floating[Any]] = np.float64) -> None:
        self.xp, self.real = xp, real

    def upload(self, array: NDArray[Any]) -> OnDevice:
        return self.xp.asarray(array)

    def download(self, array: OnDevice) -> Floats:
        return np.asarray(array, dtype=np.float64)

    def zeros(self, *shape: int) -> OnDevice:
        return self.xp.zeros(shape, dtype=self.real)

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

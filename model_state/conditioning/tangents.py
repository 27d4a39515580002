"""Exposure's derivatives by the volatilities: the only ones that need more of the paths than the columns' moments."""

import numpy as np
from numpy.typing import NDArray

from model_state.arrays import Floats, OnDevice
from model_state.conditioning.sets import Holding
from model_state.devices.device import both_sides
from model_state.regression.on_paths import ColumnsOnPaths


def exposure_tangents(holding: Holding, inside: OnDevice, sometimes_owing: NDArray[np.bool]) -> Floats:
    """[member, (OWED, OWING), date, parameter]. The last two are for the whole batch."""
    on_paths, members = holding.priced.on_paths, holding.members
    loadings, moments = map(on_paths.device.download, (holding.loadings, holding.moments))
    device, columns, (own, base) = on_paths.device, on_paths.columns, on_paths.own_and_base
    plain = (loadings[:, None] * moments)[..., None] * own + (loadings[:, None] * moments[..., on_paths.first])[
        ..., None
    ] * base
    tangents = np.add.reduceat(plain, columns.starts[:-1], axis=2)

    by_duration = -loadings * on_paths.duration
    by_duration[:, columns.starts[:-1]] = np.add.reduceat(by_duration, columns.starts[:-1], axis=1)
    for rows, weights in zip(on_paths.tangents, (loadings, by_duration), strict=True):
        values = device.zeros(*inside.shape)
        device.accumulate(values, on_paths.rows, weights, members)
        owed, whole = (device.project(rows, members, values, each) for each in (inside, None))
        sides = both_sides(owed, whole, rows, members, sometimes_owing)
        tangents[..., : rows.starts[1]] += sides.reshape(*tangents.shape[:3], -1)
    return np.asarray(tangents)


def column_tangents(on_paths: ColumnsOnPaths, weights: OnDevice, moments: Floats) -> Floats:
    """[weighting, column, parameter]: the same for each column of one netting set, as its allocation needs.

    `weights` [weighting, date, path] gave the `moments`. They may be for the first paths only.
    """
    device, columns, (own, base) = on_paths.device, on_paths.columns, on_paths.own_and_base
    (bond, rate), data = on_paths.tangents, on_paths.rows.data[:, : weights.shape[2]]
    by_bond, by_rate = (device.zeros(len(weights), columns.count, rows.starts[1]) for rows in (bond, rate))
    for date in range(min(weights.shape[1], columns.dates)):
        these = slice(columns.starts[date], columns.starts[date + 1])
        sides = data[these] * weights[:, date, None]
        for sums, rows in ((by_bond, bond), (by_rate, rate)):
            sums[:, these] = sides @ rows.data[rows.starts[date] : rows.starts[date + 1], : data.shape[1]].T

    tangents, by_rate = (device.download(sums) / data.shape[1] for sums in (by_bond, by_rate))
    tangents[..., : by_rate.shape[-1]] -= on_paths.duration[:, None] * (by_rate + by_rate[:, on_paths.first])
    return np.asarray(tangents + own * moments[..., None] + base * moments[:, on_paths.first, None])

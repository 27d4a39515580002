"""The columns averaged over each conditioning set. After this, nothing needs the paths.

Paths outside a set count as zero. The second set is the whole less the first; where it is empty, it gets zero and not
the residue of rounding.
"""

import numpy as np
from numpy.typing import NDArray

from model_state.arrays import Floats, Ints, OnDevice
from model_state.compiled import compiled
from model_state.conditioning.sets import OWED, OWING, ConditioningSets, Holding
from model_state.regression.on_paths import ColumnsOnPaths


def conditional_moments(holding: Holding, sets: ConditioningSets) -> Floats:
    """[member, (OWED, OWING), column]."""
    on_paths, members, _ = holding
    owed = on_paths.device.project(on_paths.rows, members, None, sets.owed)
    return _both_sides(owed, on_paths.means[None], on_paths.rows.starts, *members, sets.sometimes_owing)


def exposure_tangents(holding: Holding, sets: ConditioningSets, moments: Floats) -> Floats:
    """[member, (OWED, OWING), date, parameter]: the exposure's derivatives by the volatilities."""
    on_paths, members, loadings = holding
    device, columns, (own, base) = on_paths.device, on_paths.columns, on_paths.own_and_base
    plain = (loadings[:, None] * moments)[..., None] * own + (loadings[:, None] * moments[..., on_paths.first])[
        ..., None
    ] * base
    tangents = np.add.reduceat(plain, columns.starts[:-1], axis=2)

    by_duration = -loadings * on_paths.duration
    by_duration[:, columns.starts[:-1]] = np.add.reduceat(by_duration, columns.starts[:-1], axis=1)
    for rows, weights in zip(on_paths.tangents, (loadings, by_duration), strict=True):
        values = device.zeros(*sets.owed.shape)
        device.accumulate(values, on_paths.rows, weights, members)
        owed, whole = (device.project(rows, members, values, inside) for inside in (sets.owed, None))
        sides = _both_sides(owed, whole, rows.starts, *members, sets.sometimes_owing)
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


@compiled
def _both_sides(
    owed: Floats, whole: Floats, starts: Ints, places: Ints, dates: Ints, sometimes_owing: NDArray[np.bool]
) -> Floats:
    """[member, (OWED, OWING), row]. `whole` is [member, row], or one row for all members."""
    sides = np.zeros((len(owed), 2, owed.shape[1]), owed.dtype)
    for member in range(len(owed)):
        for date in range(dates[member]):
            for row in range(starts[date], starts[date + 1]):
                sides[member, OWED, row] = owed[member, row]
                if sometimes_owing[places[member], date]:
                    sides[member, OWING, row] = whole[member % len(whole), row] - owed[member, row]
    return sides

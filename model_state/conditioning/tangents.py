"""Exposure's derivatives by the volatilities: the only ones that need more of the paths than the columns' moments."""

from collections.abc import Sequence

import numpy as np

from model_state.arrays import Floats, Ints, OnDevice
from model_state.compiled import compiled
from model_state.conditioning.sets import OWED, OWING, Holding
from model_state.regression.on_paths import ColumnsOnPaths


def exposure_tangents(holding: Holding, owed: OnDevice) -> Floats:
    """[member, (OWED, OWING), date, parameter]. `owed` is the whole batch's. See `ColumnsOnPaths` for the terms."""
    on_paths, members = holding.priced.on_paths, holding.members
    device, starts, (bond, rate) = on_paths.device, on_paths.columns.starts, on_paths.tangents
    loadings, moments = map(device.download, (holding.loadings, holding.moments))
    by_duration = -loadings * on_paths.duration
    by_duration[:, starts[:-1]] = np.add.reduceat(by_duration, starts[:-1], axis=1)

    tangents = np.zeros((len(loadings), 2, len(starts) - 1, bond.starts[1]), device.host)
    tangents[:, OWED] = device.cross_values(on_paths.rows, loadings, members, owed, bond)
    tangents[:, OWED, :, : rate.starts[1]] += device.cross_values(on_paths.rows, by_duration, members, owed, rate)
    _complete(tangents, loadings, moments, starts, *on_paths.own_and_base, on_paths.mean_tangents)
    return tangents


@compiled
def _complete(
    tangents: Floats, loadings: Floats, moments: Floats, starts: Ints, own: Floats, base: Floats, whole: Floats
) -> None:
    """Adds the terms that need only the moments. The second side is the whole less the first, if it has any paths."""
    for member in range(len(tangents)):
        for date in range(len(starts) - 1):
            first = starts[date]
            for parameter in range(tangents.shape[3]):
                owed, both = tangents[member, OWED, date, parameter], 0 * tangents[0, 0, 0, 0]
                for column in range(first, starts[date + 1]):
                    by_own = own[column, parameter] * moments[member, OWED, column]
                    owed += loadings[member, column] * (by_own + base[column, parameter] * moments[member, OWED, first])
                    both += loadings[member, column] * whole[column, parameter]
                tangents[member, OWED, date, parameter] = owed
                if moments[member, OWING, first] != 0:
                    tangents[member, OWING, date, parameter] = both - owed


def side_tangents(on_paths: ColumnsOnPaths, owed: Sequence[OnDevice], moments: Floats) -> Floats:
    """[netting set, (OWED, OWING), column, parameter]: the same for each column, as an allocation needs."""
    weights = on_paths.device.zeros(len(owed), max(map(len, owed)), owed[0].shape[1])
    for place, each in enumerate(owed):
        weights[place, : len(each)] = each
    inside = on_paths.weighted_tangents(weights, moments[:, OWED])
    outside = (on_paths.mean_tangents - inside) * (moments[:, OWING, on_paths.first, None] != 0)
    return np.stack([inside, outside], axis=1)

"""Exposure's derivatives by the volatilities: the only ones that need more of the paths than the columns' moments."""

from collections.abc import Sequence

import numpy as np

from model_state.conditioning.sets import OWED, OWING, Holding
from model_state.devices.device import Loaded
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.on_paths import ColumnsOnPaths


def exposure_tangents(holding: Holding, owed: OnDevice) -> Floats:
    """[member, (OWED, OWING), date, parameter]. `owed` is the whole batch's. See `ColumnsOnPaths` for the terms."""
    on_paths = holding.priced.on_paths
    loaded = Loaded(on_paths.rows, on_paths.means, holding.members, holding.loadings)
    return on_paths.device.exposure_tangents(loaded, holding.moments, owed, *on_paths.tangents, on_paths.tangent_terms)


def side_tangents(on_paths: ColumnsOnPaths, owed: Sequence[OnDevice], moments: Floats) -> Floats:
    """[netting set, (OWED, OWING), column, parameter]: the same for each column, as an allocation needs."""
    weights = on_paths.device.zeros(len(owed), max(map(len, owed)), owed[0].shape[1])
    for place, each in enumerate(owed):
        weights[place, : len(each)] = each
    inside = on_paths.weighted_tangents(weights, moments[:, OWED])
    outside = (on_paths.mean_tangents - inside) * (moments[:, OWING, on_paths.first, None] != 0)
    return np.stack([inside, outside], axis=1)

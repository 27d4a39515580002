"""The columns averaged over each conditioning set. After this, nothing needs the paths."""

from dataclasses import dataclass

import numpy as np

from model_state.arrays import Device, Floats, OnDevice
from model_state.conditioning.sets import OWED, OWING, Holding


@dataclass(frozen=True)
class Moments:
    """One netting set's, in one band. Paths outside a conditioning set count as zero."""

    values: Floats  # [(OWED, OWING), column]
    tangents: Floats | None  # [(OWED, OWING), column, parameter]: of the derivatives by calibrated volatilities


def conditional_moments(holding: Holding, owed: OnDevice, device: Device) -> list[Moments]:
    """One for each of the holding's members. `owed` is [netting set of the batch, date, path]."""
    on_paths, members, _, dates = holding
    xp, columns, paths = device.xp, on_paths.columns, on_paths.paths
    values = xp.zeros((len(members), 2, columns.count))
    parameters = len(paths.rates.values) + len(paths.fx.values) if paths.calibrated else 0
    tangents = xp.zeros((len(members), 2, columns.count, parameters))

    for tile in columns.tiles:
        if not (holding_on := np.flatnonzero(dates > tile.dates.start)).size:
            break
        mask = owed[device.upload(members[holding_on]), tile.dates]  # [member, date, path]
        inside = mask.astype(xp.float64)
        # The second set is the whole less the first. Where it is empty, it gets zero and not rounding's residue.
        sometimes_owing = ~mask.all(axis=-1, keepdims=True)
        first = (inside.transpose(1, 0, 2) @ on_paths.values(tile).transpose(0, 2, 1)).transpose(1, 0, 2)
        first /= mask.shape[-1]
        rows = device.upload(holding_on)
        values[rows, OWED, tile.columns] = first.reshape(len(first), -1)
        values[rows, OWING, tile.columns] = ((on_paths.means(tile) - first) * sometimes_owing).reshape(len(first), -1)
        for place, member in enumerate(holding_on.tolist() if parameters else ()):
            first = on_paths.mean_tangents(tile, inside[place])
            second = (on_paths.mean_tangents(tile) - first) * sometimes_owing[place, ..., None]
            tangents[member, :, tile.columns] = xp.stack([first, second]).reshape(2, -1, parameters)

    on_host = zip(device.download(values), device.download(tangents), strict=True)
    return [Moments(value, tangent if parameters else None) for value, tangent in on_host]

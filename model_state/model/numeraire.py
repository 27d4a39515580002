"""The base currency's bank account."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model_state.market.parameters import Curve
from model_state.model.paths import Paths, Tangents
from model_state.numerics.arrays import Floats, OnDevice


@dataclass(frozen=True, eq=False)
class Numeraire:
    """On the grid it is `on_paths` [date, path] over `discount` [date]."""

    on_paths: OnDevice
    discount: Floats
    curve: Curve
    paths: Paths
    tangents: Tangents

    @cached_property
    def cash(self) -> OnDevice:
        """[date, path]: one unit, deflated."""
        device = self.paths.device
        return device.upload(self.discount[:, None].astype(device.real)) / self.on_paths


def numeraire(curve: Curve, paths: Paths, last: Numeraire | None) -> Numeraire:
    """`last` itself if nothing has moved, and otherwise as much of it as holds."""
    if last and last.curve is curve and last.paths is paths:
        return last
    times = paths.unit.timeline.grid_times
    h = paths.unit.model.h(times)
    tangents = last.tangents if last and last.paths.has_pieces_of(paths) else paths.tangents(h)
    # In a wild model the bond underflows.
    on_paths = last.on_paths if last and last.paths is paths else 1 / (paths.bond(tangents, h) + 1e-25)
    return Numeraire(on_paths, np.exp(curve.log_at(times)), curve, paths, tangents)

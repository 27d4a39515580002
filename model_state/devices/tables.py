"""A device's operations on a whole batch of options, written plainly: a table at a time, in any precision.

A row is a netting set or a trade. Its numbers do not depend on the other rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from model_state.numerics.arrays import Floats, OnDevice

if TYPE_CHECKING:
    from model_state.devices.device import Device
    from model_state.options.positions import Holdings

SEEDS = 3
"""One for each adjustment."""


class Sided(NamedTuple):
    """Seeds that are one number on each date and side of a conditioning set."""

    owed: OnDevice  # [date, path]
    weights: Floats  # [seed, (OWED, OWING), date]


class PulledBack(NamedTuple):
    """Of one row."""

    profile: Floats  # [(OWED, OWING), date]: the mean value on each side. Zero unless the seeds are `Sided`.
    gradients: list[Floats]  # For each position, [seed, market's vector].


class Tables:
    def __init__(self, device: Device) -> None:
        self.device = device

    def today(self, rows: Sequence[Holdings]) -> list[list[tuple[float, Floats]]]:
        """Each position's value, and its gradient by the market's vector. It needs no paths, so the host does it."""
        found = ([position.as_of_today(scene) for position, scene in row] for row in rows)
        return [[(each.values(1)[0, 0], each.gradient(np.ones((1, 1, 1)))[0]) for each in row] for row in found]

    def values(self, rows: Sequence[Holdings], dates: int, paths: int) -> OnDevice:
        """[row, date, path], deflated. Today's are left at zero."""
        values = self.device.zeros(len(rows), dates, paths)
        for total, row in zip(values, rows, strict=True):
            for position, scene in row:
                for options in position.on_paths(scene):
                    total += options.values(dates)
        return values

    def pull_back(self, rows: Sequence[Holdings], seeds: Sequence[Sided | OnDevice]) -> list[PulledBack]:
        """Of the mean over paths of each row's `seeds` [seed, date, path] times its values, summed over dates."""
        return list(map(self._pulled_back, rows, seeds))

    def _pulled_back(self, row: Holdings, seeds: Sided | OnDevice) -> PulledBack:
        device, sides = self.device, None
        if isinstance(seeds, Sided):
            sides = device.sides(seeds.owed)
            weights = device.upload(seeds.weights[..., : len(seeds.owed), None].astype(device.real))
            seeds = weights[:, 0] * sides[0] + weights[:, 1] * sides[1]
        profile, gradients = np.zeros((2, seeds.shape[1]), device.host), []
        for position, scene in row:
            gradients.append(np.zeros((len(seeds), len(position.underlyings.anchor)), device.host))
            for options in position.on_paths(scene):
                gradients[-1] += options.gradient(seeds)
                if sides is not None:
                    profile += device.download((options.values(seeds.shape[1]) * sides).mean(axis=-1))
        return PulledBack(profile, gradients)

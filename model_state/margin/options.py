"""Options under a shock.

A shock scales an entry's deflator and shifts its ratio. So each table is probed at a few shifts, and a shock is a blend
of the probes. What a twist of the curve does beyond that comes from the table's features, to first order.
"""

from collections.abc import Iterator
from copy import copy
from functools import lru_cache

import numpy as np
import scipy  # Its submodules load on first use.

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.devices.device import Device
from model_state.margin.shocks import Shocks
from model_state.market.parameters import Curve, pillar_weights
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.options.fitting import Table
from model_state.options.gaussians import Legs
from model_state.options.on_paths import Scene, TableOnPaths, by_group
from model_state.options.sheet import VOLATILITY_POWERS, Sheet

# Over many paths the blend's errors cancel. Today there is one, and an option near expiry is all but a kink.
_PROBES, _PROBES_TODAY = 9, 65


class ShockedSheet:
    """All that a netting set holds on one sheet. Entries on one date that shocks move alike form a group."""

    def __init__(self, sheet: Sheet, grid: Ints, shocks: Shocks, largest: Floats, device: Device, paths: int) -> None:
        """`largest` are the moves at the largest scale that they can have."""
        self._sheet, self._device, seen = sheet, device, grid[sheet.target]
        self.drivers = tuple(dict.fromkeys(driver for legs in sheet.legs for driver in legs.drivers))
        self.dates = int(sheet.target.max()) + 1
        alike = np.column_stack([sheet.target, *(_loadings(legs, seen, shocks) for legs in sheet.legs)])
        groups, self.group = np.unique(alike.round(12), axis=0, return_inverse=True)
        self._starts = np.searchsorted(groups[:, 0], np.arange(self.dates + 1))
        self._scale, self._shift = np.split(groups[:, 1:], 2, axis=1)
        count = 1 if sheet.is_constant else _PROBES if self.dates > 1 else _PROBES_TODAY
        self._offsets = _offsets(self._shift @ largest.T, count)

        by_feature = _feature_moves(sheet, seen, shocks)
        self._twisted = np.flatnonzero(by_feature.any(axis=(0, 1)))
        self._by_feature = by_feature[..., self._twisted]
        self.in_tail = device.zeros(len(self._offsets) + len(self._twisted), len(groups), paths)
        """[probe, group, path]: the probes' values, until `keep` replaces them with their weights in the tail."""

    def probes(self, coefficients: Floats, scene: Scene) -> Iterator[TableOnPaths]:
        for offset in self._offsets:
            yield TableOnPaths(Table(self._sheet, coefficients), scene, offset[self.group])
        plain, first = copy(self._sheet), VOLATILITY_POWERS + 1
        plain.features = plain.features[:0]
        for moves in self._by_feature.transpose(2, 0, 1):
            nodes = np.pad(moves[:, None] @ coefficients[:, first:], ((0, 0), (0, first - 1), (0, 0)))
            yield TableOnPaths(Table(plain, nodes), scene)

    def add(self, probes: list[TableOnPaths], gates: OnDevice | None) -> None:
        for total, probe in zip(self.in_tail, probes, strict=True):
            values = probe.values()
            total += by_group(self._device, self.group, len(total), values if gates is None else values * gates)

    def holdings(self, date: int) -> OnDevice:
        """[probe and group, path]."""
        return self.in_tail[:, self._on(date)].reshape(-1, self.in_tail.shape[2])

    def changes(self, date: int, moves: Floats) -> Floats:
        """[probe and group, shock]."""
        groups = self._on(date)
        scale = np.exp(self._scale[groups] @ moves.T)
        if self._sheet.is_constant:
            return np.asarray(scale - 1)
        blend, probes = np.empty((len(self._offsets), *scale.shape)), np.eye(len(self._offsets))
        for group, (offsets, shift) in enumerate(zip(self._offsets.T[groups], self._shift[groups], strict=True)):
            blend[:, group] = scale[group] * scipy.interpolate.CubicSpline(offsets, probes)(moves @ shift).T
        blend[len(probes) // 2] -= 1
        return np.concatenate([blend, scale * moves.T[self._twisted, None]]).reshape(-1, len(moves))

    def keep(self, date: int, mean_changes: OnDevice) -> None:
        self.in_tail[:, self._on(date)] = mean_changes.reshape(len(self.in_tail), -1, self.in_tail.shape[2])

    def _on(self, date: int) -> slice:
        return slice(self._starts[date], self._starts[date + 1])


class ShockedTable:
    """Stands in for a `TableOnPaths`. Its values are the table's mean changes over the tail."""

    def __init__(self, table: Table, scene: Scene, shocked: ShockedSheet) -> None:
        self.sheet, self.probes, self._shocked = table.sheet, list(shocked.probes(table.coefficients, scene)), shocked
        self._group = scene.device.upload(shocked.group)

    def values(self) -> OnDevice:
        return sum(probe.values() * weights for probe, weights in self._weighted())

    def gradient(self, seeds: OnDevice, gates: OnDevice | None = None) -> Floats:
        found = [probe.gradient(seeds, each if gates is None else each * gates) for probe, each in self._weighted()]
        return np.asarray(np.sum(found, axis=0))

    def _weighted(self) -> Iterator[tuple[TableOnPaths, OnDevice]]:
        return zip(self.probes, (each[self._group] for each in self._shocked.in_tail), strict=True)


def _offsets(shifts: Floats, count: int) -> Floats:
    """[probe, group]: they span `shifts` [group, shock], and are closest together where most of those are."""
    usual = 2 * np.abs(shifts).mean(axis=1) + 1e-12
    steps = (np.arange(count) - count // 2) / max(count // 2, 1)
    return np.asarray(usual * np.sinh(steps[:, None] * np.arcsinh(np.abs(shifts).max(axis=1) / usual + 1e-3)))


def _loadings(legs: Legs, seen: Ints, shocks: Shocks) -> Floats:
    """[entry, column of the shocks]."""
    total, years = np.zeros((len(seen), shocks.moves.shape[1])), (legs.days - seen[:, None]) / DAYS_A_YEAR
    for driver in dict.fromkeys(legs.drivers):
        own = np.array(legs.drivers) == driver
        total += np.einsum("el,elc->ec", legs.weights[:, own], shocks.loadings(driver, years[:, own]))
    return total


def _feature_moves(sheet: Sheet, seen: Ints, shocks: Shocks) -> Floats:
    """[entry, feature, column of the shocks]."""
    underlyings, (days, of_entry) = sheet.underlyings, np.unique(seen, return_inverse=True)
    moves = np.zeros((len(days), len(underlyings.anchor), shocks.moves.shape[1]))
    for key, curve in underlyings.anchors.items():
        if isinstance(curve, Curve) and len(sheet.features):
            driver = underlyings.driver_of(key)
            moves[:, underlyings.place[key]] = [
                _on_pillars(curve.pillars, day, driver, shocks) for day in days.tolist()
            ]
    return np.asarray(moves[:, sheet.features][of_entry])


@lru_cache(maxsize=4096)
def _on_pillars(pillars: tuple[float, ...], day: int, driver: str, shocks: Shocks) -> Floats:
    """[pillar, column]: the move of today's curve that comes nearest to a shock on a later day."""
    years = np.arange(0, max(pillars[-1] - day / DAYS_A_YEAR, 5), 1 / 12)
    weights = 1 / (1 + years[:, None])
    design = weights * pillar_weights(pillars, day / DAYS_A_YEAR + years)
    return np.asarray(np.linalg.lstsq(design, weights * shocks.loadings(driver, years), rcond=1e-6)[0], float)

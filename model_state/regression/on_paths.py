"""A band's columns on the paths, and their derivatives by the volatilities."""

from functools import cached_property

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.model.paths import Paths
from model_state.regression.columns import Columns, Tile


class ColumnsOnPaths:
    """Lasts until a volatility changes. Each tile is built when a netting set first reaches its dates."""

    def __init__(self, columns: Columns, paths: Paths) -> None:
        self.columns, self.paths, self._device = columns, paths, paths.unit.device
        self._node = paths.unit.timeline.grid_nodes
        self._values: dict[int, tuple[OnDevice, OnDevice]] = {}
        self._tangents: dict[int, tuple[OnDevice, OnDevice]] = {}
        self._mean_tangents: dict[int, OnDevice] = {}

    @cached_property
    def _variance_gradient(self) -> Floats:
        """[column, parameter]: of Var Y."""
        columns, covariances = self.columns, self.paths.covariance_gradients
        h, epsilon = columns.h[:, None], columns.epsilon[:, None]
        zz, zy, yy = covariances[:, self._node[columns.date]]
        recent_zz, recent_zy = covariances[:2, columns.until] - covariances[:2, columns.since]
        return np.asarray(yy - 2 * h * zy + h**2 * zz + epsilon * ((epsilon + 2 * h) * recent_zz - 2 * recent_zy))

    def values(self, tile: Tile) -> OnDevice:
        """[date, column, path]."""
        return self._built(tile)[0]

    def means(self, tile: Tile) -> OnDevice:
        """[date, column], over all paths."""
        return self._built(tile)[1]

    def _built(self, tile: Tile) -> tuple[OnDevice, OnDevice]:
        if tile.dates.start not in self._values:
            upload, now = self._device.upload, self._device.upload(self._node[tile.dates])
            exponent = upload(-tile.of(self.columns.h)[..., None]) * self.paths.z[now][:, None]
            exponent += self.paths.y[now][:, None]
            exponent[:, tile.bonds :] -= self._remembered(tile, self.paths.z)
            exponent -= upload(self.paths.variance(tile.of(self._variance_gradient))[..., None] / 2)
            values = self._device.xp.exp(exponent, out=exponent)
            self._values[tile.dates.start] = values, values.mean(axis=-1)
        return self._values[tile.dates.start]

    def _remembered(self, tile: Tile, z: OnDevice) -> OnDevice:
        """[date, memory, path]: ε (z(until) − z(since))."""
        columns, upload = self.columns, self._device.upload
        until, since = (upload(tile.of(nodes)[:, tile.bonds :]) for nodes in (columns.until, columns.since))
        return upload(tile.of(columns.epsilon)[:, tile.bonds :, None]) * (z[until] - z[since])

    def mean_tangents(self, tile: Tile, inside: OnDevice | None = None) -> OnDevice:
        """[date, column, parameter]: each column's mean derivative, counting only paths `inside` [date, path]."""
        if inside is not None:
            return self._mean_tangent(tile, self.values(tile) * inside[:, None])
        if tile.dates.start not in self._mean_tangents:
            self._mean_tangents[tile.dates.start] = self._mean_tangent(tile, self.values(tile))
        return self._mean_tangents[tile.dates.start]

    def _mean_tangent(self, tile: Tile, values: OnDevice) -> OnDevice:
        """A column's derivative is itself times ∂Y − ½ ∂Var Y."""
        xp, upload, paths, pieces = self._device.xp, self._device.upload, self.paths, len(self.paths.rates.values)
        if tile.dates.start not in self._tangents:
            states = paths.tangents(self._node[tile.dates])
            with_ones = xp.concatenate([states, xp.ones_like(states[:, :1])], axis=1)
            self._tangents[tile.dates.start] = with_ones, self._remembered(tile, paths.unit.running_sums[0])
        states, remembered = self._tangents[tile.dates.start]

        sums = values @ states.transpose(0, 2, 1)
        by_z, total = sums[..., :pieces], sums[..., pieces:-1]
        total -= sums[..., -1:] * upload(tile.of(self._variance_gradient) / 2)
        total[..., :pieces] -= upload(tile.of(self.columns.h)[..., None]) * by_z
        piece = paths.rates_piece[tile.of(self.columns.since)[:, tile.bonds :]]  # No memory straddles a break.
        by_memory = xp.einsum("dmp,dmp->dm", values[:, tile.bonds :], remembered)
        total[:, tile.bonds :, :pieces] -= by_memory[..., None] * upload(piece[..., None] == np.arange(pieces))
        return total / values.shape[-1]

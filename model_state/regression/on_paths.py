"""A band's columns on the paths, and what is needed to differentiate them by the volatilities."""

from functools import cached_property

import numpy as np

from model_state.devices.device import ColumnTerms, Members, Rows, TangentTerms
from model_state.model.paths import Paths, Tangents
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.columns import Columns


class ColumnsOnPaths:
    """Lasts until a volatility changes.

    With M the first column of its date, a column's derivative by a parameter is

        column × tangents.bond − duration × (column + M) × tangents.rate + own × column + base × M.
    """

    def __init__(self, columns: Columns, paths: Paths, last: "ColumnsOnPaths | None") -> None:
        self.columns, self.paths, self.device = columns, paths, paths.device
        self.first = columns.starts[columns.date]  # [column]
        self.duration = (columns.h - columns.h[self.first]) * columns.growth[columns.date]
        lasting = last.__dict__.get("tangents") if last and last.paths.has_pieces_of(paths) else None
        if lasting:
            self.tangents = lasting

    @cached_property
    def tangents(self) -> Tangents:
        return self.paths.tangents(self.columns.h[self.columns.starts[:-1]])

    @cached_property
    def _gradients(self) -> tuple[Floats, Floats]:
        """Each [column, parameter]: of half of Var Y, and of a memory's covariance with Y."""
        columns, covariances = self.columns, self.paths.covariance_gradients
        nodes = self.paths.unit.timeline.grid_nodes[columns.date]
        zz, zy = covariances[:2, columns.until] - covariances[:2, columns.since]
        drift = (zy - columns.h[:, None] * zz) / columns.growth[columns.date, None]
        return self.paths.bond_variance_gradient(nodes, columns.h) / 2, drift

    @cached_property
    def rows(self) -> Rows:
        columns, paths, (half_variance, drift) = self.columns, self.paths, self._gradients
        volatility = paths.rates.values[paths.rates_piece[columns.since]]  # No memory straddles a break.
        slope = np.where(columns.is_memory, volatility / columns.growth[columns.date], -self.duration)
        offset = paths.variance(half_variance[self.first] - half_variance - drift)
        terms = ColumnTerms(columns.starts, slope, offset, columns.since, columns.until)
        first = paths.bond(self.tangents, columns.h[columns.starts[:-1]])
        return self.device.columns(terms, first, paths.combine(self.tangents.rate), paths.unit.z)

    @cached_property
    def means(self) -> OnDevice:
        """[column], over all paths."""
        everywhere = self.device.xp.ones((1, self.columns.dates, self.rows.data.shape[1]), dtype=bool)
        members = Members(np.array([0]), np.array([self.columns.dates]))
        return self.device.upload(self.device.project(self.rows, members, None, everywhere)[0])

    @cached_property
    def own_and_base(self) -> tuple[Floats, Floats]:
        """Each [column, parameter]."""
        columns, paths, (half_variance, drift) = self.columns, self.paths, self._gradients
        piece = paths.rates_piece[columns.since, None] == np.arange(len(paths.parameters))
        scales = piece & columns.is_memory[:, None] & (paths.parameters != 0)  # A memory is linear in its volatility.
        by_scale = np.divide(1, paths.parameters, where=scales, out=np.zeros(scales.shape, paths.parameters.dtype))
        base = half_variance[self.first] - half_variance + by_scale * paths.variance(drift)[:, None] - drift
        return by_scale - half_variance, base

    @cached_property
    def mean_tangents(self) -> Floats:
        """[column, parameter]: the derivatives of the `means`."""
        everywhere = self.device.xp.ones((1, self.columns.dates, self.rows.data.shape[1]), dtype=self.device.real)
        return np.asarray(self.weighted_tangents(everywhere, self.device.download(self.means)[None])[0])

    @cached_property
    def tangent_terms(self) -> TangentTerms:
        return self.device.resident(self, TangentTerms(self.duration, *self.own_and_base, self.mean_tangents))

    def weighted_tangents(self, weights: OnDevice, moments: Floats) -> Floats:
        """[weighting, column, parameter]: those of the `moments` that `weights` [weighting, date, path] gave.

        The weights may be for the first paths only.
        """
        (tangents, by_rate), (own, base) = (
            (self.device.cross(self.rows, weights, each) for each in self.tangents),
            self.own_and_base,
        )
        tangents[..., : by_rate.shape[-1]] -= self.duration[:, None] * (by_rate + by_rate[:, self.first])
        return np.asarray(tangents + own * moments[..., None] + base * moments[:, self.first, None])

    def value_tangents(self, weights: OnDevice, moments: Floats, loadings: Floats) -> Floats:
        """[weighting, date, parameter]: the same times one row of `loadings`, which is quicker to sum first."""
        device, (own, base), firsts = self.device, self.own_and_base, self.columns.starts[:-1]
        dates = min(weights.shape[1], self.columns.dates)
        by_duration = -loadings * self.duration
        by_duration[firsts] = np.add.reduceat(by_duration, firsts)
        values = device.zeros(2, dates, weights.shape[2])
        device.accumulate(
            values, self.rows, np.array([loadings, by_duration]), Members(np.arange(2), np.full(2, dates))
        )
        tangents, by_rate = (
            device.cross(Rows(value, np.arange(dates + 1)), weights, each)
            for value, each in zip(values, self.tangents, strict=True)
        )
        tangents[..., : by_rate.shape[-1]] += by_rate
        by_own = np.add.reduceat(own * (loadings * moments)[..., None], firsts, axis=1)
        by_base = np.add.reduceat(base * loadings[:, None], firsts) * moments[:, firsts, None]
        return np.asarray(tangents + (by_own + by_base)[:, :dates])

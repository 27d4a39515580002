"""One currency's states on the paths, simulated exactly. See `hull_white` for their meaning."""

from functools import cached_property

import numpy as np

from model_state.arrays import Device, Floats, Ints, OnDevice
from model_state.market.parameters import Volatility
from model_state.model.brownian import Brownian
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.timeline import Timeline
from model_state.settings import ModelSettings


class UnitPaths:
    """The states' increments for volatilities of one. They last the day: a tick only rescales them."""

    def __init__(
        self, currency: str, settings: ModelSettings, timeline: Timeline, brownian: Brownian, device: Device
    ) -> None:
        self.timeline, self.device = timeline, device
        self.model = HullWhite(settings.rates_of(currency).mean_reversion)
        rates, fx, foreign = f"rates.{currency}", f"fx.{currency}", currency != settings.base_currency
        self.correlation = settings.correlation_of(rates, fx) if foreign else 0.0

        times, weights = quadrature(timeline.node_times)
        kernels = np.stack([self.model.z_kernel(times), self.model.y_kernel(times), np.ones_like(times)])
        self.products: Floats = np.einsum("asq,bsq,sq->abs", kernels, kernels, weights)
        """[kernel, kernel, step]: the integral of each product of z's kernel, y's and FX's."""

        # An integral over a step is the kernel's mean times the increment, plus an independent part. That part is
        # shared by both states, since y's kernel is z's times a constant, plus another.
        means = self.products[:2, 2] / self.products[2, 2]  # [kernel, step]
        spreads = np.sqrt(((kernels[:2] - means[..., None]) ** 2 * weights).sum(axis=-1))
        spreads[0] *= np.sign(self.model.mean_reversion)
        increments, tilts = brownian.increments(rates), brownian.tilts(rates)
        self.dz, self.dy = (device.upload(means[k, :, None] * increments + spreads[k, :, None] * tilts) for k in (0, 1))
        self.dfx = device.upload(brownian.increments(fx)) if foreign else None

    def accumulate(self, increments: OnDevice, scale: Floats) -> OnDevice:
        """[node, path]: the running sum of increments, each step's scaled."""
        total = self.device.xp.zeros((len(scale) + 1, increments.shape[1]))
        self.device.xp.cumsum(self.device.upload(scale[:, None]) * increments, axis=0, out=total[1:])
        return total

    @cached_property
    def running_sums(self) -> tuple[OnDevice, OnDevice, OnDevice | None]:
        """Of `dz`, `dy` and `dfx`, each [node, path]."""
        ones = np.ones(len(self.dz))
        fx = None if self.dfx is None else self.accumulate(self.dfx, ones)
        return self.accumulate(self.dz, ones), self.accumulate(self.dy, ones), fx


class Paths:
    """The states under today's volatilities. Its parameters are the rates volatility's values, then the FX one's."""

    def __init__(self, unit: UnitPaths, rates: Volatility, fx: Volatility) -> None:
        self.unit, self.rates, self.fx = unit, rates, fx
        self.rates_piece, self.fx_piece = (
            np.searchsorted(volatility.breaks, unit.timeline.nodes[1:]) for volatility in (rates, fx)
        )  # [step]

    @property
    def calibrated(self) -> bool:
        return bool(self.rates.jacobian or self.fx.jacobian)

    @cached_property
    def z(self) -> OnDevice:
        """[node, path]."""
        return self.unit.accumulate(self.unit.dz, self.rates.values[self.rates_piece])

    @cached_property
    def y(self) -> OnDevice:
        """[node, path]."""
        y = self.unit.accumulate(self.unit.dy, self.rates.values[self.rates_piece])
        return y if self.unit.dfx is None else y + self.unit.accumulate(self.unit.dfx, self.fx.values[self.fx_piece])

    def tangents(self, nodes: Ints) -> OnDevice:
        """[node, row, path]: ∂z by each rates parameter, then ∂y by every parameter."""
        device, all_nodes = self.unit.device, self.unit.timeline.nodes
        rows = []
        for running, volatility in zip(self.unit.running_sums, (self.rates, self.rates, self.fx), strict=True):
            edges = np.minimum(np.searchsorted(all_nodes, (0, *volatility.breaks, all_nodes[-1])), nodes[:, None])
            if running is None:
                rows.append(device.xp.zeros((len(nodes), 1, self.unit.dz.shape[1])))
            else:
                rows.append(device.xp.diff(running[device.upload(edges)], axis=1))
        return device.xp.concatenate(rows, axis=1)

    @cached_property
    def covariance_gradients(self) -> Floats:
        """[(zz, zy, yy), node, parameter]: the derivatives of the states' covariances."""
        (zz, zy, z_fx), (_, yy, y_fx), (_, _, fx_fx) = self.unit.products
        sigma, eta, rho = self.rates.values[self.rates_piece], self.fx.values[self.fx_piece], self.unit.correlation
        by_sigma = np.stack([2 * sigma * zz, 2 * sigma * zy + rho * eta * z_fx, 2 * (sigma * yy + rho * eta * y_fx)])
        by_eta = np.stack([np.zeros_like(zz), rho * sigma * z_fx, 2 * (rho * sigma * y_fx + eta * fx_fx)])
        steps = np.arange(len(zz))
        gradients = np.zeros((3, len(steps) + 1, len(self.rates.values) + len(self.fx.values)))
        gradients[:, steps + 1, self.rates_piece] = by_sigma
        gradients[:, steps + 1, len(self.rates.values) + self.fx_piece] = by_eta
        return gradients.cumsum(axis=1)

    def variance(self, gradient: Floats) -> Floats:
        """A variance from its gradient, [..., parameter]. It is quadratic in the parameters, so Euler's rule holds."""
        return np.asarray(gradient @ np.concatenate([self.rates.values, self.fx.values]) / 2)

    @cached_property
    def bank_account(self) -> OnDevice:
        """[date, path]: the base currency's numeraire on the grid, times today's discount factor."""
        device, nodes = self.unit.device, self.unit.timeline.grid_nodes
        h = self.unit.model.h(self.unit.timeline.grid_times)
        zz, zy, yy = self.variance(self.covariance_gradients[:, nodes])
        half_variance, rows = device.upload((yy - 2 * h * zy + h**2 * zz)[:, None] / 2), device.upload(nodes)
        return device.xp.exp(device.upload(h[:, None]) * self.z[rows] - self.y[rows] + half_variance)

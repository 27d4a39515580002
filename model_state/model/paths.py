"""One currency's states on the paths, simulated exactly. See `hull_white` for their meaning."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_state.devices.device import Device, Members, Rows
from model_state.market.parameters import Volatility
from model_state.model.brownian import Brownian
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.settings import ModelSettings


def mean_and_spread(kernels: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each [..., step]: what a step's increment and its tilt add to the integral of a kernel [..., step, point]."""
    means = (kernels * weights).sum(axis=-1) / weights.sum(axis=-1)
    spreads = np.sqrt(((kernels - means[..., None]) ** 2 * weights).sum(axis=-1))
    return means, spreads * np.sign(kernels[..., -1] - kernels[..., 0])


def simulate(currency: str, settings: ModelSettings, brownian: Brownian) -> list[Floats]:
    """The states of `UnitPaths`, on the nodes of the drivers.

    An integral over a step is the kernel's mean times the increment, plus an independent part. That part is shared by
    both states, since y's kernel is z's times a constant, plus another.
    """
    model = HullWhite(settings.rates_of(currency).mean_reversion)
    times, weights = quadrature(brownian.timeline.node_times)
    means, spreads = mean_and_spread(np.stack([model.z_kernel(times), model.y_kernel(times)]), weights)
    states = [brownian.integral(f"rates.{currency}", means[k], spreads[k]) for k in (0, 1)]
    if currency != settings.base_currency:
        states.append(brownian.integral(f"fx.{currency}", np.ones(len(times)), np.zeros(len(times))))
    return states


class UnitPaths:
    """The states for volatilities of one, each [node, path]. They last the day: a tick only reweights them."""

    def __init__(
        self,
        currency: str,
        settings: ModelSettings,
        timeline: Timeline,
        states: Sequence[OnDevice],
        device: Device,
    ) -> None:
        """`states` are z and y, and for a foreign currency the FX driver."""
        self.timeline, self.device = timeline, device
        self.model = HullWhite(settings.rates_of(currency).mean_reversion)
        self.z, self.y, self.fx = states[0], states[1], states[2] if len(states) > 2 else None
        self.correlation = 0.0 if self.fx is None else settings.correlation_of(f"rates.{currency}", f"fx.{currency}")

        times, weights = quadrature(timeline.node_times)
        kernels = np.stack([self.model.z_kernel(times), self.model.y_kernel(times), np.ones_like(times)])
        self.products: Floats = np.einsum("asq,bsq,sq->abs", kernels, kernels, weights)
        """[kernel, kernel, step]: the integral of each product of z's kernel, y's and FX's."""

    @cached_property
    def on_host(self) -> "UnitPaths":
        """A copy, for what a GPU leaves to the CPU."""
        twin, download = copy(self), self.device.download
        twin.device, twin.z, twin.y = Device(), download(self.z), download(self.y)
        twin.fx = None if self.fx is None else download(self.fx)
        return twin

    def by_piece(self, state: OnDevice, breaks: tuple[int, ...], nodes: Ints) -> OnDevice:
        """[node, piece, path]: how much of a state came in each piece of a volatility."""
        days = self.timeline.nodes
        ends = np.minimum(np.searchsorted(days, (*breaks, days[-1])), nodes[:, None])
        pieces = state[self.device.upload(ends)]  # A state starts at zero.
        if breaks:
            pieces[:, 1:] = self.device.xp.diff(pieces, axis=1)
        return pieces


class Tangents(NamedTuple):
    """Derivatives by the volatility parameters, date after date. The states are linear in those, so these last."""

    bond: Rows  # Of one bond's Y, by every parameter.
    rate: Rows  # Of the short rate, by each rates parameter.


class Paths:
    """The states under today's volatilities. Its parameters are the rates volatility's values, then the FX one's."""

    def __init__(self, unit: UnitPaths, rates: Volatility, fx: Volatility, device: Device) -> None:
        self.unit, self.rates, self.fx, self.device = unit, rates, fx, device
        self.parameters = np.concatenate([rates.values, fx.values])
        self.rates_piece, self.fx_piece = (
            np.searchsorted(volatility.breaks, unit.timeline.nodes[1:]) for volatility in (rates, fx)
        )  # [step]

    @property
    def calibrated(self) -> bool:
        return bool(self.rates.jacobian or self.fx.jacobian)

    def has_pieces_of(self, other: "Paths") -> bool:
        return (self.rates.breaks, self.fx.breaks) == (other.rates.breaks, other.fx.breaks)

    def tangents(self, h: Floats) -> Tangents:
        """On the grid's first dates, for the bond with one `h` on each."""
        unit, device, pieces = self.unit, self.device, len(self.rates.values)
        nodes, growth = unit.timeline.grid_nodes[: len(h)], unit.model.z_kernel(unit.timeline.grid_times[: len(h)])
        z, y = (unit.by_piece(state, self.rates.breaks, nodes) for state in (unit.z, unit.y))
        bond, rate = device.zeros(len(h), len(self.parameters), z.shape[2]), device.zeros(*z.shape)
        device.xp.divide(z, device.upload(growth[:, None, None]), out=rate)
        z *= device.upload(h[:, None, None])
        device.xp.subtract(y, z, out=bond[:, :pieces])
        if unit.fx is not None:
            bond[:, pieces:] = unit.by_piece(unit.fx, self.fx.breaks, nodes)
        return Tangents(
            *(Rows(each.reshape(-1, each.shape[2]), np.arange(len(h) + 1) * each.shape[1]) for each in (bond, rate))
        )

    def combine(self, tangents: Rows) -> OnDevice:
        """[date, path]: the state of which these are the tangents."""
        dates, device = len(tangents.starts) - 1, self.device
        state, parameters = device.zeros(1, dates, tangents.data.shape[1]), self.parameters[: tangents.starts[1]]
        device.accumulate(state, tangents, np.tile(parameters, (1, dates)), Members(np.array([0]), np.array([dates])))
        return state[0]

    def bond(self, tangents: Tangents, h: Floats) -> OnDevice:
        """[date, path]: exp(Y − ½ Var Y), for the `h` that `tangents` were made for."""
        device, nodes = self.device, self.unit.timeline.grid_nodes[: len(h)]
        half_variance = self.variance(self.bond_variance_gradient(nodes, h)) / 2
        return device.xp.exp(self.combine(tangents.bond) - device.upload(half_variance[:, None].astype(device.real)))

    @cached_property
    def covariance_gradients(self) -> Floats:
        """[(zz, zy, yy), node, parameter]: the derivatives of the states' covariances."""
        (zz, zy, z_fx), (_, yy, y_fx), (_, _, fx_fx) = self.unit.products
        sigma, eta, rho = self.rates.values[self.rates_piece], self.fx.values[self.fx_piece], self.unit.correlation
        by_sigma = np.stack([2 * sigma * zz, 2 * sigma * zy + rho * eta * z_fx, 2 * (sigma * yy + rho * eta * y_fx)])
        by_eta = np.stack([np.zeros_like(zz), rho * sigma * z_fx, 2 * (rho * sigma * y_fx + eta * fx_fx)])
        steps = np.arange(len(zz))
        gradients = np.zeros((3, len(steps) + 1, len(self.parameters)), self.parameters.dtype)
        gradients[:, steps + 1, self.rates_piece] = by_sigma
        gradients[:, steps + 1, len(self.rates.values) + self.fx_piece] = by_eta
        return gradients.cumsum(axis=1)

    def bond_variance_gradient(self, nodes: Ints, h: Floats) -> Floats:
        """[bond, parameter]: of Var Y."""
        zz, zy, yy = self.covariance_gradients[:, nodes]
        return np.asarray(yy - 2 * h[:, None] * zy + h[:, None] ** 2 * zz)

    def variance(self, gradient: Floats) -> Floats:
        """A covariance from its gradient [..., parameter]. It is quadratic in the parameters, so Euler's rule holds."""
        return np.asarray(gradient @ self.parameters / 2)

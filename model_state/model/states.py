"""The model's Gaussian states one by one, for volatilities of one: their kernels, covariances and paths on any day."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, LONGEST_YEARS
from model_state.devices.device import Device
from model_state.model.between_nodes import BetweenNodes
from model_state.model.brownian import Brownian
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.paths import UnitPaths, mean_and_spread, simulate
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.settings import ModelSettings

_DAYS = 366 * (LONGEST_YEARS + 1)


class State(NamedTuple):
    """The integral of a kernel against a driver: z's or y's for rates, or 1 for a lognormal factor."""

    driver: str
    kind: Literal["z", "y", "w"]
    mean_reversion: float = 0.0

    def kernel(self, times: Floats) -> Floats:
        model = HullWhite(self.mean_reversion)
        if self.kind == "w":
            return np.ones_like(times)
        return model.z_kernel(times) if self.kind == "z" else model.y_kernel(times)


@lru_cache(maxsize=16)
def kernel_products(states: tuple[State, ...]) -> Floats:
    """[state, state, day]: the integral of each product of kernels, from today."""
    middles, half_gap = (np.arange(_DAYS) + 0.5) / DAYS_A_YEAR, 0.5 / np.sqrt(3) / DAYS_A_YEAR
    products = np.zeros((len(states), len(states), _DAYS + 1))
    for times in (middles - half_gap, middles + half_gap):  # Gauss-Legendre on each day.
        kernels = np.array([state.kernel(times) for state in states])
        products[..., 1:] += kernels[:, None] * kernels / (2 * DAYS_A_YEAR)
    return products.cumsum(axis=-1)


class StatePool:
    """`rows` [row, path] gains a row whenever an option first needs a state on a day. All options share it."""

    def __init__(self, brownian: Brownian, settings: ModelSettings, device: Device) -> None:
        self._brownian, self._settings, self.device = brownian, settings, device
        self._unit_paths: dict[str, UnitPaths] = {}
        self._between, self._nodes = BetweenNodes(brownian), brownian.timeline.nodes
        self._row: dict[tuple[State, int], int] = {}
        self._others: dict[State, OnDevice] = {}
        self.rows = device.zeros(1, brownian.paths)
        self._narrowed: tuple[object, OnDevice] = None, None
        self._on_host: dict[int, tuple[int, Floats]] = {}

    def unit_paths(self, currency: str) -> UnitPaths:
        """On the day's own timeline."""
        if currency not in self._unit_paths:
            states = list(map(self.device.upload, simulate(currency, self._settings, self._brownian)))
            paths = UnitPaths(currency, self._settings, self._brownian.timeline, states, self.device)
            self._unit_paths[currency] = paths
        return self._unit_paths[currency]

    def row_ids(self, states: list[State], days: Ints) -> Ints:
        wanted = list(zip(states, days.tolist(), strict=True))
        for key in sorted(set(wanted) - self._row.keys(), key=lambda key: key[::-1]):
            if len(self._row) == len(self.rows):
                self.rows, filled = self.device.zeros(2 * len(self.rows), self.rows.shape[1]), self.rows
                self.rows[: len(filled)] = filled
            self.rows[len(self._row)] = self.on_day(*key)
            self._row[key] = len(self._row)
        return np.array([self._row[key] for key in wanted], dtype=np.int64)

    def first_paths(self, count: int) -> OnDevice:
        """The rows, on only so many paths."""
        if count < self.rows.shape[1] and self._narrowed[0] != (len(self._row), count):
            self._narrowed = (len(self._row), count), self.device.zeros(len(self.rows), count)
            self._narrowed[1][:] = self.rows[:, :count]
        return self._narrowed[1] if count < self.rows.shape[1] else self.rows

    def on_host(self, count: int) -> Floats:
        """A copy of those, for what a GPU leaves to the CPU."""
        if count not in self._on_host or self._on_host[count][0] != len(self._row):
            self._on_host[count] = (
                len(self._row),
                self.device.download(self.first_paths(count)).astype(self.device.real),
            )
        return self._on_host[count][1]

    def on_day(self, state: State, day: int) -> OnDevice:
        """[path], in double precision."""
        on_nodes, node = self._on_nodes(state), int(np.searchsorted(self._nodes, day))
        if self._nodes[node] == day:
            return on_nodes[node]
        step, increment, tilt = self._between.since_node(state.driver, day)
        times, weights = quadrature(np.array([self._nodes[step], day]) / DAYS_A_YEAR)
        mean, spread = mean_and_spread(state.kernel(times), weights)
        return on_nodes[step] + self.device.upload(mean * increment + spread * tilt)

    def of_currency(self, currency: str, days: Ints) -> list[OnDevice]:
        """The states of `UnitPaths`, on any `days`."""
        settings = self._settings
        states = [State(f"rates.{currency}", kind, settings.rates_of(currency).mean_reversion) for kind in ("z", "y")]
        states += [State(f"fx.{currency}", "w")] * (currency != settings.base_currency)
        by_day = [[self.on_day(state, day) for state in states] for day in days.tolist()]
        return [self.device.xp.stack(each) for each in zip(*by_day, strict=True)]

    def _on_nodes(self, state: State) -> OnDevice:
        kind, _, name = state.driver.partition(".")
        if kind in ("rates", "fx"):
            unit = self.unit_paths(name)
            return {"z": unit.z, "y": unit.y, "w": unit.fx}[state.kind]
        if state not in self._others:
            times, weights = quadrature(self._nodes / DAYS_A_YEAR)
            mean, spread = mean_and_spread(state.kernel(times), weights)
            self._others[state] = self.device.upload(self._brownian.integral(state.driver, mean, spread))
        return self._others[state]

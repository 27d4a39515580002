"""The engine's own paths, filled in on the days between its nodes."""

import msgspec
import numpy as np

from model_state.arrays import Floats, Ints
from model_state.devices.device import Device
from model_state.market.market import Market
from model_state.model.brownian import Brownian
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.paths import Paths, UnitPaths
from model_state.model.timeline import Timeline
from model_state.settings import ModelSettings


class _Refined(Brownian):
    """A fresh motion on the fine steps, corrected to agree with the coarse one's increment and tilt on each step."""

    def __init__(self, settings: ModelSettings, coarse: Timeline, fine: Timeline) -> None:
        super().__init__(msgspec.structs.replace(settings, seed=settings.seed + (1 << 40)), fine)
        self._coarse = Brownian(settings, coarse)
        self._within = np.searchsorted(coarse.nodes, fine.nodes[1:]) - 1  # [fine step]
        self._firsts = np.searchsorted(fine.nodes, coarse.nodes[:-1])
        self._opens = coarse.node_times[self._within, None]

    def increments(self, driver: str) -> Floats:
        return self._corrected(driver)[0]

    def tilts(self, driver: str) -> Floats:
        return self._corrected(driver)[1]

    def _corrected(self, driver: str) -> tuple[Floats, Floats]:
        kind, _, currency = driver.partition(".")
        reversion = self._settings.rates_of(currency).mean_reversion if kind == "rates" else 0.0
        times, weights = quadrature(self._timeline.node_times)
        length = weights.sum(axis=1, keepdims=True)

        def summed(fine: Floats) -> Floats:
            """Over each coarse step, and repeated for its fine ones."""
            return np.add.reduceat(fine, self._firsts)[self._within]

        # The coarse tilt integrates this kernel, less its mean and scaled to a variance of one.
        kernel = HullWhite(-reversion).duration(times - self._opens)
        mean = (kernel * weights).sum(axis=1, keepdims=True) / length
        spread = np.sqrt(((kernel - mean) ** 2 * weights).sum(axis=1, keepdims=True))
        mean -= summed(mean * length) / summed(length)
        scale = np.sqrt(summed(mean**2 * length + spread**2))

        increments, tilts = super().increments(driver), super().tilts(driver)
        increment_gap = self._coarse.increments(driver)[self._within] - summed(increments)
        tilt_gap = self._coarse.tilts(driver)[self._within] - summed(mean * increments + spread * tilts) / scale
        corrected = increments + length * (increment_gap / summed(length) + mean / scale * tilt_gap)
        return corrected, tilts + spread / scale * tilt_gap


class FinePaths:
    """The same random numbers serve any market of the day, so bumps are free of noise."""

    def __init__(self, settings: ModelSettings, coarse: Timeline, days: Ints) -> None:
        """`days` are counted from today. Those past the last node are left out."""
        self.timeline = Timeline(coarse.today, coarse.grid, np.union1d(coarse.nodes, days[days < coarse.nodes[-1]]))
        self._settings, self._brownian = settings, _Refined(settings, coarse, self.timeline)
        self._unit: dict[str, UnitPaths] = {}

    def currency(self, market: Market, currency: str) -> "CurrencyOnPaths":
        if currency not in self._unit:
            self._unit[currency] = UnitPaths(currency, self._settings, self.timeline, self._brownian, Device())
        paths = Paths(self._unit[currency], market.rates_volatility(currency), market.fx_volatility(currency))
        return CurrencyOnPaths(paths)


class CurrencyOnPaths:
    """Logarithms of deflated prices over their prices today, each [day, path]. Days must be nodes."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self._nodes = paths, paths.unit.timeline.nodes
        unit, sigma, eta = paths.unit, paths.rates.values[paths.rates_piece], paths.fx.values[paths.fx_piece]

        def scaled(state: Floats, volatility: Floats) -> Floats:
            return np.cumsum(np.diff(state, axis=0, prepend=0) * np.append(0, volatility)[:, None], axis=0)

        fx = np.zeros((len(self._nodes), 1)) if unit.fx is None else scaled(unit.fx, eta)
        self.z, self.y = scaled(unit.z, sigma), scaled(unit.y, sigma) + fx
        self._account = fx - scaled(unit.timeline.node_times[:, None], eta**2) / 2

    def bond(self, seen: Ints, maturity_years: Floats) -> Floats:
        node, h = np.searchsorted(self._nodes, seen), self.paths.unit.model.h(maturity_years)
        variance = self.paths.variance(self.paths.bond_variance_gradient(node, h))
        return np.asarray(self.y[node] - h[:, None] * self.z[node] - variance[:, None] / 2)

    def account(self, seen: Ints) -> Floats:
        """The currency's own bank account."""
        return self._account[np.searchsorted(self._nodes, seen)]

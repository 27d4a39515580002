"""Correlated Brownian drivers: Sobol numbers and a Brownian bridge for the shape, seeded noise for the detail."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from model_state.arrays import Floats, Ints
from model_state.model.timeline import Timeline, standard_days
from model_state.settings import ModelSettings

_SOBOL_POINTS = 64  # For each driver. Later Sobol dimensions pair up worse than independent numbers do.
_INTERLEAVED_DRIVERS = 5  # These share the first and best dimensions.
_IMPORTANT_YEARS = 20  # Dates count for less and less beyond this.
_DETAIL, _GRID, _TILT = range(3)  # Separate streams, so that another grid leaves the standard days as they were.


class Brownian:
    """A driver's paths depend on the model file and today's date alone."""

    def __init__(self, settings: ModelSettings, timeline: Timeline) -> None:
        self._settings, self._timeline = settings, timeline
        self._standard = np.flatnonzero(np.isin(timeline.nodes, standard_days(timeline.today)))
        self._independent: dict[tuple[int, bool], Floats] = {}
        # The nudge lets perfectly correlated drivers through.
        nudged = settings.correlation + 1e-12 * np.eye(len(settings.drivers))
        self._mixing = np.linalg.cholesky(nudged)

    def increments(self, driver: str) -> Floats:
        """[step, path]: the driver's change over each step between nodes."""
        return self._mixed(driver, tilt=False)

    def tilts(self, driver: str) -> Floats:
        """[step, path]: standard normals, independent of all increments, for how early in each step the change came."""
        return self._mixed(driver, tilt=True)

    def _mixed(self, driver: str, *, tilt: bool) -> Floats:
        row = self._mixing[self._settings.drivers.index(driver)]
        total = np.zeros((len(self._timeline.nodes) - 1, self._settings.paths))
        for source in np.flatnonzero(row).tolist():
            if (source, tilt) not in self._independent:
                drawn = self._noise(source, _TILT, len(total)) if tilt else np.diff(self._bridge(source), axis=0)
                self._independent[source, tilt] = drawn
            total += row[source] * self._independent[source, tilt]
        return total

    def _bridge(self, source: int) -> Floats:
        """[node, path]: an independent Brownian motion."""
        nodes, standard, components = self._timeline.nodes, self._standard, self._principal_components
        normals = self._noise(source, _DETAIL, len(standard) - 1)
        normals += components.T @ (self._sobol(source)[: len(components)] - components @ normals)
        motion = self._on_standard_days(normals)
        extra = self._noise(source, _GRID, len(nodes) - len(standard))
        _bisect(motion, self._timeline.node_times, np.arange(len(nodes)), standard, extra)
        return motion

    def _on_standard_days(self, normals: Floats) -> Floats:
        """[node, column of `normals`]: the last node first, then ever finer."""
        times = self._timeline.node_times
        motion = np.zeros((len(times), normals.shape[1]))
        motion[-1] = np.sqrt(times[-1]) * normals[0]
        _bisect(motion, times, self._standard, np.array([0, len(self._standard) - 1]), normals[1:])
        return motion

    @cached_property
    def _principal_components(self) -> Floats:
        """[component, normal]: the directions among the bridge's normals that move exposures most.

        Sobol's numbers drive these and noise drives the rest. That leaves the normals' distribution alone, and halves
        the Monte Carlo error of giving Sobol's numbers to the bridge's first points.
        """
        steps, times = len(self._standard) - 1, self._timeline.node_times[self._standard]
        importance = np.diff(times) / (times[1:] + 1) * np.exp(-times[1:] / _IMPORTANT_YEARS)
        effects = self._on_standard_days(np.eye(steps))[self._standard[1:]] * np.sqrt(importance / times[1:])[:, None]
        components = np.linalg.eigh(effects.T @ effects).eigenvectors.T[::-1][:_SOBOL_POINTS]
        return np.asarray(components * np.sign(components @ np.linspace(2, 1, steps))[:, None])

    def _sobol(self, source: int) -> Floats:
        """[component, path]."""
        mentioned = 1 + 2 * len({*self._settings.rates, *self._settings.fx} - {self._settings.base_currency})
        shared = min(mentioned, _INTERLEAVED_DRIVERS)
        if source < shared:
            dimensions = slice(source, shared * _SOBOL_POINTS, shared)
        else:
            dimensions = slice(source * _SOBOL_POINTS, (source + 1) * _SOBOL_POINTS)
        return np.asarray(ndtri(self._uniforms[:, dimensions].T))

    @cached_property
    def _uniforms(self) -> Floats:
        paths = self._settings.paths
        engine = qmc.Sobol(len(self._settings.drivers) * _SOBOL_POINTS, bits=30, rng=self._settings.seed)
        return np.asarray(engine.random_base2((paths - 1).bit_length())[:paths] + 2.0**-31)  # Never exactly zero.

    def _noise(self, source: int, stream: int, count: int) -> Floats:
        generator = np.random.default_rng([self._settings.seed, source, stream])
        return generator.standard_normal((count, self._settings.paths))


def _bisect(motion: Floats, times: Floats, wanted: Ints, known: Ints, normals: Floats) -> None:
    """Fills `motion` at the nodes `wanted`, given those at positions `known` among them, halving each gap in turn."""
    while (gaps := np.flatnonzero(np.diff(known) > 1)).size:
        halves = (known[gaps] + known[gaps + 1]) // 2
        left, middle, right = wanted[known[gaps]], wanted[halves], wanted[known[gaps + 1]]
        share = ((times[middle] - times[left]) / (times[right] - times[left]))[:, None]
        spread = np.sqrt(share * (times[right] - times[middle])[:, None])
        motion[middle] = (1 - share) * motion[left] + share * motion[right] + spread * normals[: len(gaps)]
        known, normals = np.union1d(known, halves), normals[len(gaps) :]

"""Correlated Brownian drivers: Sobol numbers and a Brownian bridge for the shape, seeded noise for the detail."""

from collections.abc import Callable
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
# Separate streams, so that another grid leaves the standard days as they were.
_DETAIL, _GRID, _TILT, _SHUFFLE, _DAYS = range(5)
_ALL = slice(None)


class Brownian:
    """A driver's paths depend on the model file and today's date alone."""

    def __init__(self, settings: ModelSettings, timeline: Timeline) -> None:
        self._settings, self.timeline, self.paths = settings, timeline, settings.paths
        self._standard = np.flatnonzero(np.isin(timeline.nodes, standard_days(timeline.today)))
        self._independent: dict[tuple[str, bool], Floats] = {}
        self._shared: Floats | None = None
        # The nudge lets perfectly correlated drivers through.
        nudged = settings.correlation + 1e-12 * np.eye(len(settings.drivers))
        self._mixing = np.linalg.cholesky(nudged)

    def increments(self, driver: str, steps: int | slice = _ALL) -> Floats:
        """[step, path]: the driver's change over each step between nodes."""
        return self._mixed(driver, lambda source: self._drawn(source, tilt=False)[steps])

    def tilts(self, driver: str, steps: int | slice = _ALL) -> Floats:
        """[step, path]: standard normals, independent of all increments, for how late in each step the change came."""
        return self._mixed(driver, lambda source: self._drawn(source, tilt=True)[steps])

    def daily_noise(self, driver: str, day: int) -> Floats:
        """[2, path]: standard normals that belong to one day between nodes."""
        return self._mixed(driver, lambda source: self._noise(source, _DAYS + day, 2))

    def _mixed(self, driver: str, independent: Callable[[str], Floats]) -> Floats:
        """A share that the model file does not list is correlated with nothing."""
        drivers = self._settings.drivers
        if driver not in drivers:
            return independent(driver)
        row = self._mixing[drivers.index(driver)]
        first, *rest = (row[source] * independent(drivers[source]) for source in np.flatnonzero(row).tolist())
        return np.asarray(sum(rest, first))

    def _drawn(self, source: str, *, tilt: bool) -> Floats:
        if (source, tilt) not in self._independent:
            steps = len(self.timeline.nodes) - 1
            drawn = self._noise(source, _TILT, steps) if tilt else np.diff(self._bridge(source), axis=0)
            self._independent[source, tilt] = drawn
        return self._independent[source, tilt]

    def _bridge(self, source: str) -> Floats:
        """[node, path]: an independent Brownian motion."""
        nodes, standard, components = self.timeline.nodes, self._standard, self._principal_components
        normals = self._noise(source, _DETAIL, len(standard) - 1)
        normals += components.T @ (self._sobol(source)[: len(components)] - components @ normals)
        motion = self._on_standard_days(normals)
        extra = self._noise(source, _GRID, len(nodes) - len(standard))
        _bisect(motion, self.timeline.node_times, np.arange(len(nodes)), standard, extra)
        return motion

    def _on_standard_days(self, normals: Floats) -> Floats:
        """[node, column of `normals`]: the last node first, then ever finer."""
        times = self.timeline.node_times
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
        steps, times = len(self._standard) - 1, self.timeline.node_times[self._standard]
        importance = np.diff(times) / (times[1:] + 1) * np.exp(-times[1:] / _IMPORTANT_YEARS)
        effects = self._on_standard_days(np.eye(steps))[self._standard[1:]] * np.sqrt(importance / times[1:])[:, None]
        components = np.linalg.eigh(effects.T @ effects).eigenvectors.T[::-1][:_SOBOL_POINTS]
        return np.asarray(components * np.sign(components @ np.linspace(2, 1, steps))[:, None])

    def _sobol(self, source: str) -> Floats:
        """[component, path]."""
        if source.startswith(
            ("equity.", "credit.")
        ):  # Each has a sequence of its own, shuffled to be independent of the others.
            generator = self._generator(source, _SHUFFLE)
            return generator.permutation(ndtri(self._uniforms(_SOBOL_POINTS, generator)), axis=1)
        if self._shared is None:
            drivers = 2 * len(self._settings.index_table.currencies) - 1
            self._shared = self._uniforms(drivers * _SOBOL_POINTS, np.random.default_rng(self._settings.seed))
        place = self._settings.drivers.index(source)
        leading = min(1 + 2 * len(self._settings.foreign_mentioned), _INTERLEAVED_DRIVERS)
        first, stride = (place, leading) if place < leading else (place * _SOBOL_POINTS, 1)
        return np.asarray(ndtri(self._shared[first::stride][:_SOBOL_POINTS]))

    def _uniforms(self, dimensions: int, generator: np.random.Generator) -> Floats:
        uniforms = qmc.Sobol(dimensions, bits=30, rng=generator).random_base2((self.paths - 1).bit_length())
        return np.asarray(uniforms[: self.paths].T + 2.0**-31)  # Never exactly zero.

    def _noise(self, source: str, stream: int, count: int) -> Floats:
        """Centred, which halves the error of exposure over a margin period: that is nearly all detail."""
        noise = self._generator(source, stream).standard_normal((count, self.paths))
        return np.asarray(noise - noise.mean(axis=1, keepdims=True))

    def _generator(self, source: str, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._settings.seed, stream, *source.encode()])


def _bisect(motion: Floats, times: Floats, wanted: Ints, known: Ints, normals: Floats) -> None:
    """Fills `motion` at the nodes `wanted`, given those at positions `known` among them, halving each gap in turn."""
    while (gaps := np.flatnonzero(np.diff(known) > 1)).size:
        halves = (known[gaps] + known[gaps + 1]) // 2
        left, middle, right = wanted[known[gaps]], wanted[halves], wanted[known[gaps + 1]]
        share = ((times[middle] - times[left]) / (times[right] - times[left]))[:, None]
        spread = np.sqrt(share * (times[right] - times[middle])[:, None])
        motion[middle] = (1 - share) * motion[left] + share * motion[right] + spread * normals[: len(gaps)]
        known, normals = np.union1d(known, halves), normals[len(gaps) :]

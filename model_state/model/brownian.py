"""Correlated Brownian drivers: Sobol numbers and a Brownian bridge for the shape, seeded noise for the detail."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtri

from model_state.model.normals import centred_normals
from model_state.model.sobol import uniforms
from model_state.model.timeline import Timeline, standard_days
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.settings import ModelSettings

_SOBOL_POINTS = 64  # For each driver. Later Sobol dimensions pair up worse than independent numbers do.
_INTERLEAVED_DRIVERS = 5  # These share the first and best dimensions.
_IMPORTANT_YEARS = 20  # Dates count for less and less beyond this.
# Separate streams, so that another grid leaves the standard days as they were.
_DETAIL, _GRID, _TILT, _SHUFFLE, _DAYS = range(5)
_ALL = slice(None)
_BLOCK_BYTES = 1 << 25


class Brownian:
    """A driver's paths depend on the model file and today's date alone."""

    def __init__(self, settings: ModelSettings, timeline: Timeline) -> None:
        self._settings, self.timeline, self.paths = settings, timeline, settings.paths
        self._standard = np.flatnonzero(np.isin(timeline.nodes, standard_days(timeline.today)))
        self._independent: dict[tuple[str, bool], Floats] = {}
        self._unused = np.zeros((0, self.paths))
        # The nudge lets perfectly correlated drivers through.
        nudged = settings.correlation + 1e-12 * np.eye(len(settings.drivers))
        self._mixing = np.linalg.cholesky(nudged)

    def increments(self, driver: str, steps: int | slice = _ALL) -> Floats:
        """[step, path]: the driver's change over each step between nodes."""
        return np.asarray(sum(share * self._drawn(each, tilt=False)[steps] for each, share in self._sources(driver)))

    def tilts(self, driver: str, step: int) -> Floats:
        """[path]: standard normals, independent of all increments, for how late in the step the change came."""
        return np.asarray(sum(share * self._drawn(each, tilt=True)[step] for each, share in self._sources(driver)))

    def daily_noise(self, driver: str, day: int) -> Floats:
        """[2, path]: standard normals that belong to one day between nodes."""
        drawn = np.empty((2, self.paths))
        return np.asarray(sum(share * self._noise(each, _DAYS + day, drawn) for each, share in self._sources(driver)))

    def integral(self, driver: str, means: Floats, spreads: Floats) -> Floats:
        """[node, path]: the running sum of each step's mean times its increment, and its spread times its tilt."""
        total = self._zeros(len(means) + 1)
        for source, share in self._sources(driver):
            _add_running_sum(total, share * means, self._drawn(source, tilt=False))
            if spreads.any():
                _add_running_sum(total, share * spreads, self._drawn(source, tilt=True))
        return total

    def _sources(self, driver: str) -> list[tuple[str, float]]:
        """The independent motions in a driver. A share that the model file does not list is correlated with nothing."""
        drivers = self._settings.drivers
        if driver not in drivers:
            return [(driver, 1.0)]
        row = self._mixing[drivers.index(driver)].tolist()
        return [(source, share) for source, share in zip(drivers, row, strict=True) if share]

    def _drawn(self, source: str, *, tilt: bool) -> Floats:
        """[step, path]."""
        if (source, tilt) not in self._independent:
            steps = len(self.timeline.nodes) - 1
            drawn = self._noise(source, _TILT, self._zeros(steps)) if tilt else self._bridge(source)
            self._independent[source, tilt] = drawn
        return self._independent[source, tilt]

    def _bridge(self, source: str) -> Floats:
        """[step, path]: the increments of an independent Brownian motion."""
        nodes, standard, components = self.timeline.nodes, self._standard, self._principal_components
        normals, motion = self._noise(source, _DETAIL, self._scratch[: len(standard) - 1]), self._zeros(len(nodes))
        shortfall = self._sobol(source)[: len(components)]
        shortfall -= components @ normals
        normals += np.matmul(components.T, shortfall, out=motion[: len(normals)])
        self._on_standard_days(motion, normals)
        extra = self._noise(source, _GRID, self._scratch[: len(nodes) - len(standard)])
        _bisect(motion, self.timeline.node_times, self._grid_halvings, extra)
        _difference(motion)
        return motion[1:]

    def _on_standard_days(self, motion: Floats, normals: Floats) -> None:
        """Fills [node, column of `normals`]: the last node first, then ever finer."""
        times = self.timeline.node_times
        motion[0], motion[-1] = 0, np.sqrt(times[-1]) * normals[0]
        _bisect(motion, times, self._standard_halvings, normals[1:])

    @cached_property
    def _standard_halvings(self) -> Ints:
        return self._standard[_halvings([0, len(self._standard) - 1])]

    @cached_property
    def _grid_halvings(self) -> Ints:
        return _halvings(self._standard.tolist())

    @cached_property
    def _principal_components(self) -> Floats:
        """[component, normal]: the directions among the bridge's normals that move exposures most.

        Sobol's numbers drive these and noise drives the rest. That leaves the normals' distribution alone, and halves
        the Monte Carlo error of giving Sobol's numbers to the bridge's first points.
        """
        steps, times = len(self._standard) - 1, self.timeline.node_times[self._standard]
        importance = np.diff(times) / (times[1:] + 1) * np.exp(-times[1:] / _IMPORTANT_YEARS)
        scale, rate = np.sqrt(importance / times[1:]), 1 / np.diff(times)
        # The motion is Markov, so the inverse of its scaled covariance is tridiagonal.
        precision = (rate + np.append(rate[1:], 0)) / scale**2, -rate[1:] / (scale[1:] * scale[:-1])
        shapes = eigh_tridiagonal(*precision)[1][:, :_SOBOL_POINTS]
        effects = np.empty((len(self.timeline.nodes), steps))
        self._on_standard_days(effects, np.eye(steps))
        components = (shapes.T * scale) @ effects[self._standard[1:]]
        lengths = np.linalg.norm(components, axis=1) * np.sign(components @ np.linspace(2, 1, steps))
        return np.asarray(components / lengths[:, None])

    def _sobol(self, source: str) -> Floats:
        """[component, path]."""
        if source.startswith(("equity.", "credit.")):
            # Each has a sequence of its own, shuffled to be independent of the others.
            generator = np.random.default_rng(self._seed(source, _SHUFFLE))
            own = uniforms(_SOBOL_POINTS, range(_SOBOL_POINTS), self.paths, generator)
            return generator.permutation(ndtri(own), axis=1)
        drivers, place = 2 * len(self._settings.index_table.currencies) - 1, self._settings.drivers.index(source)
        leading = min(1 + 2 * len(self._settings.foreign_mentioned), _INTERLEAVED_DRIVERS)
        first, stride = (place, leading) if place < leading else (place * _SOBOL_POINTS, 1)
        wanted = range(first, first + stride * _SOBOL_POINTS, stride)
        shared = uniforms(drivers * _SOBOL_POINTS, wanted, self.paths, np.random.default_rng(self._settings.seed))
        return np.asarray(ndtri(shared, out=shared))

    def _noise(self, source: str, stream: int, out: Floats) -> Floats:
        """Centred, which halves the error of exposure over a margin period: that is nearly all detail."""
        return centred_normals(self._seed(source, stream), out)

    def _zeros(self, rows: int) -> Floats:
        """[row, path], to last the day. A large block gets huge pages, whose first use costs a third as much."""
        if rows > len(self._unused):
            self._unused = np.zeros((max(rows, _BLOCK_BYTES // (8 * self.paths)), self.paths))
        taken, self._unused = self._unused[:rows], self._unused[rows:]
        return taken

    @cached_property
    def _scratch(self) -> Floats:
        return self._zeros(len(self.timeline.nodes))

    def _seed(self, source: str, stream: int) -> list[int]:
        return [self._settings.seed, stream, *source.encode()]


def _halvings(known: list[int]) -> Ints:
    """[halving, (left, middle, right)]: the order in which to fill the gaps between `known` places, level by level."""
    gaps, halvings = list(pairwise(known)), []
    for left, right in gaps:  # It grows meanwhile.
        if right - left > 1:
            middle = (left + right) // 2
            halvings.append((left, middle, right))
            gaps += (left, middle), (middle, right)
    return np.array(halvings, dtype=np.int64).reshape(-1, 3)


@compiled
def _bisect(motion: Floats, times: Floats, halvings: Ints, normals: Floats) -> None:
    """Draws `motion` at each middle node, given the nodes on either side."""
    for turn in range(len(halvings)):
        left, middle, right = halvings[turn, 0], halvings[turn, 1], halvings[turn, 2]
        share = (times[middle] - times[left]) / (times[right] - times[left])
        spread = np.sqrt(share * (times[right] - times[middle]))
        before, between, after, normal = motion[left], motion[middle], motion[right], normals[turn]
        for path in range(len(between)):
            between[path] = (1 - share) * before[path] + share * after[path] + spread * normal[path]


@compiled
def _difference(motion: Floats) -> None:
    for node in range(len(motion) - 1, 0, -1):
        now, before = motion[node], motion[node - 1]
        for path in range(len(now)):
            now[path] -= before[path]


@compiled
def _add_running_sum(total: Floats, weights: Floats, steps: Floats) -> None:
    running = np.zeros(total.shape[1])
    for step in range(len(steps)):
        node, change, weight = total[step + 1], steps[step], weights[step]
        for path in range(len(running)):
            running[path] += weight * change[path]
            node[path] += running[path]

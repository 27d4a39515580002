"""The regression itself: a claim on the basis instruments of its cell, over an augmented state space.

A cell is a box of dates, one interval of at most a quarter for each of a claim's dates, with no pillar inside. There
a claim's logarithm is linear in its position `x`, so a state of the world is just the slopes `ξ`: how far the rates
at those dates have moved, on a path or by a tick, times half the interval. Relative to the cell's centre the claim is
worth exp(ξ·x). That is so for every cell, date and currency, so one design matrix serves them all.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from model_state.arrays import Floats

_REACH = np.sqrt(0.75)  # Chebyshev's nodes.
_STATES = 96
_SMALLEST_SLOPE, _LARGEST_SLOPE = 1e-4, 2e-2  # 8 bp to 16 % over half a quarter.


class Design:
    """For claims with `dimensions` dates of their own: one for a bond, up to four for a coupon."""

    def __init__(self, dimensions: int) -> None:
        axes = _REACH * np.eye(dimensions)
        diagonals = [first + second for first, second in combinations(axes, 2)]
        self.instruments: Floats = np.array([np.zeros(dimensions), *axes, *-axes, *diagonals])
        """[instrument, dimension]: positions in the cell, the centre first."""

        sizes = np.geomspace(_SMALLEST_SLOPE, _LARGEST_SLOPE, _STATES // 2)[:, None]
        states = sizes * np.random.default_rng(0).uniform(-1, 1, (len(sizes), dimensions))
        self._states = np.concatenate([states, -states])
        # The residual is cubic in the state. This weight stops large moves from spoiling the fit of small ones.
        self._weights = np.tile(sizes, (2, 1)) ** -3.0
        self._left, self._singular, self._right = np.linalg.svd(self._observe(self.instruments[1:]), False)
        self._probes = np.array(list(product((-1.0, 0.0, 1.0), repeat=dimensions)))

    def _observe(self, positions: Floats) -> Floats:
        """[state, position]: the gain over the centre, which carries the rest, so that today's value is exact."""
        return self._weights * np.expm1(self._states @ positions.T)

    def fit(self, positions: Floats) -> Floats:
        """[claim, instrument]: coefficients for claims at `positions` [claim, dimension], by back-substitution."""
        others = (self._observe(positions).T @ self._left / self._singular) @ self._right
        return np.column_stack([1 - others.sum(axis=1), others])

    def residual(self, positions: Floats, coefficients: Floats, slopes: Floats) -> Floats:
        """[claim]: the largest relative error on the surface of the box of states ±`slopes` [claim, dimension]."""
        states = slopes[:, None] * self._probes  # [claim, probe, dimension]
        fitted = np.expm1(states @ self.instruments.T) @ coefficients[..., None]
        return np.asarray(np.abs(fitted - np.expm1(states @ positions[..., None])).max(axis=(1, 2)))


design = cache(Design)

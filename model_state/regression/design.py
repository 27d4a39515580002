"""The regression itself: a claim on the basis instruments of its cell, over an augmented state space.

A cell is a box of dates, one interval of at most a quarter for each of a claim's dates, with no pillar inside. There
a claim's logarithm is linear in its position `x`, so a state of the world is just the slopes `ξ`: how far the rates
at those dates have moved, on a path or by a tick, times half the interval. Relative to the cell's centre the claim is
worth exp(ξ·x). That is so for every cell, date and currency, so one design matrix serves them all.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled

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
        states = np.concatenate([states, -states])
        # The residual is cubic in the state. This weight stops large moves from spoiling the fit of small ones.
        weights = np.tile(sizes, (2, 1)) ** -3.0
        # Each is observed as its gain over the centre, which carries the rest, so that today's value is exact.
        left, singular, right = np.linalg.svd(weights * np.expm1(states @ self.instruments[1:].T), False)
        self._states, self._left, self._right = states.T.copy(), (weights * left / singular).T.copy(), right
        self._probes = np.array(list(product((-1.0, 0.0, 1.0), repeat=dimensions))).T.copy()

    def fit(self, positions: Floats) -> Floats:
        """[claim, instrument]: coefficients for claims at `positions` [claim, dimension], by back-substitution."""
        return _fit(positions, self._states, self._left, self._right)

    def residual(self, positions: Floats, coefficients: Floats, slopes: Floats) -> Floats:
        """[claim]: the largest relative error on the surface of the box of states ±`slopes` [claim, dimension]."""
        return _residual(positions, coefficients, slopes, self.instruments, self._probes)


design = cache(Design)


@compiled
def _fit(positions: Floats, states: Floats, left: Floats, right: Floats) -> Floats:
    coefficients, gains = np.zeros((len(positions), len(left) + 1)), np.empty(states.shape[1])
    for claim in range(len(positions)):
        for state in range(len(gains)):
            gains[state] = 0
        for dimension in range(len(states)):
            for state in range(len(gains)):
                gains[state] += states[dimension, state] * positions[claim, dimension]
        for state in range(len(gains)):
            gains[state] = _expm1(gains[state])
        for singular in range(len(left)):
            along = 0.0
            for state in range(len(gains)):
                along += left[singular, state] * gains[state]
            for other in range(len(left)):
                coefficients[claim, 1 + other] += along * right[singular, other]
        others = 0.0
        for other in range(len(left)):
            others += coefficients[claim, 1 + other]
        coefficients[claim, 0] = 1 - others
    return coefficients


@compiled
def _residual(positions: Floats, coefficients: Floats, slopes: Floats, instruments: Floats, probes: Floats) -> Floats:
    """`probes` [dimension, probe] are the states in units of the slopes."""
    largest, errors, moves = np.zeros(len(positions)), np.empty(probes.shape[1]), np.zeros(probes.shape[1])
    for claim in range(len(positions)):
        for probe in range(len(errors)):
            errors[probe] = 0
        for term in range(len(instruments)):  # The centre gains nothing, so the claim takes its turn.
            held = coefficients[claim, term] if term > 0 else -1.0
            for dimension in range(len(probes)):
                position = instruments[term, dimension] if term else positions[claim, dimension]
                if position != 0:
                    move = position * slopes[claim, dimension]
                    for probe in range(len(errors)):
                        moves[probe] += probes[dimension, probe] * move
            for probe in range(len(errors)):
                errors[probe] += held * _expm1(moves[probe])
                moves[probe] = 0
        for probe in range(len(errors)):
            largest[claim] = max(largest[claim], abs(errors[probe]))
    return largest


@compiled
def _expm1(x: float) -> float:
    """Exact to rounding up to the largest move, of 0.08. Unlike the library's, it is vectorised."""
    tail = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880))))
    return x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * tail))))

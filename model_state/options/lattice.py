"""One step of backward induction on an even grid: the conditional expectation, and the choice."""

import numpy as np
from scipy.special import ndtr

from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled

NODES = 256
REACH = 7.5  # Standard deviations either side.
SMOOTHING = 0.8  # In grid steps: the narrowest Gaussian that the grid sums without ripple.


@compiled
def expect(values: Floats, grid: Floats, points: Floats, variance: float) -> Floats:
    """[scenario, point]: the mean of `values` [scenario, node] at each point plus a centred Gaussian."""
    step = grid[1] - grid[0]
    width = max(np.sqrt(max(variance, 0)) / step, SMOOTHING)
    excess = 1 - variance / (width * step) ** 2  # Too wide a kernel is narrowed by its second derivative.
    means, weights = np.empty((len(values), len(points))), np.empty(len(grid))
    for place, point in enumerate(points):
        centre = min(max((point - grid[0]) / step, 0), len(grid) - 1)
        first, end = max(int(centre - 6.5 * width), 0), min(int(centre + 6.5 * width) + 2, len(grid))
        kernel, total = weights[: end - first], 0.0
        for node in range(len(kernel)):
            square = ((first + node - centre) / width) ** 2
            kernel[node] = _bell(square) * (1 - excess * (square - 1) / 2)
            total += kernel[node]
        for scenario in range(len(values)):
            near, mean = values[scenario, first:end], 0.0
            for node in range(len(kernel)):
                mean += kernel[node] * near[node]
            means[scenario, place] = mean / total
    return means


@compiled
def _bell(square: float) -> float:
    """exp(−square / 2) for squares up to 100: a series, squared eight times. Unlike the library's, it vectorises."""
    x = square / -512
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))))
    for _ in range(8):
        value *= value
    return value


def positive_part(gain: Floats) -> Floats:
    """max(gain, 0) for [scenario, ..., node], with its kink rounded over a grid step so as to leave its mean alone.

    A bare kink would make a value jump in slope whenever the boundary crossed a node.
    """
    width = SMOOTHING * np.abs(np.gradient(gain[0], axis=-1))
    near = np.abs(gain[0]) < 7 * width
    part, close, width = np.maximum(gain, 0), gain[:, near], width[near]
    part[:, near] = close * ndtr(close / width) + width * np.exp(-((close / width) ** 2) / 2) / np.sqrt(8 * np.pi)
    return part

"""Cubic splines on even knots, and the least-squares fit that all options' tables share."""

from functools import cache

import numpy as np

from model_state.arrays import Floats
from model_state.devices.device import Device

INTERVALS = 80
STATES = np.linspace(0, INTERVALS, 3 * INTERVALS // 2 + 1)
"""Where a table is observed, in intervals from its low end."""
_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6  # [power, neighbour]


@cache
def to_powers(nodes: int) -> Floats:
    """[node, interval, power]: from a table's coefficients to a cubic in the distance from each interval's start.

    There is one more interval at each end, where the table goes on in a straight line. One node is a constant.
    """
    if nodes == 1:
        return np.tile(np.eye(1, 4), (1, 2, 1))
    powers = np.zeros((nodes, nodes - 1, 4))
    for interval in range(nodes - 3):
        powers[interval : interval + 4, interval + 1] = _B_SPLINE.T
    powers[:3, 0, :2] = np.array([_B_SPLINE[0] - _B_SPLINE[1], _B_SPLINE[1]]).T[:3]
    powers[-3:, -1, :2] = _B_SPLINE[:2, :3].T
    return powers


@cache
def _design() -> tuple[Floats, Floats]:
    """[state, node]: the basis functions' pseudo-inverse, by SVD, and their slopes."""
    interval = np.minimum(STATES.astype(int), INTERVALS - 1)
    x, cubics = STATES - interval, to_powers(INTERVALS + 3)[:, interval + 1]
    values = np.einsum("nsk,ks->sn", cubics, [x**0, x, x**2, x**3])
    return np.linalg.pinv(values).T, np.einsum("nsk,ks->sn", cubics, [0 * x, x**0, 2 * x, 3 * x**2])


def fit(values: Floats) -> Floats:
    """[..., node], from values [..., state]: one back-substitution."""
    return values @ _design()[0]


def slopes(values: Floats) -> Floats:
    """[..., state]: of the spline fitted to `values`, for each interval."""
    return fit(values) @ _design()[1].T


def evaluate(nodes: Floats, places: Floats) -> Floats:
    """[table]: each of the tables [table, node] at its place, in intervals from its low end."""
    cubics = np.tensordot(nodes, to_powers(nodes.shape[1]), 1)
    return np.asarray(Device().look_up(cubics, places[:, None] + 1)[:, 0])

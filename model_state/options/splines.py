"""Cubic splines on even knots, and the least-squares fit that all options' tables share.

A table of n intervals has n + 3 coefficients, its nodes. A table of one node is a constant.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from model_state.devices.device import Device
from model_state.numerics.arrays import Floats

_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]).T / 6  # [neighbour, power]
_BEFORE = _B_SPLINE[:3, :2] @ np.array([[1, 0, 0, 0], [-1, 1, 0, 0]])
_AFTER = _B_SPLINE[:3, :2] @ np.eye(2, 4)


def states(intervals: int) -> Floats:
    """Where a table is observed, in intervals from its low end."""
    return np.linspace(0, intervals, 3 * intervals // 2 + 1)


def cubics(nodes: Floats) -> Floats:
    """[table, interval, power]: each as cubics in the distance from an interval's start.

    There is one more interval at each end, where the table goes on in a straight line.
    """
    if nodes.shape[1] == 1:
        return np.asarray(nodes[..., None] * np.eye(1, 4).repeat(2, axis=0))
    inside = np.ascontiguousarray(sliding_window_view(nodes, 4, axis=1)) @ _B_SPLINE
    return np.concatenate([nodes[:, None, :3] @ _BEFORE, inside, nodes[:, None, -3:] @ _AFTER], axis=1)


def by_nodes(by_cubics: Floats) -> Floats:
    """[..., node]: the transpose of `cubics`."""
    inside = by_cubics[..., 1:-1, :] @ _B_SPLINE.T
    intervals = inside.shape[-2]
    gradient = np.zeros((*inside.shape[:-2], intervals + 3), inside.dtype)
    for neighbour in range(4):
        gradient[..., neighbour : neighbour + intervals] += inside[..., neighbour]
    gradient[..., :3] += by_cubics[..., 0, :] @ _BEFORE.T
    gradient[..., -3:] += by_cubics[..., -1, :] @ _AFTER.T
    return gradient


@cache
def _design(count: int) -> tuple[Floats, Floats]:
    """[state, node], for `count` states: the basis functions' pseudo-inverse, by SVD, and their slopes."""
    intervals = (count - 1) * 2 // 3
    interval = np.minimum(states(intervals).astype(int), intervals - 1)
    x, basis = states(intervals) - interval, cubics(np.eye(intervals + 3))[:, interval + 1]
    values = np.einsum("nsk,ks->sn", basis, [x**0, x, x**2, x**3])
    return np.linalg.pinv(values).T, np.einsum("nsk,ks->sn", basis, [0 * x, x**0, 2 * x, 3 * x**2])


def fit(values: Floats) -> Floats:
    """[..., node], from values [..., state]: one back-substitution."""
    return values @ _design(values.shape[-1])[0]


def slopes(values: Floats) -> Floats:
    """[..., state]: of the spline fitted to `values`, for each interval."""
    return fit(values) @ _design(values.shape[-1])[1].T


def evaluate(nodes: Floats, places: Floats) -> Floats:
    """[table]: each of the tables [table, node] at its place, in intervals from its low end."""
    return np.asarray(Device().look_up(cubics(nodes), places[:, None] + 1)[:, 0])

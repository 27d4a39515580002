"""The drivers on any day between two nodes, drawn given the nodes' increment and tilt."""

from math import sqrt

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.model.brownian import Brownian
from model_state.numerics.arrays import Floats

_KEPT = 64  # Days that are asked for in order share most of their halvings.


class BetweenNodes:
    """A step is halved until the day is an edge, so a day's numbers do not depend on which others are asked for."""

    def __init__(self, brownian: Brownian) -> None:
        self._brownian, self._nodes = brownian, brownian.timeline.nodes
        self._known: dict[tuple[str, int], Floats] = {}

    def since_node(self, driver: str, day: int) -> tuple[int, Floats, Floats]:
        """The step that holds `day`, and the driver's increment and tilt [path] from that step's start to it."""
        step = int(np.searchsorted(self._nodes, day)) - 1
        first, last = self._nodes[step : step + 2].tolist()
        increment, tilt = self._brownian.increments(driver, step), self._brownian.tilts(driver, step)
        length = (last - first) / DAYS_A_YEAR
        # The motion and its integral over time, both from the step's start.
        left, right = (
            np.zeros((2, len(tilt))),
            np.stack([increment, length * increment / 2 - _tilt_unit(length) * tilt]),
        )
        low, high = first, last
        while high != day:
            middle = (low + high) // 2
            if (driver, middle) not in self._known:
                if len(self._known) >= _KEPT:
                    del self._known[next(iter(self._known))]
                noise = self._brownian.daily_noise(driver, middle)
                self._known[driver, middle] = _bridged(left, right, middle - low, high - low, noise)
            if day <= middle:
                high, right = middle, self._known[driver, middle]
            else:
                low, left = middle, self._known[driver, middle]
        length = (day - first) / DAYS_A_YEAR
        return step, right[0], (length * right[0] / 2 - right[1]) / _tilt_unit(length)


def _tilt_unit(length: float) -> float:
    return sqrt(length**3 / 12)


def _bridged(left: Floats, right: Floats, days: int, of_days: int, noise: Floats) -> Floats:
    """(Motion, integral) part of the way along. Their mean is the cubic through both ends, and its slope."""
    length, x = of_days / DAYS_A_YEAR, days / of_days
    rest = 1 - x
    from_left = [[rest * (1 - 3 * x), -6 * x * rest / length], [x * rest**2 * length, rest**2 * (1 + 2 * x)]]
    from_right = [[x * (3 * x - 2), 6 * x * rest / length], [-(x**2) * rest * length, x**2 * (3 - 2 * x)]]
    spread = sqrt(x * rest * length)
    from_noise = [[spread * sqrt(3) * (1 - 2 * x) / 2, spread / 2], [spread * x * rest * length / sqrt(3), 0]]
    return np.asarray(np.array(from_left) @ left + np.array(from_right) @ right + np.array(from_noise) @ noise)

"""Shocks that scale with the level of rates on the path: a blend of the same shocks at three fixed scales."""

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod

import numpy as np

from model_state.numerics.arrays import OnDevice

SCALES = 0.5, 1.25, 2.5
_LAGRANGE = np.linalg.inv(np.vander(SCALES)).T.tolist()


class Scaling:
    """For something that moves with `drivers`. Of those, the ones in `levels` [date, path] are scaled."""

    def __init__(self, drivers: Iterable[str], levels: Mapping[str, OnDevice]) -> None:
        self._levels = {driver: levels[driver] for driver in drivers if driver in levels}
        self._choices = list(product(range(len(SCALES)), repeat=len(self._levels)))
        self.drivers = list(self._levels)
        self.variants = [{d: SCALES[n] for d, n in zip(self.drivers, each, strict=True)} for each in self._choices]

    def blend(self, date: int, by: str | None = None) -> list[OnDevice]:
        """For each variant, its weight [path]; or that weight's derivative `by` one driver's level."""

        def factor(driver: str, scale: int) -> OnDevice:
            (a, b, c), level = _LAGRANGE[scale], self._levels[driver][date]
            return 2 * a * level + b if driver == by else (a * level + b) * level + c

        return [prod(map(factor, self.drivers, each)) for each in self._choices]

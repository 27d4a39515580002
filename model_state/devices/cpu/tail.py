"""The compiled search for each path's worst losses."""

from typing import Any

import numpy as np

from model_state.numerics.arrays import Ints, OnDevice
from model_state.numerics.compiled import compiled

_ALLOWANCE = 0.15  # In standard deviations.


@compiled
def worst(inside: OnDevice, losses: OnDevice, count: int) -> None:
    """Fills zeros; see `Device.worst`.

    In standard deviations, a path's tail begins about where the last one's did. Few losses pass a floor just below.
    """
    shocks, passed, reach = np.empty(losses.shape[1], np.int64), np.empty(losses.shape[1], losses.dtype), 0.0
    for path in range(len(losses)):
        own, squares = losses[path], np.float32(0)
        for shock in range(len(own)):
            squares += own[shock] * own[shock]
        deviation = np.sqrt(squares / len(own))
        found = _at_least(shocks, passed, own, np.float32((reach - _ALLOWANCE) * deviation))
        if found < count:
            found = _at_least(shocks, passed, own, own.min())
        edge = np.partition(passed[:found], found - count)[found - count]
        beyond = level = 0
        for loss in passed[:found]:
            beyond, level = beyond + (loss > edge), level + (loss == edge)
        for place in range(found):
            if passed[place] >= edge:
                inside[path, shocks[place]] = 1 if passed[place] > edge else (count - beyond) / level
        reach = edge / deviation if 0 < deviation < 1e18 else 0.0


@compiled
def _at_least(shocks: Ints, passed: OnDevice, losses: OnDevice, floor: Any) -> int:
    """Fills the first two with the losses that reach `floor`, and says how many."""
    found = 0
    for shock in range(len(losses)):
        if losses[shock] >= floor:
            shocks[found], passed[found] = shock, losses[shock]
            found += 1
    return found

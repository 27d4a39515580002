"""The compiled search for each path's worst losses."""

import numpy as np

from model_state.arrays import OnDevice
from model_state.compiled import compiled


@compiled
def worst(inside: OnDevice, losses: OnDevice, count: int) -> None:
    """Fills zeros; see `Device.worst`.

    Paths have much the same tail. So the least of a path's losses on the last path's tail is a floor that few pass.
    """
    last, candidates = np.arange(count), np.empty(losses.shape[1], np.int64)
    for path in range(len(losses)):
        own = losses[path]
        floor, found = own[last].min(), 0
        for shock in range(len(own)):
            if own[shock] >= floor:
                candidates[found] = shock
                found += 1
        passed = own[candidates[:found]]
        edge = floor if found == count else np.partition(passed, found - count)[found - count]
        beyond, level = (passed > edge).sum(), (passed == edge).sum()
        kept, tied = 0, beyond
        for place in range(found):
            shock = candidates[place]
            if passed[place] > edge:
                inside[path, shock], last[kept] = 1, shock
                kept += 1
            elif passed[place] == edge:
                inside[path, shock] = (count - beyond) / level
                if tied < count:
                    last[tied] = shock
                    tied += 1

"""MVA: the cost of funding the margin that the bank posts. It is weighted as FCA is, with the margin for exposure."""

from collections.abc import Sequence

import numpy as np

from model_state.conditioning.sets import OWED
from model_state.devices.device import BLOCKS, Device
from model_state.margin.tail import Tail
from model_state.measures.valuation import FROM_ADJUSTMENTS, MEASURES, Valuation, errors_of_blocks, weighed
from model_state.measures.weights import ADJUSTMENTS, Weights
from model_state.numerics.arrays import Floats
from model_state.regression.fit import Fit

_FCA = ADJUSTMENTS.index("fca")
_AS_MVA = np.array([[to in ("mva", "total") and of == "fca" for of in MEASURES] for to in MEASURES], dtype=float)


def fund(tail: Tail, fits: Sequence[Fit], weights: Weights, device: Device) -> tuple[Valuation, Floats]:
    """Each of the set's trades' shares, with its expected margin as the profile's first side; and the set's errors."""
    own = weights.values[0, _FCA]
    margin, by_market = tail.shares(fits, weights.values[0], 1 + 0 * tail.on_paths)
    profile = np.zeros((len(fits), 2, len(own)), device.host)
    profile[:, OWED] = margin
    gradients = [(each, FROM_ADJUSTMENTS @ found) for each, found in by_market]
    shares = weighed(np.zeros(len(fits)), profile, weights, gradients)
    first = {names: _AS_MVA @ block for names, block in shares.first.items()}

    by_block = own @ device.download(tail.on_paths.reshape(len(own), BLOCKS, -1).mean(axis=-1))
    errors = _AS_MVA @ errors_of_blocks(np.tile(by_block.real, (1, len(ADJUSTMENTS), 1)))[0]
    return Valuation(shares.measures @ _AS_MVA.T + 0.0, first, profile), errors

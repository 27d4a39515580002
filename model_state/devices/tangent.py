"""A device whose numbers carry a derivative along with their value.

A quote is moved by a tiny imaginary amount. Every formula on the way to the first-order results is analytic, so each
result's imaginary part is its derivative in that direction, with no subtraction and no step size to choose.
"""

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.devices.device import BLOCKS, Device

_KERNEL_WIDTH = 0.06  # Of the value's standard deviation on that date.


class Tangent(Device):
    def __init__(self) -> None:
        super().__init__(np, np.complex64)

    def summarise(self, values: OnDevice, scale: OnDevice, rank: int) -> tuple[OnDevice, Floats, Floats, Floats]:
        """The conditioning set has a derivative too: paths cross zero at the rate δ(V) ∂V.

        Two Gaussian kernels stand in for δ. Their difference cancels the error of one where an option's value
        piles up beside zero without crossing it.
        """
        value, shape = values.real, values.shape[:2]
        width = _KERNEL_WIDTH * value.std(axis=-1, keepdims=True)
        width[width <= 1e-6 * np.abs(value[..., :1])] = np.inf  # Where all paths agree, none is crossing.
        wide = np.exp(-((value / width) ** 2) / 8)
        density = (2 * wide**4 - wide / 2) / (width * np.float32(np.sqrt(2 * np.pi)))
        owed = (value > 0) + 1j * (density * values.imag)
        return owed.astype(self.real), np.zeros(shape), np.zeros((*shape, 2, BLOCKS)), np.zeros(shape)

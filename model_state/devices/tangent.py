"""A device whose numbers carry a derivative along with their value.

A quote is moved by a tiny imaginary amount. Every formula on the way to the first-order results is analytic, so each
result's imaginary part is its derivative in that direction, with no subtraction and no step size to choose.
"""

import numpy as np
from scipy.special import ndtr

from model_state.devices.cpu.device import CPU
from model_state.devices.device import BLOCKS, Device
from model_state.numerics.arrays import Floats, Ints, OnDevice

_KERNEL_WIDTH = 0.1  # Of the value's standard deviation on that date.
_NARROWEST = 1e-20  # A kernel's height is one over its width, and must fit in single precision.


class Tangent(Device):
    def __init__(self, *, blurs: bool) -> None:
        """A direction that moves values needs one that `blurs`: see `above_zero`. A move in credit does not."""
        super().__init__(np, np.complex64)
        self.blurs = blurs

    def above_zero(self, values: OnDevice) -> OnDevice:
        """A conditioning set has a derivative too: paths cross zero at the rate δ(V) ∂V.

        So its edge is blurred, by the difference of two Gaussian kernels. One alone would be out wherever an option's
        value piles up beside zero without crossing it.
        """
        value = values.real
        inside, width = (value > 0).astype(self.real), _KERNEL_WIDTH * value.std(axis=-1, dtype=float)
        if self.blurs and (spread_out := width > 1e-6 * np.abs(value[..., 0]) + _NARROWEST).any():
            width = width[spread_out, None].astype(np.float32)
            ratio = value[spread_out] / width
            wide = np.exp(-(ratio**2) / 8)
            density = (2 * wide**4 - wide / 2) / (width * np.float32(np.sqrt(2 * np.pi)))
            inside[spread_out] = 2 * ndtr(ratio) - ndtr(ratio / 2) + 1j * (density * values.imag[spread_out])
        return inside

    def worst(self, losses: OnDevice, count: int) -> OnDevice:
        """Likewise shocks cross the edge of the tail, as many going in as coming out."""
        loss, change = np.ascontiguousarray(losses.real), losses.imag
        inside = CPU.worst(loss, count).astype(self.real)
        if self.blurs and count:
            edge = np.partition(loss, -count, axis=1)[:, -count, None]
            deviation = loss.std(axis=1, keepdims=True, dtype=float)  # Squares can overflow single precision.
            width = (_KERNEL_WIDTH * deviation + _NARROWEST).astype(np.float32)
            density = np.exp(-(np.minimum(np.abs(loss - edge) / width, 9) ** 2) / 2)
            mean = (density * change).sum(axis=1, keepdims=True) / density.sum(axis=1, keepdims=True)
            inside.imag = density * (change - mean) / (width * np.float32(np.sqrt(2 * np.pi)))
        return inside

    def split(self, values: OnDevice) -> tuple[OnDevice, Ints, Floats]:
        shape = values.shape[:2]
        return self.above_zero(values), np.zeros(shape, np.int64), np.zeros((*shape, 2, BLOCKS))

    def quantiles(self, values: OnDevice, scale: OnDevice, rank: int) -> Floats:
        return np.zeros(values.shape[:2])

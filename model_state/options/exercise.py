"""How far a holder has exercised on each path: a weight that moves smoothly with the gain, and so has a derivative.

A wide ramp would understate exposure, since half a swap is not a swap half the time. A narrow one holds too few paths
for a steady derivative. So each path meets a narrow ramp that is moved to another place on each date in turn: together
they tile a wide one, and no date sees it blurred.
"""

from functools import lru_cache

import numpy as np

from model_state.devices.device import Device
from model_state.numerics.arrays import Floats, OnDevice

_WIDENING = 6


@lru_cache(maxsize=8)
def ramp_places(turns: int, paths: int) -> Floats:
    """[turn, path], in half-widths of the narrow ramp. A date's turn is its number modulo `turns`."""
    first = np.random.default_rng(0).permutation(paths)
    stride = 5 if turns % 5 else 1  # Neighbouring dates get places far apart.
    return np.asarray(1.5 * ((first + stride * np.arange(turns)[:, None]) % turns - (turns - 1) / 2))


class Exercise:
    """`waiting` [turn, decisions made, path] is 1 where the holder has yet to exercise."""

    def __init__(self, gains: OnDevice, turns: int, device: Device) -> None:
        """`gains` [decision, path] are in half-widths of the narrow ramp."""
        xp, (decisions, paths) = device.xp, gains.shape
        # A second derivative would see the edges of the tiles, so it gets one wide ramp.
        width, turns = (_WIDENING * turns, 1) if device.blurs else (1, turns)
        urge = gains / width + device.upload(ramp_places(turns, paths)[:, None].astype(device.real))
        urge = xp.where(abs(urge.real) < 1, urge, xp.sign(urge.real))
        self._waits, self._by_gain = 0.5 - urge * (0.75 - 0.25 * urge * urge), 0.75 / width * (urge * urge - 1)
        self.waiting = device.zeros(turns, decisions + 1, paths)
        self.waiting[:, 0] = 1
        for number in range(decisions):
            self.waiting[:, number + 1] = self.waiting[:, number] * self._waits[:, number]

    def by_gains(self, by_waiting: OnDevice) -> OnDevice:
        """[seed, decision, path], from derivatives [seed, turn, decisions made, path], which it overwrites."""
        for number in range(self._waits.shape[1] - 1, 0, -1):
            by_waiting[:, :, number] += by_waiting[:, :, number + 1] * self._waits[:, number]
        return (by_waiting[:, :, 1:] * (self.waiting[:, :-1] * self._by_gain)).sum(axis=1)

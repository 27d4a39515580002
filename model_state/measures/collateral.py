"""The collateral held on each path: called on the set's value a margin period ago, and kept without interest."""

import numpy as np

from model_state.devices.device import Device
from model_state.measures.valuation import Gradients
from model_state.netting.terms import Csa
from model_state.numerics.arrays import OnDevice
from model_state.simulation import Simulation


class Collateral:
    """Each array is [date, path], and deflated."""

    def __init__(self, csa: Csa, value: OnDevice, simulation: Simulation, earlier: Simulation) -> None:
        """`value` is the set's on the dates of the `earlier` simulation."""
        device, (receive, pay) = simulation.device, csa.thresholds
        self._cash = simulation.cash(), earlier.cash()
        now, then = (each.values()[: len(value)] for each in self._cash)
        money, growth = value / then, now / then
        theirs, ours = device.above_zero(money - receive), 1 - device.above_zero(money + pay)
        called, threshold = theirs + ours, receive * theirs - pay * ours

        self.slope = growth * called
        """Its derivative by the value."""
        self.share = self.slope - growth * threshold / device.xp.where(money == 0, 1, money)
        """Its ratio to the value. A trade has this times its own: Pykhtin and Rosen's rule for the threshold."""
        amount = csa.independent_amount * (_outstanding(value, device) if csa.cash_flow_spikes else 1)
        self.independent = amount * now
        self.held = self.slope * value - threshold * now + self.independent
        self._by_cash = called * money - threshold + amount, -self.slope * money

    def gradients(self, seeds: OnDevice) -> Gradients:
        """Each [seed, value]: of the mean of `seeds` times what is held, through discounting alone."""
        return [each for cash, by in zip(self._cash, self._by_cash, strict=True) for each in cash.gradients(seeds * by)]


def _outstanding(value: OnDevice, device: Device) -> OnDevice:
    """[date, 1]: 1 until the value is gone for good. With spikes the dates run on past the last payment, to be safe."""
    left = device.download(abs(value.real).sum(axis=1)).real[::-1].cumsum()[::-1]
    return device.upload(np.where((left > 0) | (left[0] == 0), 1, 0)[:, None].astype(device.real))

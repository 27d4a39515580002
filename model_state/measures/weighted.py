"""A netting set whose counterparty's credit depends on the path."""

from collections.abc import Sequence

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.devices.device import BLOCKS
from model_state.market.parameters import chain
from model_state.measures.pathwise import Seeded, values_on_paths
from model_state.measures.valuation import FROM_ADJUSTMENTS, FROM_PARTS, Valuation, errors_of_blocks
from model_state.measures.weights import SIDE
from model_state.measures.wrong_way import PathWeights
from model_state.regression.fit import Fit
from model_state.simulation import Simulation


class Weighted:
    """Values the whole set, or any of its trades, within the set's conditioning sets."""

    def __init__(self, owed: OnDevice, weights: PathWeights, simulation: Simulation) -> None:
        self._weights, self._simulation, device = weights, simulation, simulation.device
        self._sides = device.sides(owed)
        self._seeds = weights.values * self._sides[device.upload(SIDE)]
        self._seeded = Seeded(self._seeds, simulation)

    def value(self, fits: Sequence[Fit]) -> tuple[Valuation, Floats]:
        """With a leading axis over `fits`; and each one's Monte Carlo errors."""
        simulation, device, (_, dates, paths) = self._simulation, self._simulation.device, self._seeds.shape
        values = values_on_paths(fits, simulation, dates)
        sides = values * self._sides[0], values * self._sides[1]
        runs = (each.reshape(len(each), dates, BLOCKS, -1) for each in (values, self._seeds))
        by_block = device.download(device.xp.einsum("rdbp,adbp->radb", *runs)).sum(axis=2) * BLOCKS / paths
        profile = np.zeros((len(fits), 2, len(simulation.timeline.grid)), device.host)
        profile[..., :dates] = np.stack([device.download(side.mean(axis=-1)) for side in sides], axis=1)

        npv, by_market = self._seeded.gradients(fits)
        gradients = [(each, FROM_PARTS @ gradient) for each, gradient in by_market]
        gradients += [(each, FROM_ADJUSTMENTS @ gradient) for each, gradient in self._weights.gradients(sides)]
        measures = np.column_stack([npv, by_block.mean(axis=-1)]) @ FROM_PARTS.T + 0.0
        return Valuation(measures, chain(gradients), profile), errors_of_blocks(by_block)

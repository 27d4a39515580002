"""A netting set on the paths, net of its collateral and of the margin received, and its conditioning sets."""

from math import ceil
from typing import NamedTuple

import numpy as np

from model_state.conditioning.sets import OWED, OWING
from model_state.devices.calls import Call
from model_state.devices.device import BLOCKS
from model_state.margin.tail import RECEIVED, Tail
from model_state.measures.pathwise import Folded
from model_state.netting.terms import Terms
from model_state.numerics.arrays import Floats
from model_state.regression.fit import Fit
from model_state.simulation import Simulation


class Outline(NamedTuple):
    """As in `Exposure`."""

    dates: int
    blocks: Floats
    pfe: Floats


class Netted:
    """It holds a dozen arrays on the paths, so it is not kept."""

    def __init__(self, total: Fit, terms: Terms, simulation: Simulation) -> None:
        device, settings, earlier = simulation.device, simulation.settings, simulation.earlier or simulation
        self.now = Folded([total], simulation)
        self.then = Folded([total.earlier], earlier) if total.earlier else self.now
        self.dates = dates = max(self.now.dates, self.then.dates, 1)  # With spikes, collateral outlasts the trades.
        self.net = self.now.on_paths(dates)
        """[(OWED, OWING), date, path]. One serves both sides, unless margin is received."""
        self.collateral = self.received = None
        if terms.csa:
            value = self.then.on_paths(dates) if total.earlier else self.net
            cash, cash_then = (each.numeraire().cash[:dates] for each in (simulation, earlier))
            amounts = *terms.csa.thresholds, terms.csa.independent_amount
            self.collateral = device.collateral(Call(value[0], cash, cash_then, *amounts))
            self.net += self.collateral.held
        if terms.received and settings.shock_table:
            self.received = Tail(total, terms.received, RECEIVED, settings.shock_table, simulation, settings.paths)
            self.net = device.xp.concatenate([self.net - self.received.on_paths[:dates], self.net])

        numeraire, rank = simulation.numeraire(), ceil(settings.pfe_quantile * settings.paths) - 1
        sets = device.condition([], (np.arange(len(self.net)), self.net), self.net.shape[:2], numeraire.on_paths, rank)
        owed = device.unpack(sets.owed).astype(device.real)
        self.sides = device.xp.stack([owed[0], 1 - owed[-1]])
        """[(OWED, OWING), date, path]: ones and zeros."""
        blocks, pfe = np.zeros((len(numeraire.discount), 2, BLOCKS)), np.zeros(len(numeraire.discount))
        blocks[:dates, OWED], blocks[:dates, OWING] = sets.blocks[0, :, OWED], sets.blocks[-1, :, OWING]
        pfe[:dates] = sets.quantiles[0]
        self.outline = Outline(self.now.dates, blocks, pfe / numeraire.discount)

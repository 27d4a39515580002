"""Amounts of money on the paths, such as collateral, and how discounting moves their worth."""

import numpy as np

from model_state.devices.device import Members, Rows
from model_state.market.parameters import pillar_weights
from model_state.measures.pathwise import Weighting
from model_state.measures.valuation import Gradients
from model_state.model.numeraire import Numeraire
from model_state.numerics.arrays import OnDevice


class InCash:
    """The means of `seeds` [seed, date, path] times amounts that move in step with a numeraire's cash."""

    def __init__(self, amounts: OnDevice, seeds: OnDevice, numeraire: Numeraire) -> None:
        paths, (count, dates, _) = numeraire.paths, seeds.shape
        rows, self._numeraire, self._tangents = Rows(amounts, np.arange(dates + 1)), numeraire, None
        self.means = paths.device.project(rows, Members(np.arange(count), np.full(count, dates)), seeds, None)
        """[seed, date]."""
        if paths.calibrated:
            timeline = paths.unit.timeline
            drift = paths.bond_variance_gradient(timeline.grid_nodes, paths.unit.model.h(timeline.grid_times)) / 2
            tangents = paths.device.cross(rows, seeds, numeraire.tangents.bond) - self.means[..., None] * drift[:dates]
            self._tangents = tangents[..., : len(paths.rates.values)]

    def gradients(self, weighting: Weighting) -> Gradients:
        """Each [adjustment, value]."""
        curve, paths = self._numeraire.curve, self._numeraire.paths
        times = paths.unit.timeline.grid_times[: self.means.shape[1]]
        by_curve = curve, weighting.of(self.means) @ pillar_weights(curve.pillars, times)
        if self._tangents is None:
            return [by_curve]
        return [by_curve, (paths.rates, weighting.of(self._tangents).sum(axis=1))]

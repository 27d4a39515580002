"""A netting set whose exposure is not simply its value: under a CSA, against margin received, or with wrong-way risk.

Each is a weight on every path. A trade's share of the exposure is still linear in its value, now and a margin period
before, so its measures and sensitivities are still its coefficients against moments of the basis.
"""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from model_state.conditioning.sets import OWED
from model_state.devices.device import BLOCKS
from model_state.margin.tail import RECEIVED, Tail
from model_state.market.parameters import chain
from model_state.measures.collateral import Collateral
from model_state.measures.pathwise import Seeded, values_on_paths
from model_state.measures.valuation import (
    FROM_ADJUSTMENTS,
    FROM_PARTS,
    Gradients,
    Valuation,
    errors_of_blocks,
    joined,
    weighed,
)
from model_state.measures.weights import SIDE, Weights
from model_state.measures.wrong_way import PathWeights
from model_state.netting.terms import Terms
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.fit import Fit
from model_state.simulation import Simulation

_ROWS_ON_PATHS = 16  # More would push their values out of the cache.


class _Reading(NamedTuple):
    """The set's value on some dates, and how it counts."""

    simulation: Simulation
    share: OnDevice  # [date, path]: in the exposure
    on_sides: Seeded
    in_adjustments: Seeded


class Weighted:
    """Values the whole set, or any of its trades, within the set's conditioning sets."""

    def __init__(
        self, total: Fit, terms: Terms, weights: Weights | PathWeights, simulation: Simulation, dates: int
    ) -> None:
        self._terms, self._weights, self._simulation, self._dates = terms, weights, simulation, dates
        device, earlier = simulation.device, simulation.earlier or simulation
        net = values_on_paths([total], simulation, dates)[0]
        self._collateral = self._received = None
        if terms.csa:
            before = values_on_paths([total.earlier], earlier, dates)[0] if total.earlier else net
            self._collateral = Collateral(terms.csa, before, simulation, earlier)
            net = net - self._collateral.held
        if terms.received and (shocks := simulation.settings.shock_table):
            self._received = Tail(total, terms.received, RECEIVED, shocks, simulation, simulation.settings.paths)
        self._net = device.xp.stack([net - self._received.on_paths[:dates] if self._received else net, net])
        self._sides = device.xp.stack([device.above_zero(self._net[OWED]), 1 - device.above_zero(net)])

        by_date = isinstance(weights, Weights)
        values = device.upload(weights.values[0, :, :dates, None].astype(device.real)) if by_date else weights.values
        self._seeds = values * self._sides[device.upload(SIDE)]
        counted = [(simulation, 1, 1)]
        if self._collateral:
            counted.append((earlier, -self._collateral.share, -self._collateral.slope))
        self._readings = [
            _Reading(each, share, Seeded(self._sides * share, each), Seeded(self._seeds * slope, each))
            for each, share, slope in counted
        ]

    @property
    def unshocked(self) -> list[str]:
        return self._received.unshocked if self._received else []

    def standard_errors(self) -> Floats:
        device, terms = self._simulation.device, self._seeds * self._net[self._simulation.device.upload(SIDE)]
        by_block = device.download(terms.reshape(*terms.shape[:2], BLOCKS, -1).mean(axis=-1)).sum(axis=1)
        return np.asarray(errors_of_blocks(by_block[None].real)[0])

    def pfe(self) -> Floats:
        simulation, numeraire = self._simulation, self._simulation.numeraire()
        rank = ceil(simulation.settings.pfe_quantile * simulation.settings.paths) - 1
        quantile = simulation.device.quantiles(self._net[:1], numeraire.on_paths, rank)[0]
        return np.asarray(np.pad(quantile, (0, len(numeraire.discount) - self._dates)) / numeraire.discount)

    def today(self, npv: float) -> tuple[float, float]:
        """The exposure on each side, before the wrong sign is taken out. The set is fully margined."""
        net = npv - self._terms.csa.held(npv) if self._terms.csa else npv
        margin = self._simulation.device.download(self._received.on_paths[0, :1])[0].real if self._received else 0.0
        return net - margin, net

    def allocate(self, fits: Sequence[Fit]) -> Valuation:
        """With a leading axis over `fits`, which make up the whole set.

        What belongs to no trade goes to each in proportion to its gross exposure: the independent amount, and what
        discounting does to the collateral's sensitivities.
        """
        shares = self.value(fits, own=True)
        if not self._collateral:
            return shares
        device, independent = self._simulation.device, -self._collateral.independent
        gradients = [(each, FROM_ADJUSTMENTS @ -found[None]) for each, found in self._collateral.gradients(self._seeds)]
        if isinstance(self._weights, Weights):
            profile = self._on_grid(device.download((self._sides * independent).mean(axis=-1))[None])
            common = weighed(np.zeros(1), profile, self._weights, gradients)
        else:
            common = self._on_paths(np.zeros(1), independent[None], gradients)
        sizes = np.abs(shares.profile.real[..., 1:]).sum(axis=(1, 2)) + 1e-9
        return shares + common.times(sizes / sizes.sum())

    def value(self, fits: Sequence[Fit], *, own: bool = False) -> Valuation:
        """Their own shares. Only the set's `own` trades have any of the margin received."""
        if isinstance(self._weights, PathWeights) and len(fits) > _ROWS_ON_PATHS:
            firsts = range(0, len(fits), _ROWS_ON_PATHS)
            return joined([self.value(fits[first : first + _ROWS_ON_PATHS]) for first in firsts])
        read = list(zip(self._readings, (fits, [fit.earlier or fit for fit in fits]), strict=False))
        (npv, by_value), *by_collateral = (each.in_adjustments.gradients(rows) for each, rows in read)
        gradients = [(each, FROM_PARTS @ found) for each, found in by_value]
        gradients += [(each, FROM_ADJUSTMENTS @ found[:, 1:]) for _, some in by_collateral for each, found in some]
        if isinstance(self._weights, PathWeights):
            values = sum(each.share * values_on_paths(rows, each.simulation, self._dates) for each, rows in read)
            return self._on_paths(npv, values, gradients)

        profile = self._on_grid(np.sum([each.on_sides.means(rows) for each, rows in read], axis=0))
        if self._received and own:
            owed = 0 * self._received.on_paths
            owed[: self._dates] = self._sides[OWED]
            margin, by_margin = self._received.shares(fits, self._weights.values[0] * (SIDE == OWED)[:, None], owed)
            profile[:, OWED] -= margin
            gradients += [(each, FROM_ADJUSTMENTS @ -found) for each, found in by_margin]
        return weighed(npv, profile, self._weights, gradients)

    def _on_paths(self, npv: Floats, values: OnDevice, gradients: Gradients) -> Valuation:
        """For weights that depend on the path, from each row's share of the exposure [row, date, path]."""
        assert isinstance(self._weights, PathWeights)
        device, sides = self._simulation.device, (values * self._sides[0], values * self._sides[1])
        by_date = device.download(device.xp.einsum("rdp,adp->rad", values, self._seeds)) / values.shape[2]
        profile = self._on_grid(np.stack([device.download(side.mean(axis=-1)) for side in sides], axis=1))
        by_credit = [(each, FROM_ADJUSTMENTS @ found) for each, found in self._weights.gradients(sides)]
        measures = np.column_stack([npv, by_date.sum(axis=2)]) @ FROM_PARTS.T + 0.0
        return Valuation(measures, chain(gradients + by_credit), profile)

    def _on_grid(self, profile: Floats) -> Floats:
        return np.pad(profile, ((0, 0), (0, 0), (0, len(self._simulation.timeline.grid) - self._dates)))

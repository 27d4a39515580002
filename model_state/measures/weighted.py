"""A netting set whose exposure is not simply its value: under a CSA, against margin received, or with wrong-way risk.

Each is a weight on every path. A trade's share of the exposure is still linear in its value, now and a margin period
before, so its measures and sensitivities are still its coefficients against moments of the basis.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Literal

import numpy as np

from model_state.conditioning.sets import OWED
from model_state.devices.device import BLOCKS
from model_state.market.credit_curves import Credit
from model_state.market.parameters import chain
from model_state.measures.in_cash import InCash
from model_state.measures.netted import Netted
from model_state.measures.pathwise import Folded, Seeded, Weighting
from model_state.measures.valuation import (
    FROM_ADJUSTMENTS,
    FROM_PARTS,
    Gradients,
    Valuation,
    errors_of_blocks,
    joined,
    standard_errors,
    weighed,
)
from model_state.measures.weights import SIDE, Weights
from model_state.measures.wrong_way import PathWeights
from model_state.netting.terms import Terms
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.fit import Fit
from model_state.simulation import Simulation

_ROWS_ON_PATHS = 16  # More would push their values out of the cache.


class Weighted(ABC):
    """Values the whole set, or any of its trades, within the set's conditioning sets."""

    _weighting: Weighting

    def __init__(self, netted: Netted, terms: Terms, seeds: OnDevice, to_allocate: bool) -> None:
        vega: Literal["whole", "parts"] = "parts" if to_allocate else "whole"
        calibrated = any(each.priced.on_paths.paths.calibrated for each in netted.now.bands.values())
        self.ready_to_allocate = to_allocate or not calibrated
        self._terms, self._received, self.outline = terms, netted.received, netted.outline
        self._whole, self._slopes, self._discounting = [netted.now], [Seeded(seeds, netted.now, vega)], list[InCash]()
        if collateral := netted.collateral:
            self._whole.append(netted.then)
            self._slopes.append(Seeded(seeds * collateral.slope, netted.then, vega))
            for amounts, on in zip((collateral.held, collateral.by_cash_then), self._whole, strict=True):
                self._discounting.append(InCash(amounts, seeds, on.simulation.numeraire()))

    @property
    def unshocked(self) -> list[str]:
        return self._received.unshocked if self._received else []

    def today(self, npv: float) -> tuple[float, float]:
        """The exposure on each side, before the wrong sign is taken out. The set is fully margined."""
        net, device = npv - self._terms.csa.held(npv) if self._terms.csa else npv, self._whole[0].simulation.device
        margin = device.download(self._received.on_paths[0, :1])[0].real if self._received else 0.0
        return net - margin, net

    def whole(self, total: Fit) -> Valuation:
        """With a leading axis of one."""
        return self._with_common(self._value(self._whole, [total]))

    def allocate(self, fits: Sequence[Fit], simulation: Simulation) -> Valuation:
        """With a leading axis over `fits`, which make up the whole set."""
        return self._with_common(self.value(fits, simulation, own=True))

    def value(self, fits: Sequence[Fit], simulation: Simulation, *, own: bool = False) -> Valuation:
        """Their own shares. Only the set's `own` trades have any of the margin received."""
        rows = [Folded(fits, simulation)]
        if self._terms.csa:
            earlier = simulation.earlier
            rows.append(Folded([fit.earlier or fit for fit in fits], earlier) if earlier else rows[0])
        return self._value(rows, fits if own else ())

    def _with_common(self, shares: Valuation) -> Valuation:
        """What belongs to no trade goes to each in proportion to its gross exposure.

        That is the independent amount, and what discounting does to the collateral's sensitivities.
        """
        if not self._terms.csa:
            return shares
        found = [gradient for each in self._discounting for gradient in each.gradients(self._weighting)]
        common = self._common([(each, FROM_ADJUSTMENTS @ gradient[None]) for each, gradient in found])
        sizes = np.abs(shares.profile.real[..., 1:]).sum(axis=(1, 2)) + 1e-9
        return shares + common.times(sizes / sizes.sum())

    def _gradients(self, rows: Sequence[Folded]) -> tuple[Floats, Gradients]:
        """The rows' values today, and their gradients [row, measure, value] with the weights held still."""
        (npv, by_value), *by_collateral = (
            slopes.gradients(each, self._weighting) for slopes, each in zip(self._slopes, rows, strict=True)
        )
        gradients = [(each, FROM_PARTS @ found) for each, found in by_value]
        gradients += [(each, FROM_ADJUSTMENTS @ found[:, 1:]) for _, some in by_collateral for each, found in some]
        return npv, gradients

    @abstractmethod
    def standard_errors(self) -> Floats: ...

    @abstractmethod
    def _value(self, rows: Sequence[Folded], own: Sequence[Fit]) -> Valuation:
        """`rows` are on the grid and, under a CSA, a margin period before."""

    @abstractmethod
    def _common(self, gradients: Gradients) -> Valuation:
        """The independent amount's share, with these `gradients`."""


class Independent(Weighted):
    """Credit does not depend on the path, so the seeds are just the two sides, and outlast a credit tick."""

    def __init__(self, netted: Netted, terms: Terms, weights: Weights, to_allocate: bool) -> None:
        super().__init__(netted, terms, netted.sides, to_allocate)
        self._weights, self._weighting = weights, Weighting(weights.values[0], SIDE)
        self._shares, self._independent = list(self._slopes), np.zeros((1, 2, len(weights.timeline.grid)))
        if (collateral := netted.collateral) and (csa := terms.csa):
            if any(csa.thresholds):  # Otherwise the share is the slope.
                self._shares[1] = Seeded(netted.sides * collateral.share, netted.then, vega=None)
            if csa.independent_amount:
                numeraire = netted.now.simulation.numeraire()
                means = -csa.independent_amount * InCash(numeraire.cash[: netted.dates], netted.sides, numeraire).means
                self._independent = _on_grid(means[None], netted.now.simulation)
        if self._received:
            self._owed = 0 * self._received.on_paths
            self._owed[: netted.dates] = netted.sides[OWED]

    @property
    def is_off_the_paths(self) -> bool:
        """Whether it holds nothing with a path axis, and is small enough to keep."""
        return not (self._received or any(each.options for each in self._whole))

    def reweighted(self, weights: Weights) -> "Independent":
        twin = copy(self)
        twin._weights, twin._weighting = weights, Weighting(weights.values[0], SIDE)
        return twin

    def standard_errors(self) -> Floats:
        return np.asarray(standard_errors([self.outline.blocks], self._weights)[0].real)

    def _value(self, rows: Sequence[Folded], own: Sequence[Fit]) -> Valuation:
        npv, gradients = self._gradients(rows)
        profile = np.sum([shares.means(each) for shares, each in zip(self._shares, rows, strict=True)], axis=0)
        if self._received and own:
            margin, by_margin = self._received.shares(
                own, self._weighting.by_date * (SIDE == OWED)[:, None], self._owed
            )
            profile[:, OWED] -= margin
            gradients += [(each, FROM_ADJUSTMENTS @ -found) for each, found in by_margin]
        return weighed(npv, profile, self._weights, gradients)

    def _common(self, gradients: Gradients) -> Valuation:
        profile = self._independent.astype(self._whole[0].simulation.device.host)
        return weighed(np.zeros(1), profile, self._weights, gradients)


class WrongWay(Weighted):
    """Each adjustment has seeds of its own, and their derivatives need each row's exposure on the paths."""

    def __init__(
        self, netted: Netted, terms: Terms, counterparty: Credit, bank: Credit | None, to_allocate: bool
    ) -> None:
        assert terms.counterparty
        self._netted, self._simulation = netted, (simulation := netted.now.simulation)
        device, timeline, dependence = simulation.device, simulation.timeline, simulation.dependence(terms.counterparty)
        on = timeline, counterparty, bank, simulation.numeraire(), device
        self._weights = PathWeights(dependence, netted.dates, *on)
        self._seeds = self._weights.values * netted.sides[device.upload(SIDE)]
        self._weighting = Weighting(np.ones((len(SIDE), len(timeline.grid)), device.host), np.arange(len(SIDE)))
        super().__init__(netted, terms, self._seeds, to_allocate)

    def standard_errors(self) -> Floats:
        terms = self._seeds * self._netted.net
        by_block = self._simulation.device.download(terms.reshape(*terms.shape[:2], BLOCKS, -1).mean(axis=-1))
        return np.asarray(errors_of_blocks(by_block.sum(axis=1)[None].real)[0])

    def value(self, fits: Sequence[Fit], simulation: Simulation, *, own: bool = False) -> Valuation:
        value, firsts = super().value, range(0, len(fits), _ROWS_ON_PATHS)
        return joined([value(fits[first : first + _ROWS_ON_PATHS], simulation) for first in firsts])

    def _value(self, rows: Sequence[Folded], own: Sequence[Fit]) -> Valuation:
        (npv, gradients), dates = self._gradients(rows), self._netted.dates
        values = rows[0].on_paths(dates)
        if collateral := self._netted.collateral:
            values += collateral.share * rows[1].on_paths(dates)
        return self._on_paths(npv, values, gradients)

    def _common(self, gradients: Gradients) -> Valuation:
        assert self._terms.csa
        cash = self._simulation.numeraire().cash[None, : self._netted.dates]
        return self._on_paths(np.zeros(1), -self._terms.csa.independent_amount * cash, gradients)

    def _on_paths(self, npv: Floats, values: OnDevice, gradients: Gradients) -> Valuation:
        """From each row's share of the exposure [row, date, path]."""
        device, sides = self._simulation.device, (values * self._netted.sides[0], values * self._netted.sides[1])
        by_date = device.download(device.xp.einsum("rdp,adp->rad", values, self._seeds)) / values.shape[2]
        profile = np.stack([device.download(side.mean(axis=-1)) for side in sides], axis=1)
        by_credit = [(each, FROM_ADJUSTMENTS @ found) for each, found in self._weights.gradients(sides)]
        measures = np.column_stack([npv, by_date.sum(axis=2)]) @ FROM_PARTS.T + 0.0
        return Valuation(measures, chain(gradients + by_credit), _on_grid(profile, self._simulation))


def _on_grid(profile: Floats, simulation: Simulation) -> Floats:
    return np.pad(profile, ((0, 0), (0, 0), (0, len(simulation.timeline.grid) - profile.shape[2])))

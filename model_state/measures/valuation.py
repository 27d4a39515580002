"""Measures and their sensitivities, for netting sets and, in the same way, for the trades within one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats
from model_state.devices.device import BLOCKS
from model_state.market.parameters import ByQuote, Parameters, chain
from model_state.measures.exposure import Exposure, by_date, stacked
from model_state.measures.weights import ADJUSTMENTS, SIDE, Weights
from model_state.regression.fit import Fit, stack
from model_state.regression.priced import PricedBand

MEASURES = ("npv", *ADJUSTMENTS, "fva", "mva", "total")
_FROM_PARTS = np.array(
    [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 0], [0, 1, 1, 1]], dtype=float
)
"""[measure, part]. The parts are the npv and the adjustments."""
_FROM_ADJUSTMENTS = _FROM_PARTS[:, 1:]

Gradients = list[tuple[Parameters, Floats]]


@dataclass(frozen=True)
class Valuation:
    """In the base currency. For trades, each array has a leading axis over them."""

    measures: Floats  # [measure]
    first: ByQuote  # [measure, quote]


def value_netting_sets(exposures: Sequence[Exposure], weights: Sequence[Weights]) -> list[Valuation]:
    gradients: list[Gradients] = [[] for _ in exposures]
    for priced in dict.fromkeys(priced for exposure in exposures for priced in exposure.held):
        members = [place for place, exposure in enumerate(exposures) if priced in exposure.held]
        held = [exposures[member].held[priced] for member in members]
        per_unit = _per_unit(priced, [each.moments for each in held], [weights[member] for member in members])
        per_unit *= stacked([each.worth for each in held], priced).T[:, None]
        by_price = _FROM_PARTS @ np.tensordot(per_unit, priced.band.instruments.weights, (0, 0)).swapaxes(0, 1)
        for member, position, gradient in zip(members, held, by_price, strict=True):
            gradients[member] += priced.gradients(gradient)
            if (tangents := position.tangents_by_date) is not None:
                vega = np.einsum("ad,adp->ap", weights[member].values[:, : tangents.shape[1]], tangents[SIDE])
                gradients[member] += priced.volatility_gradients(_FROM_ADJUSTMENTS @ vega)

    valuations = []
    for exposure, each, found in zip(exposures, weights, gradients, strict=True):
        valuations.append(_with_credit(np.array(exposure.npv), exposure.profile[SIDE], each, found))
    return valuations


def allocate(exposure: Exposure, weights: Weights, fits: Sequence[Fit]) -> Valuation:
    """Each trade's share: its own coefficients against the netting set's moments. See `ready_to_allocate`."""
    npv, profile = np.zeros(len(fits)), np.zeros((len(fits), len(ADJUSTMENTS), weights.values.shape[1]))
    gradients: Gradients = []
    for priced, position in exposure.held.items():
        if not (members := [place for place, fit in enumerate(fits) if priced.band in fit.rows]):
            continue
        worth = stack([fits[member].rows[priced.band] for member in members], priced.band)  # [trade, instrument]
        worth.data *= priced.prices[worth.indices]
        loadings = priced.loadings(worth.T).T  # [trade, column]
        npv[members] += worth.sum(axis=1)
        profile[members] += by_date(priced, loadings[:, None] * position.moments, profile.shape[2])[:, SIDE]

        per_unit = _per_unit(priced, [position.moments], [weights])[..., 0]  # [instrument, part]
        by_price = np.stack([worth @ (unit[:, None] * priced.band.instruments.weights) for unit in per_unit.T], axis=1)
        found = list(priced.gradients(_FROM_PARTS @ by_price))
        if (tangents := position.tangents_by_column) is not None:
            by_column = tangents[SIDE] * weights.values[:, priced.band.columns.date, None]
            found += priced.volatility_gradients(_FROM_ADJUSTMENTS @ np.tensordot(loadings, by_column, (1, 1)))
        for parameters, gradient in found:
            gradients.append((parameters, np.zeros((len(fits), *gradient.shape[1:]))))
            gradients[-1][1][members] = gradient
    return _with_credit(npv, profile, weights, gradients)


def standard_errors(exposure: Exposure, weights: Weights) -> Mapping[str, float]:
    """Treats runs of consecutive Sobol points as independent, which errs on the high side."""
    by_block = _FROM_ADJUSTMENTS @ np.einsum("ad,dab->ab", weights.values, exposure.blocks[:, SIDE])
    return dict(zip(MEASURES[1:], (by_block[1:].std(axis=1, ddof=1) / np.sqrt(BLOCKS)).tolist(), strict=True))


def _per_unit(priced: PricedBand, moments: Sequence[Floats], weights: Sequence[Weights]) -> Floats:
    """[instrument, part, netting set]: what one unit of worth in each instrument adds to each part."""
    on_columns = np.stack([each.values.T for each in weights], axis=-1)[priced.band.columns.date]
    on_columns *= np.stack(moments).T[:, SIDE]
    per_unit = np.ones((priced.band.size, 1 + len(ADJUSTMENTS), len(moments)))
    per_unit[:, 1:] = priced.per_unit(on_columns.reshape(len(on_columns), -1)).reshape(len(per_unit), -1, len(moments))
    return per_unit


def _with_credit(npv: Floats, profile: Floats, weights: Weights, gradients: Gradients) -> Valuation:
    """`profile` is [..., adjustment, date]: the exposure on each adjustment's side."""
    parts = np.concatenate([npv[..., None], (profile * weights.values).sum(axis=-1)], axis=-1)
    credit = [(parameters, _FROM_ADJUSTMENTS @ gradient) for parameters, gradient in weights.gradients(profile)]
    return Valuation(parts @ _FROM_PARTS.T + 0.0, chain(gradients + credit))

"""Measures and their sensitivities, for netting sets and, in the same way, for the trades within one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats
from model_state.conditioning.moments import Moments
from model_state.conditioning.sets import BLOCKS
from model_state.market.parameters import ByQuote, Parameters, chain
from model_state.measures.exposure import Exposure, by_date, side_by_side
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
        shares = per_unit * side_by_side([each.worth for each in held], priced)[..., None]  # [instrument, set, part]
        by_pillar = np.tensordot(shares, priced.band.instruments.curve_weights, (0, 0))  # [set, part, pillar]
        for member, position, pillars, total in zip(members, held, by_pillar, shares.sum(axis=0), strict=True):
            gradients[member] += priced.gradients(_FROM_PARTS @ pillars, _FROM_PARTS @ total)
            gradients[member] += _vega(priced, position.loadings, position.moments, weights[member])

    valuations = []
    for exposure, each, found in zip(exposures, weights, gradients, strict=True):
        valuations.append(_with_credit(np.array(exposure.npv), exposure.profile[SIDE], each, found))
    return valuations


def allocate(exposure: Exposure, weights: Weights, fits: Sequence[Fit]) -> Valuation:
    """Each trade's share: its own coefficients against the netting set's moments."""
    npv, profile = np.zeros(len(fits)), np.zeros((len(fits), len(ADJUSTMENTS), weights.values.shape[1]))
    gradients: Gradients = []
    for priced, position in exposure.held.items():
        if not (members := [place for place, fit in enumerate(fits) if priced.band in fit.rows]):
            continue
        worth = stack([fits[member].rows[priced.band] for member in members], priced.band)  # [trade, instrument]
        worth.data *= priced.prices[worth.indices]
        loadings = priced.loadings(worth.T).T  # [trade, column]
        npv[members] += worth.sum(axis=1)
        profile[members] += by_date(priced, loadings[:, None] * position.moments.values, profile.shape[2])[:, SIDE]

        per_unit = _per_unit(priced, [position.moments], [weights])[:, 0]  # [instrument, part]
        curve_weights = priced.band.instruments.curve_weights
        by_pillar = np.stack([worth @ (unit[:, None] * curve_weights) for unit in per_unit.T], axis=1)
        found = [
            *priced.gradients(_FROM_PARTS @ by_pillar, worth @ per_unit @ _FROM_PARTS.T),
            *_vega(priced, loadings, position.moments, weights),
        ]
        for parameters, gradient in found:
            gradients.append((parameters, np.zeros((len(fits), *gradient.shape[1:]))))
            gradients[-1][1][members] = gradient
    return _with_credit(npv, profile, weights, gradients)


def standard_errors(exposure: Exposure, weights: Weights) -> Mapping[str, float]:
    """Treats runs of consecutive Sobol points as independent, which errs on the high side."""
    by_block = _FROM_ADJUSTMENTS @ np.einsum("ad,adb->ab", weights.values, exposure.blocks[SIDE])
    return dict(zip(MEASURES[1:], (by_block[1:].std(axis=1, ddof=1) / np.sqrt(BLOCKS)).tolist(), strict=True))


def _per_unit(priced: PricedBand, moments: Sequence[Moments], weights: Sequence[Weights]) -> Floats:
    """[instrument, netting set, part]: what one unit of worth in each instrument adds to each part."""
    date = priced.band.columns.date
    by_column = [each.values[SIDE] * weight.values[:, date] for each, weight in zip(moments, weights, strict=True)]
    adjustments = priced.per_unit(np.concatenate(by_column).T).reshape(-1, len(moments), len(ADJUSTMENTS))
    return np.concatenate([np.ones_like(adjustments[..., :1]), adjustments], axis=-1)


def _vega(
    priced: PricedBand, loadings: Floats, moments: Moments, weights: Weights
) -> Iterator[tuple[Parameters, Floats]]:
    """`loadings` is [..., column]."""
    if moments.tangents is not None:
        by_column = moments.tangents[SIDE] * weights.values[:, priced.band.columns.date, None]
        yield from priced.volatility_gradients(_FROM_ADJUSTMENTS @ np.tensordot(loadings, by_column, (-1, 1)))


def _with_credit(npv: Floats, profile: Floats, weights: Weights, gradients: Gradients) -> Valuation:
    """`profile` is [..., adjustment, date]: the exposure on each adjustment's side."""
    parts = np.concatenate([npv[..., None], (profile * weights.values).sum(axis=-1)], axis=-1)
    credit = [(parameters, _FROM_ADJUSTMENTS @ gradient) for parameters, gradient in weights.gradients(profile)]
    return Valuation(parts @ _FROM_PARTS.T + 0.0, chain(gradients + credit))

"""Measures and their sensitivities, for netting sets and, in the same way, for the trades within one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.conditioning.sets import OWED, OWING, by_holding
from model_state.devices.device import BLOCKS, add_by_date
from model_state.devices.folding import Seeds
from model_state.market.parameters import ByQuote, Parameters, chain
from model_state.measures.exposure import Exposure
from model_state.measures.options import Share
from model_state.measures.weights import ADJUSTMENTS, BANK, COUNTERPARTY, SIDE, Weights
from model_state.numerics.arrays import Floats
from model_state.regression.fit import Fit

MEASURES = ("npv", *ADJUSTMENTS, "fva", "mva", "total")
FROM_PARTS = np.array(
    [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 0], [0, 1, 1, 1]], dtype=float
)
"""[measure, part]. The parts are the npv and the adjustments."""
FROM_ADJUSTMENTS = FROM_PARTS[:, 1:]
_CENTRED = np.eye(BLOCKS) - 1 / BLOCKS

Gradients = list[tuple[Parameters, Floats]]


@dataclass(frozen=True)
class Valuation:
    """In the base currency. For trades, each array has a leading axis over them."""

    measures: Floats  # [measure]
    first: ByQuote  # [measure, quote]
    profile: Floats  # [(OWED, OWING), date]: discounted EPE and ENE

    def rows(self, chosen: list[int]) -> "Valuation":
        first = {names: block[chosen] for names, block in self.first.items()}
        return Valuation(self.measures[chosen], first, self.profile[chosen])

    def summed(self) -> "Valuation":
        """Over its rows."""
        first = {names: block.sum(axis=0) for names, block in self.first.items()}
        return Valuation(self.measures.sum(axis=0), first, self.profile.sum(axis=0))

    def times(self, portions: Floats) -> "Valuation":
        """Each row times its portion. A single row serves them all."""
        first = {names: portions[:, None, None] * block for names, block in self.first.items()}
        return Valuation(portions[:, None] * self.measures, first, portions[:, None, None] * self.profile)

    def __add__(self, other: "Valuation") -> "Valuation":
        first = {names: self.first.get(names, 0) + block for names, block in other.first.items()}
        return Valuation(self.measures + other.measures, self.first | first, self.profile + other.profile)


def joined(parts: Sequence[Valuation]) -> Valuation:
    """Their rows, end to end."""
    first = {
        names: np.concatenate([part.first.get(names, np.zeros((*part.measures.shape, len(names)))) for part in parts])
        for names in {names for part in parts for names in part.first}
    }
    measures, profiles = [part.measures for part in parts], [part.profile for part in parts]
    return Valuation(np.concatenate(measures), first, np.concatenate(profiles))


def settle(profile: Floats, today: Floats) -> None:
    """Puts in today's exposure [..., side], and takes out what rounding has left on the wrong side of zero."""
    profile[..., 0] = today
    owed, owing = profile[..., OWED, :], profile[..., OWING, :]
    owed[:], owing[:] = np.maximum(owed, 0), np.minimum(owing, 0)


def value_netting_sets(
    exposures: Sequence[Exposure], weights: Weights, options: Sequence[Sequence[Share]]
) -> list[Valuation]:
    """`options` are the shares of each netting set's options."""
    gradients: Gradients = []
    for holding, (members, held) in by_holding([list(each.held.values()) for each in exposures]).items():
        priced, weighted = holding.priced, weights.values[members]
        seeds = Seeds(np.array([each.member for each in held]), weighted, holding.moments, SIDE)
        found = list(priced.gradients(holding.stacked, seeds, FROM_PARTS))
        if priced.on_paths.paths.calibrated:
            tangents = np.array([each.tangents_by_date for each in held])
            vega = (weighted[:, None, :, : tangents.shape[2]] @ tangents)[:, SIDE, np.arange(len(SIDE))]
            found += priced.volatility_gradients(FROM_ADJUSTMENTS @ vega)
        gradients += among(len(exposures), members, found)

    npv, profile = (
        np.array([each.npv for each in exposures], exposures[0].profile.dtype),
        np.array([each.profile for each in exposures]),
    )
    gradients += _with_options(npv, profile, options)
    settle(profile, npv[:, None])
    measures, shared, by_counterparty = _with_credit(npv, profile, weights, gradients)
    firsts: list[ByQuote] = [{} for _ in exposures]
    for batch, (places, rows) in weights.by_batch.items():
        gradient = weights.by_credit(weights.counterparties[places[0]], by_counterparty[places])
        blocks = {names: block[places] for names, block in shared.items()}
        for names, jacobians in batch.by_rates.items():
            blocks[names] = blocks.get(names, 0) + gradient @ jacobians[rows]
        for place, by_own, *own_blocks in zip(places, gradient @ batch.by_own[rows], *blocks.values(), strict=True):
            firsts[place] = first = dict(zip(blocks, own_blocks, strict=True))
            names = weights.counterparties[place].own_names
            first[names] = first[names] + by_own[:, : len(names)] if names in first else by_own[:, : len(names)]
    return list(map(Valuation, measures, firsts, profile))


def allocate(
    exposure: Exposure, weights: Weights, fits: Sequence[Fit], options: Sequence[Sequence[Share]]
) -> Valuation:
    """Each trade's share: its own coefficients against the netting set's moments. See `ready_to_allocate`."""
    npv, profile = (
        np.zeros(len(fits), exposure.profile.dtype),
        np.zeros((len(fits), *exposure.profile.shape), exposure.profile.dtype),
    )
    gradients: Gradients = []
    for band, position in exposure.held.items():
        if not (members := [place for place, fit in enumerate(fits) if band in fit.rows]):
            continue
        priced, moments = position.holding.priced, position.holding.moments[position.member][None]
        rows = priced.stacked([fits[member].rows[band] for member in members])
        worth, loadings = priced.fold(rows)
        npv[members], loadings = npv[members] + worth, priced.device.download(loadings)
        add_by_date(profile, np.array(members), loadings, position.moments[None], band.columns.starts)
        found = list(priced.gradients(rows, Seeds(np.arange(len(members)), weights.values, moments, SIDE), FROM_PARTS))
        if (tangents := position.tangents_by_column) is not None:
            by_column = tangents[SIDE] * weights.values[0][:, band.columns.date, None]
            found += priced.volatility_gradients(FROM_ADJUSTMENTS @ (loadings @ by_column).swapaxes(0, 1))
        gradients += among(len(fits), members, found)

    gradients += _with_options(npv, profile, options)
    return weighed(npv, profile, weights, gradients)


def weighed(npv: Floats, profile: Floats, weights: Weights, gradients: Gradients) -> Valuation:
    """Rows of one netting set, from their profiles and their gradients [row, measure, value] by all but credit."""
    measures, shared, by_counterparty = _with_credit(npv, profile, weights, gradients)
    (credit,) = weights.counterparties
    return Valuation(measures, chain([(credit, weights.by_credit(credit, by_counterparty))], onto=shared), profile)


def standard_errors(of_sets: Sequence[Floats], weights: Weights) -> Floats:
    """[netting set, measure]. Treats runs of consecutive Sobol points as independent, which errs on the high side."""
    blocks = np.array(of_sets)  # See `Exposure.blocks`.
    on_both_sides = weights.values @ blocks.reshape(*blocks.shape[:2], -1)
    return errors_of_blocks(on_both_sides.reshape(len(blocks), len(SIDE), 2, -1)[:, np.arange(len(SIDE)), SIDE])


def errors_of_blocks(by_adjustment: Floats) -> Floats:
    """[row, measure], from [row, adjustment, block]."""
    deviations = FROM_ADJUSTMENTS @ by_adjustment @ _CENTRED
    return np.asarray(np.sqrt((deviations**2).sum(axis=-1) / (BLOCKS * (BLOCKS - 1))))


def among(
    rows: int, members: list[int], gradients: Iterable[tuple[Parameters, Floats]]
) -> Iterator[tuple[Parameters, Floats]]:
    """The members' gradients, with zeros for the other rows."""
    for parameters, gradient in gradients:
        padded = gradient
        if len(members) < rows:
            padded = np.zeros((rows, *gradient.shape[1:]), gradient.dtype)
            padded[members] = gradient
        yield parameters, padded


def _with_options(npv: Floats, profile: Floats, options: Sequence[Sequence[Share]]) -> Gradients:
    """Adds each row's options to its `npv` and `profile`, and returns their gradients."""
    totals: dict[Parameters, Floats] = {}
    for row, shares in enumerate(options):
        for share in shares:
            npv[row] += share.npv
            profile[row] += share.profile
            for parameters, gradient in share.gradients:
                if parameters not in totals:
                    totals[parameters] = np.zeros((len(npv), *gradient.shape), npv.dtype)
                totals[parameters][row] += gradient
    return [(parameters, FROM_PARTS @ total) for parameters, total in totals.items()]


def _with_credit(
    npv: Floats, profile: Floats, weights: Weights, gradients: Gradients
) -> tuple[Floats, ByQuote, Floats]:
    """The measures, their derivatives but for the counterparty's credit, and that gradient.

    `profile` is [row, side, date].
    """
    parts = np.column_stack([npv, (profile[:, SIDE] * weights.values).sum(axis=-1)])
    by_party = FROM_ADJUSTMENTS @ weights.gradients(profile)
    if weights.bank:
        gradients = [*gradients, (weights.bank, weights.by_credit(weights.bank, by_party[BANK]))]
    return parts @ FROM_PARTS.T + 0.0, chain(gradients), by_party[COUNTERPARTY]

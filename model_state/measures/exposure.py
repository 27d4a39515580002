"""A netting set's exposure, and all else that outlasts a credit tick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Device, Floats, OnDevice
from model_state.conditioning.moments import Moments, conditional_moments
from model_state.conditioning.sets import BLOCKS, OWED, OWING, Holding, condition
from model_state.regression.fit import Total
from model_state.regression.priced import PricedBand


@dataclass(frozen=True)
class Held:
    """A netting set's position in one band."""

    worth: Floats  # [instrument], today, in the base currency
    loadings: Floats  # [column]
    moments: Moments


@dataclass(frozen=True)
class Exposure:
    """The resident state of a netting set. It lasts until a booking, or a tick in something that the set holds."""

    owed: OnDevice  # [date, path]: the conditioning set, on the dates where anything is held
    held: Mapping[PricedBand, Held]
    npv: float
    profile: Floats  # [(OWED, OWING), date]: discounted EPE and ENE
    blocks: Floats  # [(OWED, OWING), date, block]: the same, on each run of paths
    pfe: Floats  # [date], undiscounted


def exposures(
    batch: Sequence[Mapping[PricedBand, Total]],
    bank_account: OnDevice,
    discount: Floats,
    quantile: float,
    device: Device,
) -> list[Exposure]:
    """`bank_account` is [date, path], and `discount` [date] is today's discount factor in the base currency."""
    holdings, worths = {}, {}
    for priced in dict.fromkeys(priced for totals in batch for priced in totals):
        members = np.array([place for place, totals in enumerate(batch) if priced in totals])
        totals = [batch[member][priced] for member in members]
        worths[priced] = side_by_side([total.coefficients for total in totals], priced) * priced.prices[:, None]
        dates = np.array([total.dates(priced.band) for total in totals])
        holdings[priced] = Holding(priced.on_paths, members, priced.loadings(worths[priced]), dates)
    sets = condition(list(holdings.values()), len(batch), bank_account, quantile, device)

    held: list[dict[PricedBand, Held]] = [{} for _ in batch]
    for priced, holding in holdings.items():
        for place, moments in enumerate(conditional_moments(holding, sets.owed, device)):
            position = Held(worths[priced][:, place].copy(), holding.loadings[:, place].copy(), moments)
            held[holding.members[place]][priced] = position

    results = []
    for place, positions in enumerate(held):
        profile, blocks, pfe = np.zeros((2, len(discount))), np.zeros((2, len(discount), BLOCKS)), 0 * discount
        for priced, position in positions.items():
            profile += by_date(priced, position.loadings * position.moments.values, len(discount))
        npv = float(sum(position.worth.sum() for position in positions.values()))
        profile[:, 0] = npv
        profile[OWED], profile[OWING] = np.maximum(profile[OWED], 0), np.minimum(profile[OWING], 0)
        blocks[:, : sets.owed.shape[1]], pfe[: sets.owed.shape[1]] = sets.block_exposure[place], sets.quantile[place]
        pfe[0] = npv
        results.append(
            Exposure(sets.owed[place].copy(), positions, npv, profile, blocks, np.maximum(pfe / discount, 0))
        )
    return results


def side_by_side(vectors: Sequence[Floats], priced: PricedBand) -> Floats:
    """[instrument, vector]. A vector stops short of the instruments laid out since it was made."""
    matrix = np.zeros((priced.band.size, len(vectors)))
    for place, vector in enumerate(vectors):
        matrix[: len(vector), place] = vector
    return matrix


def by_date(priced: PricedBand, by_column: Floats, dates: int) -> Floats:
    """[..., date]: sums [..., column] over each date's columns."""
    columns = priced.band.columns
    summed = np.zeros((*by_column.shape[:-1], dates))
    summed[..., : columns.dates] = np.add.reduceat(by_column, columns.date_starts, axis=-1)
    return summed

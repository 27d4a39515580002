"""A netting set's exposure, and all else that outlasts a credit tick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.conditioning.moments import column_tangents, conditional_moments, exposure_tangents
from model_state.conditioning.sets import Holding, condition
from model_state.devices.device import BLOCKS, Device, Members
from model_state.measures.options import Position
from model_state.options.on_paths import Scene
from model_state.regression.fit import Row, stack
from model_state.regression.priced import PricedBand


@dataclass(frozen=True)
class Held:
    """A netting set's position in one band."""

    row: Row
    loadings: Floats  # [column]
    moments: Floats  # [(OWED, OWING), column]
    # By calibrated volatilities, each [(OWED, OWING), ..., parameter]. Only an allocation needs the second.
    tangents_by_date: Floats | None
    tangents_by_column: Floats | None = None


@dataclass(frozen=True)
class Exposure:
    """The resident state of a netting set. It lasts until a booking, or a tick in something that the set holds."""

    owed: OnDevice  # [date, path]: the conditioning set, on the dates where anything is held
    held: Mapping[PricedBand, Held]
    options: Sequence[tuple[Position, Scene]]
    npv: float  # Of what is `held`, as is the profile.
    dates: int  # On how many of the first something is unpaid.
    profile: Floats  # [(OWED, OWING), date]: discounted EPE and ENE
    blocks: Floats  # [date, (OWED, OWING), block]: the same, on each run of paths
    pfe: Floats  # [date], undiscounted; today's is not set

    def ready_to_allocate(self) -> "Exposure":
        """With each column's tangents. The set's own are summed again from those, so that the shares add up."""
        held = dict(self.held)
        for priced, position in self.held.items():
            if position.tangents_by_date is not None and position.tangents_by_column is None:
                tangents = column_tangents(priced.on_paths, priced.on_paths.device.sides(self.owed), position.moments)
                summed = np.add.reduceat(position.loadings[:, None] * tangents, priced.band.columns.starts[:-1], axis=1)
                held[priced] = replace(position, tangents_by_date=summed, tangents_by_column=tangents)
        return self if all(held[priced] is self.held[priced] for priced in held) else replace(self, held=held)


def exposures(
    batch: Sequence[Mapping[PricedBand, Row]],
    options: Sequence[Sequence[tuple[Position, Scene]]],
    bank_account: OnDevice,
    discount: Floats,
    quantile: float,
    device: Device,
) -> list[Exposure]:
    """`bank_account` is [date, path], and `discount` [date] is today's discount factor in the base currency."""
    holdings, npvs, lives = {}, np.zeros(len(batch), device.host), np.zeros(len(batch), dtype=np.int64)
    for priced in sorted({priced for rows in batch for priced in rows}, key=lambda priced: priced.band.name):
        places = np.array([place for place, rows in enumerate(batch) if priced in rows])
        worth, loadings, dates = priced.fold(stack([batch[place][priced] for place in places]))
        holdings[priced] = Holding(priced.on_paths, Members(places, dates), loadings)
        npvs[places] += worth
        lives[places] = np.maximum(lives[places], dates)
    lives = np.maximum(lives, [max((position.dates for position, _ in own), default=0) for own in options])
    on_paths = (
        (place, each.values(position.dates))
        for place, own in enumerate(options)
        for position, scene in own
        for each in position.on_paths(scene)
    )
    sets = condition(
        list(holdings.values()), on_paths, (len(batch), max(lives.max(), 1)), bank_account, quantile, device
    )

    held: list[dict[PricedBand, Held]] = [{} for _ in batch]
    profiles = np.zeros((len(batch), 2, len(discount)), device.host)
    for priced, holding in holdings.items():
        moments = conditional_moments(holding, sets)
        tangents = exposure_tangents(holding, sets, moments) if priced.on_paths.paths.calibrated else None
        profiles[holding.members.places] += by_date(priced, holding.loadings[:, None] * moments, len(discount))
        for member, place in enumerate(holding.members.places.tolist()):
            own = None if tangents is None else tangents[member]
            held[place][priced] = Held(batch[place][priced], holding.loadings[member], moments[member], own)

    blocks, pfes = np.zeros((len(batch), len(discount), 2, BLOCKS)), np.zeros((len(batch), len(discount)))
    blocks[:, : sets.owed.shape[1]], pfes[:, : sets.owed.shape[1]] = sets.block_exposure, sets.quantile
    owed = [each[: max(life, 1)].copy() for each, life in zip(sets.owed, lives.tolist(), strict=True)]
    return list(map(Exposure, owed, held, options, npvs.tolist(), lives.tolist(), profiles, blocks, pfes / discount))


def by_date(priced: PricedBand, by_column: Floats, dates: int) -> Floats:
    """[..., date]: sums [..., column] over each date's columns."""
    columns = priced.band.columns
    summed = np.zeros((*by_column.shape[:-1], dates), by_column.dtype)
    summed[..., : columns.dates] = np.add.reduceat(by_column, columns.starts[:-1], axis=-1)
    return summed

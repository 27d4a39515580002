"""A batch of netting sets in one band: what they hold there, and the columns averaged over their conditioning sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from model_state.devices.device import Members
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.priced import PricedBand, Stacked

OWED, OWING = range(2)
"""The two conditioning sets: where the netting set is worth more than nothing to the bank, and the rest."""


@dataclass(frozen=True, eq=False)
class Holding:
    priced: PricedBand
    stacked: Stacked
    members: Members
    loadings: OnDevice  # [member, column]
    moments: OnDevice  # [member, (OWED, OWING), column]. Paths outside a set count as zero.


class Held(NamedTuple):
    """One member's part of a holding."""

    holding: Holding
    member: int
    # By calibrated volatilities, each [(OWED, OWING), ..., parameter]. Only an allocation needs the second.
    tangents_by_date: Floats | None
    tangents_by_column: Floats | None = None

    @property
    def loadings(self) -> Floats:
        return self.holding.priced.device.download(self.holding.loadings[self.member])

    @property
    def moments(self) -> Floats:
        return self.holding.priced.device.download(self.holding.moments[self.member])


def by_holding(positions: Sequence[Sequence[Held]]) -> dict[Holding, tuple[list[int], list[Held]]]:
    """From each netting set's positions: for each holding, the places of those that are in it, and their parts."""
    found: dict[Holding, tuple[list[int], list[Held]]] = {}
    for place, own in enumerate(positions):
        for held in own:
            places, parts = found.get(held.holding) or found.setdefault(held.holding, ([], []))
            places.append(place)
            parts.append(held)
    return found

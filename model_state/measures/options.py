"""Options' part in the measures: their tables against netting sets' conditioning sets, a batch at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.devices.device import Optioned
from model_state.devices.tables import Sided
from model_state.market.parameters import Parameters
from model_state.measures.weights import SIDE
from model_state.numerics.arrays import Floats, OnDevice
from model_state.options.fitting import OptionFit
from model_state.options.positions import Holdings, positions
from model_state.simulation import Simulation

_ON_SIDE = np.eye(2)[SIDE, :, None]


@dataclass(frozen=True)
class Share:
    """Of some options, in a netting set's numbers."""

    npv: float
    profile: Floats  # [(OWED, OWING), date]
    gradients: list[tuple[Parameters, Floats]]  # [(npv, then each adjustment), value]


def holdings_of(fits: Iterable[OptionFit], simulation: Simulation) -> Holdings:
    return [(each, simulation.scene(each.underlyings)) for each in positions(fits)]


def option_values(rows: Sequence[Holdings], simulation: Simulation, dates: int | None = None) -> Optioned | None:
    """For the rows that hold any: on so many `dates`, or until the last is paid."""
    if not (places := [place for place, row in enumerate(rows) if row]):
        return None
    dates = dates or max(position.dates for row in rows for position, _ in row)
    values = simulation.device.tables.values([rows[place] for place in places], dates, simulation.settings.paths)
    return np.array(places), values


def sided(owed: OnDevice, weights: Floats) -> Sided:
    """The seeds of adjustments that are `weights` [adjustment, date] times the exposure on their side."""
    return Sided(owed, weights[:, None] * _ON_SIDE)


def option_shares(rows: Sequence[Holdings], seeds: Sequence[Sided | OnDevice], simulation: Simulation) -> list[Share]:
    """Each row's `seeds` [adjustment, date, path] are derivatives by its value, times the number of paths.

    Only those that are `Sided` give a profile.
    """
    if not rows:
        return []
    device, shares = simulation.device, []
    for row, today, later in zip(rows, device.tables.today(rows), device.tables.pull_back(rows, seeds), strict=True):
        profile = np.zeros((2, len(simulation.timeline.grid)), device.host)
        gradients: list[tuple[Parameters, Floats]] = []
        profile[:, : later.profile.shape[1]] = later.profile
        for (position, scene), (_, of_npv), of_adjustments in zip(row, today, later.gradients, strict=True):
            gradients += position.underlyings.split(scene.parameters, np.concatenate([of_npv[None], of_adjustments]))
        shares.append(Share(sum(npv for npv, _ in today), profile, gradients))
    return shares

"""A netting set's exposure, and all else that outlasts a credit tick."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from model_state.conditioning.sets import Held, Holding
from model_state.conditioning.tangents import exposure_tangents, side_tangents
from model_state.devices.device import BLOCKS, Device, Loaded, Members
from model_state.measures.options import option_values
from model_state.numerics.arrays import Floats, OnDevice
from model_state.options.positions import Holdings
from model_state.regression.band import Band
from model_state.regression.fit import Row
from model_state.regression.on_paths import ColumnsOnPaths
from model_state.regression.priced import Stacked
from model_state.simulation import Simulation

_SETS_AT_ONCE = 10  # Each has a number for every date and path.


@dataclass(frozen=True, slots=True)
class Exposure:
    """The resident state of a netting set. It lasts until a booking, or a tick in something that the set holds."""

    device: Device
    packed: OnDevice  # The conditioning set, as the device keeps it.
    held: Mapping[Band, Held]
    options: Holdings
    npv: float  # Of what is `held`, as is the profile.
    dates: int  # On how many of the first something is unpaid.
    profile: Floats  # [(OWED, OWING), date]: discounted EPE and ENE
    blocks: Floats  # [date, (OWED, OWING), block]: the same, on each run of paths
    pfe: Floats  # [date], undiscounted; today's is not set

    @property
    def owed(self) -> OnDevice:
        """[date, path], on the dates where anything is held."""
        return self.device.unpack(self.packed[: max(self.dates, 1)])


def ready_to_allocate(batch: Sequence[Exposure]) -> list[Exposure]:
    """With each column's tangents. A set's own are summed again from those, so that the shares add up."""
    lacking: dict[ColumnsOnPaths, list[int]] = defaultdict(list)
    for place, exposure in enumerate(batch):
        for each in exposure.held.values():
            if each.tangents_by_date is not None and each.tangents_by_column is None:
                lacking[each.holding.priced.on_paths].append(place)
    ready: dict[int, dict[Band, Held]] = defaultdict(dict)
    for on_paths, places in lacking.items():
        band = next(band for band, each in batch[places[0]].held.items() if each.holding.priced.on_paths is on_paths)
        for some in (places[first : first + _SETS_AT_ONCE] for first in range(0, len(places), _SETS_AT_ONCE)):
            held = [batch[place].held[band] for place in some]
            found = side_tangents(
                on_paths, [batch[each].owed for each in some], np.array([each.moments for each in held])
            )
            for place, each, tangents in zip(some, held, found, strict=True):
                summed = np.add.reduceat(each.loadings[:, None] * tangents, band.columns.starts[:-1], axis=1)
                ready[place][band] = each._replace(tangents_by_date=summed, tangents_by_column=tangents)
    return [
        replace(each, held={**each.held, **ready[place]}) if place in ready else each
        for place, each in enumerate(batch)
    ]


def exposures(
    batch: Sequence[Mapping[Band, Row]],
    options: Sequence[Holdings],
    earlier: Sequence[Exposure | None],
    simulation: Simulation,
) -> list[Exposure]:
    """Each set's `earlier` exposure has its coefficients on the device, if they are still the same."""
    device, numeraire, paths = simulation.device, simulation.numeraire(), simulation.settings.paths
    npvs = np.zeros(len(batch), device.host)
    lives = np.array([max([position.dates for position, _ in own], default=0) for own in options])
    loaded: dict[Band, tuple[Stacked, Loaded]] = {}
    for band in sorted({band for rows in batch for band in rows}, key=lambda band: band.name):
        priced, places = simulation.priced(band), [place for place, rows in enumerate(batch) if band in rows]
        rows, last = [batch[place][band] for place in places], earlier[places[0]]
        stacked = last.held[band].holding.stacked if last and band in last.held else None
        if stacked is None or not stacked.is_of(rows):
            stacked = priced.stacked(rows, lasting=True)
        (worth, loadings), members = priced.fold(stacked), Members(np.array(places), stacked.dates)
        loaded[band] = stacked, Loaded(priced.on_paths.rows, priced.on_paths.means, members, loadings)
        npvs[members.places] += worth
        lives[members.places] = np.maximum(lives[members.places], members.dates)

    shape, rank = (len(batch), max(int(lives.max()), 1)), ceil(simulation.settings.pfe_quantile * paths) - 1
    bands = [each for _, each in loaded.values()]
    sets = device.condition(bands, option_values(options, simulation), shape, numeraire.on_paths, rank)

    held: list[dict[Band, Held]] = [{} for _ in batch]
    for (band, (stacked, each)), moments in zip(loaded.items(), sets.moments, strict=True):
        holding, tangents = Holding(simulation.priced(band), stacked, each.members, each.loadings, moments), None
        if holding.priced.on_paths.paths.calibrated:
            tangents = exposure_tangents(holding, sets.owed)
        for member, place in enumerate(each.members.places.tolist()):
            held[place][band] = Held(holding, member, None if tangents is None else tangents[member])

    (count, dates), grid = shape, len(numeraire.discount)
    profiles, blocks = np.zeros((count, 2, grid), device.host), np.zeros((count, grid, 2, BLOCKS))
    pfes = np.zeros((count, grid))
    profiles[..., :dates], blocks[:, :dates], pfes[:, :dates] = sets.profiles, sets.blocks, sets.quantiles
    parts = sets.owed, held, options, npvs.tolist(), lives.tolist(), profiles, blocks, pfes / numeraire.discount
    return list(map(Exposure, [device] * count, *parts))

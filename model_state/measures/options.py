"""Options' part in the measures: their tables against a netting set's conditioning sets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.devices.device import Device
from model_state.market.parameters import Parameters
from model_state.measures.weights import SIDE
from model_state.options.fitting import Choice, OptionFit, Table
from model_state.options.on_paths import OptionsOnPaths, Scene
from model_state.options.sheet import Sheet
from model_state.options.underlyings import Underlyings


@dataclass(frozen=True)
class Position:
    """Options on the same underlyings, with the coefficients on each sheet summed."""

    underlyings: Underlyings
    today: list[Table]
    tables: list[Table]
    choices: list[Choice]

    @property
    def dates(self) -> int:
        tables = [*self.today, *self.tables, *(table for choice in self.choices for table in choice.tables)]
        return 1 + max(int(table.sheet.target.max()) for table in tables)

    def on_paths(self, scene: Scene) -> Iterable[OptionsOnPaths]:
        """One at a time, since each holds all its entries on all paths."""
        yield from (OptionsOnPaths([table], None, scene) for table in self.tables)
        yield from (OptionsOnPaths([], choice, scene) for choice in self.choices)


def positions(fits: Iterable[OptionFit]) -> list[Position]:
    alike: dict[Underlyings, list[OptionFit]] = {}
    for fit in fits:
        alike.setdefault(fit.underlyings, []).append(fit)
    return [
        Position(
            underlyings,
            _summed(table for fit in own for table in fit.today),
            _summed(table for fit in own for table in fit.tables),
            [fit.choice for fit in own if fit.choice],
        )
        for underlyings, own in alike.items()
    ]


def _summed(tables: Iterable[Table]) -> list[Table]:
    totals: dict[Sheet, Floats] = {}
    for sheet, coefficients in tables:
        totals[sheet] = totals[sheet] + coefficients if sheet in totals else coefficients
    return list(map(Table._make, totals.items()))


@dataclass(frozen=True)
class Share:
    """Of some options, in a netting set's numbers."""

    npv: float
    profile: Floats  # [(OWED, OWING), date]
    gradients: list[tuple[Parameters, Floats]]  # [(npv, then each adjustment), value]


def seeds_of(owed: OnDevice, weights: Floats, device: Device) -> OnDevice:
    """[adjustment, date, path]: each adjustment's derivative by the value there, times the number of paths."""
    sides = device.sides(owed)[device.upload(SIDE)]
    return device.upload(weights[:, : len(owed), None].astype(device.real)) * sides


def share_of(held: Sequence[tuple[Position, Scene]], owed: OnDevice | None, seeds: OnDevice, dates: int) -> Share:
    """Without `owed`, there is no profile."""
    device = held[0][1].device
    npv, profile, gradients = 0.0, np.zeros((2, dates), device.host), []
    plain = Device(np, device.host)  # There is one path today, and it deserves double precision.
    for position, scene in held:
        states = np.broadcast_to(0.0, (len(scene.states), 1))
        today = OptionsOnPaths(position.today, None, scene._replace(device=plain, states=states))
        npv += today.values(1)[0, 0]
        found = [
            (each, np.pad(gradient, ((0, len(SIDE)), (0, 0)))) for each, gradient in today.gradients(np.ones((1, 1, 1)))
        ]
        for options in position.on_paths(scene):
            if owed is not None:
                profile[:, : len(owed)] += device.download(
                    (options.values(len(owed)) * device.sides(owed)).mean(axis=-1)
                )
            for (_, total), (_, gradient) in zip(found, options.gradients(seeds), strict=True):
                total[1:] += gradient
        gradients += found
    return Share(npv, profile, gradients)

"""Options on the same underlyings, gathered so that the paths see each sheet once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from model_state.devices.device import Device
from model_state.numerics.arrays import Floats
from model_state.options.fitting import Choice, OptionFit, Table
from model_state.options.on_paths import OptionsOnPaths, Scene
from model_state.options.sheet import Sheet
from model_state.options.underlyings import Underlyings


@dataclass(frozen=True)
class Position:
    """The coefficients on each sheet are summed."""

    fits: list[OptionFit]
    underlyings: Underlyings
    today: list[Table]
    tables: list[Table]
    choices: list[Choice]
    resident: dict[object, Any] = field(default_factory=dict, compare=False, repr=False)
    """What each device keeps of it. That goes when the position does."""

    @cached_property
    def dates(self) -> int:
        tables = [*self.today, *self.tables, *(table for choice in self.choices for table in choice.tables)]
        return 1 + max(int(table.sheet.target.max()) for table in tables)

    def on_paths(self, scene: Scene) -> Iterable[OptionsOnPaths]:
        """One at a time, since each holds all its entries on all paths."""
        yield from (OptionsOnPaths([table], None, scene) for table in self.tables)
        yield from (OptionsOnPaths([], choice, scene) for choice in self.choices)

    def as_of_today(self, scene: Scene) -> OptionsOnPaths:
        """There is one path today, and it deserves double precision."""
        states = np.broadcast_to(0.0, (len(scene.states), 1))
        return OptionsOnPaths(self.today, None, scene._replace(device=Device(np, scene.device.host), states=states))


Holdings: TypeAlias = Sequence[tuple[Position, Scene]]
"""The options of one netting set, or of one trade."""


# By its fits' identities, which a position keeps from being reused. So a booking packs only the position that it
# changes, and whoever asks for a netting set's own gets those that are on the device.
_IN_USE: WeakValueDictionary[tuple[int, ...], Position] = WeakValueDictionary()


def positions(fits: Iterable[OptionFit]) -> list[Position]:
    alike: dict[Underlyings, list[OptionFit]] = {}
    for fit in fits:
        alike.setdefault(fit.underlyings, []).append(fit)
    return list(map(_position, alike.values()))


def _position(fits: list[OptionFit]) -> Position:
    if (position := _IN_USE.get(key := tuple(map(id, fits)))) is None:
        today = _summed(table for fit in fits for table in fit.today)
        later = _summed(table for fit in fits for table in fit.tables)
        choices = [fit.choice for fit in fits if fit.choice]
        position = _IN_USE[key] = Position(fits, fits[0].underlyings, today, later, choices)
    return position


def _summed(tables: Iterable[Table]) -> list[Table]:
    totals: dict[Sheet, Floats] = {}
    for sheet, coefficients in tables:
        totals[sheet] = np.add(totals[sheet], coefficients, dtype=float) if sheet in totals else coefficients
    return list(map(Table._make, totals.items()))

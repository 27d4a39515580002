"""A netting set's initial margin on every path and date, and the conditioning set behind it: the tail's shocks."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from model_state.margin.linear import ShockedBand
from model_state.margin.options import ShockedSheet, ShockedTable
from model_state.margin.scaling import SCALES, Scaling
from model_state.margin.shocks import Shocks
from model_state.measures.valuation import Gradients, among
from model_state.netting.terms import InitialMargin
from model_state.numerics.arrays import Floats, OnDevice
from model_state.numerics.pausing import pause
from model_state.options.fitting import Table
from model_state.options.on_paths import OptionsOnPaths, Scene
from model_state.options.positions import Position, positions
from model_state.options.sheet import Sheet
from model_state.regression.fit import Fit
from model_state.simulation import Simulation

POSTED, RECEIVED = -1, 1
"""A loss is this times the change in the set's value to the bank."""


class Tail:
    """Whatever the product, a change in value is holdings [holding, path] times their changes [holding, shock]."""

    def __init__(
        self, total: Fit, terms: InitialMargin, side: int, shocks: Shocks, simulation: Simulation, paths: int
    ) -> None:
        self._terms, self._side, self._shocks, self._simulation, self._paths = terms, side, shocks, simulation, paths
        scaled = [name for name, each in simulation.settings.rates.items() if each.shock_level]
        self._largest = shocks.scaled({d: SCALES[-1] for name in scaled if (d := f"rates.{name}") in shocks.columns})
        self._bands = {
            band: ShockedBand(simulation.priced(band), total.rows[band], shocks, paths)
            for band in sorted(total.rows, key=lambda band: band.name)
        }
        self._sheets: dict[Sheet, ShockedSheet] = {}
        for position in positions(total.options):
            for options in self._on_paths(position):
                for table, gates in options.gated:
                    assert isinstance(table, ShockedTable)
                    self._sheets[table.sheet].add(table.probes, gates)

        parts: list[ShockedBand | ShockedSheet] = [*self._bands.values(), *self._sheets.values()]
        drivers = {driver for part in parts for driver in part.drivers}
        self.unshocked = sorted(drivers - {*shocks.columns, f"fx.{simulation.settings.base_currency}"})
        self._levels = {
            driver: simulation.level(name, paths)
            for name in scaled
            if (driver := f"rates.{name}") in drivers & shocks.columns.keys()
        }
        levels = {driver: table.values() for driver, table in self._levels.items()}
        self._parts = {part: Scaling(part.drivers, levels) for part in parts}
        self.on_paths = simulation.device.zeros(len(simulation.timeline.grid), paths)
        """[date, path], deflated."""
        self._by_level = {driver: simulation.device.zeros(*level.shape) for driver, level in levels.items()}
        for date in range(max((part.dates for part in parts), default=0)):
            self._select(date)

    def _select(self, date: int) -> None:
        device, xp = self._simulation.device, self._simulation.device.xp
        parts = {part: scaling for part, scaling in self._parts.items() if date < part.dates}
        holdings = {part: part.holdings(date) for part in parts}
        held = xp.concatenate([holdings[part] * each for part in parts for each in parts[part].blend(date)])
        blocks = [part.changes(date, self._shocks.scaled(each)) for part in parts for each in parts[part].variants]
        losses = device.upload((self._side * np.concatenate(blocks)).astype(device.real))

        runs = _runs(held, device.paths_at_once)
        in_tail = xp.concatenate([losses @ self._tail(each.T @ losses).T for each in runs], axis=1)
        margin = (held * in_tail).sum(axis=0)
        in_tail *= (due := (margin.real > 0).astype(device.real))
        self.on_paths[date] = margin * due

        by_block = iter(xp.split(in_tail, list(accumulate(map(len, blocks)))))
        for part, scaling in parts.items():
            own = [next(by_block) for _ in scaling.variants]
            for driver in scaling.drivers:
                self._by_level[driver][date] += (holdings[part] * _blended(own, scaling.blend(date, driver))).sum(
                    axis=0
                )
            part.keep(date, _blended(own, scaling.blend(date)))

    def _tail(self, losses: OnDevice) -> OnDevice:
        """[path, shock]: the weight of each loss in the margin."""
        pause()
        worst, count = partial(self._simulation.device.worst, losses), self._terms.tail(self._shocks.count)
        return worst(count) / count if self._terms.measure == "es" else worst(count) - worst(count - 1)

    def shares(self, fits: Sequence[Fit], weights: Floats, inside: OnDevice) -> tuple[Floats, Gradients]:
        """For the set's own trades, or their total, their share of the margin.

        First its mean [row, date], with the paths not `inside` [date, path] counted as zero. Then gradients [row, seed,
        value] of those means times `weights` [seed, date], summed over dates. The device's loops take a seed for each
        adjustment, no fewer.
        """
        device, count = self._simulation.device, len(fits)
        profile, gradients = np.zeros((count, len(self.on_paths)), device.host), Gradients()
        for band, shocked in self._bands.items():
            if members := [row for row, fit in enumerate(fits) if band in fit.rows]:
                by_date, found = shocked.shares([fits[row].rows[band] for row in members], weights, inside)
                profile[members] += by_date
                gradients += among(count, members, found)

        seeds = device.upload(weights[..., None].astype(device.real)) * inside
        for row, fit in enumerate(fits):
            for options in (each for position in positions(fit.options) for each in self._on_paths(position)):
                profile[row] += device.download((options.values(len(inside)) * inside).mean(axis=1))
                gradients += among(count, [row], [(each, found[None]) for each, found in options.gradients(seeds)])

        # The level scales the whole tail, so each row has the share of its effect that it has of the margin.
        whole = weights @ device.download((self.on_paths * inside).mean(axis=1))
        portions = (profile @ weights.T / np.where(abs(whole) < 1e-200, 1, whole))[..., None]  # Or it could overflow.
        for driver, level in self._levels.items():
            gradients += [(each, portions * found) for each, found in level.gradients(seeds * self._by_level[driver])]
        return profile, gradients

    def _on_paths(self, position: Position) -> Iterator[OptionsOnPaths]:
        scene = self._simulation.scene(position.underlyings, self._paths)
        yield from (OptionsOnPaths([table], None, scene, self._shocked) for table in position.today + position.tables)
        yield from (OptionsOnPaths([], choice, scene, self._shocked) for choice in position.choices)

    def _shocked(self, table: Table, scene: Scene) -> ShockedTable:
        pause()
        if table.sheet not in self._sheets:
            on = self._simulation.timeline.grid, self._shocks, self._largest, scene.device, self._paths
            self._sheets[table.sheet] = ShockedSheet(table.sheet, *on)
        return ShockedTable(table, scene, self._sheets[table.sheet])


def _runs(held: OnDevice, paths: int) -> Iterator[OnDevice]:
    return (held[:, first : first + paths] for first in range(0, held.shape[1], paths))


def _blended(blocks: Sequence[OnDevice], weights: Sequence[OnDevice]) -> OnDevice:
    return sum(block * weight for block, weight in zip(blocks, weights, strict=True))

"""Options' tables on one market and on the paths, and the way back from the paths to the market."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from model_state.devices.device import Device, Sums
from model_state.market.parameters import Parameters
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.options import splines
from model_state.options.exercise import Exercise
from model_state.options.fitting import Choice, Table
from model_state.options.sheet import VOLATILITY_POWERS, Links, Sheet
from model_state.options.underlyings import Underlyings

Gradients = Iterator[tuple[Parameters, Floats]]


class Scene(NamedTuple):
    """Where some underlyings stand, and the paths to value them on."""

    underlyings: Underlyings
    parameters: list[Parameters]
    device: Device
    states: OnDevice  # The pool's rows.

    @property
    def vector(self) -> Floats:
        return self.underlyings.vector(self.parameters)

    @property
    def calibrated(self) -> bool:
        """Whether any volatility moves with the quotes. If none does, their derivatives are not completed."""
        return any(each.jacobian for each in self.parameters[-self.underlyings.volatility_keys :])


class Valued(Protocol):
    """See `TableOnPaths`."""

    sheet: Sheet

    def values(self) -> OnDevice: ...

    def gradient(self, seeds: OnDevice, gates: OnDevice | None = None) -> Floats: ...


class TableOnPaths:
    def __init__(self, table: Table, scene: Scene, offset: Floats | float = 0.0) -> None:
        """`offset` [entry] is added to the ratios' logarithms."""
        (sheet, coefficients), device, prices = table, scene.device, scene.underlyings.prices
        self.sheet, self._coefficients, self._scene = sheet, coefficients, scene
        self._vector = scene.vector
        self._volatilities, moves = self._vector[prices:], (self._vector - scene.underlyings.anchor)[:prices]
        self._by_volatility = sheet.forms[:2] @ self._volatilities  # Half the offsets' gradients.
        ratio_offset, deflator_offset = self._by_volatility @ self._volatilities

        self._features = sheet.feature_values(self._vector)
        self._cubics = splines.cubics((self._features[:, None] @ coefficients)[:, 0])
        self._per_step = (not sheet.is_constant) / sheet.step
        self._sums = self._summed(sheet.ratio, self._per_step), self._summed(sheet.deflator, 1 + 0 * sheet.step)
        first = (offset + ratio_offset + sheet.shift @ moves - sheet.lowest) * self._per_step + 1
        self._places = device.combine(self._sums[0], scene.states, first)
        self._deflator = device.xp.exp(
            device.combine(self._sums[1], scene.states, deflator_offset + sheet.scale @ moves)
        )

    def _summed(self, links: Links, scale: Floats) -> Sums:
        return Sums(links.starts, links.row, links.weight * self._volatilities[links.volatility] * scale[links.owner])

    def values(self) -> OnDevice:
        """[entry, path], deflated."""
        values = self._scene.device.look_up(self._cubics, self._places)
        values *= self._deflator
        return values

    def gradient(self, seeds: OnDevice, gates: OnDevice | None = None) -> Floats:
        """[seed, market's vector]: of the mean of `seeds` [seed, target, path] times the values, times `gates`."""
        sheet, scene, prices = self.sheet, self._scene, self._scene.underlyings.prices
        calibrated = scene.calibrated
        sums = self._sums if calibrated else (Sums(0 * sheet.ratio.starts, sheet.ratio.row[:0], sheet.step[:0]),) * 2
        scale = self._deflator if gates is None else self._deflator * gates
        by_cubics, *by_links = scene.device.pull_back(
            self._cubics, self._places, scale, seeds, sheet.target, (sums[0], sums[1]), scene.states
        )
        by_log_scale = np.einsum("seik,eik->se", by_cubics, self._cubics)
        by_ratio = np.einsum("seik,eik->se", by_cubics[..., :3], self._cubics[..., 1:] * (1, 2, 3)) * self._per_step
        by_offsets = np.tensordot(np.stack([by_ratio, by_log_scale], axis=1), self._by_volatility, 2)
        gradient = np.concatenate([by_ratio @ sheet.shift + by_log_scale @ sheet.scale, 2 * by_offsets], axis=1)

        if not sheet.is_constant:
            by_nodes = splines.by_nodes(by_cubics)
            by_features = (self._coefficients @ by_nodes.transpose(1, 2, 0)).transpose(
                2, 0, 1
            )  # [seed, entry, feature]
            gradient[:, sheet.features] += by_features[..., VOLATILITY_POWERS + 1 :].sum(axis=1)
            slopes = self._features[:, :VOLATILITY_POWERS] * np.arange(1, VOLATILITY_POWERS + 1)
            by_change = (by_features[..., 1 : VOLATILITY_POWERS + 1] * slopes).sum(axis=-1)
            gradient[:, prices:] += by_change @ sheet.volatility_change(self._vector)[1]
        if calibrated:
            for links, by_weight, each in zip(
                (sheet.ratio, sheet.deflator), by_links, (self._per_step, None), strict=True
            ):
                weight = links.weight if each is None else links.weight * each[links.owner]
                gradient[:, prices:] += (by_weight * weight) @ np.eye(len(self._volatilities))[links.volatility]
        return gradient

    def gradients(self, seeds: OnDevice) -> Gradients:
        """The same by each of the market's parameters, for a table with an entry on each date. Later seeds are zero."""
        padded = self._scene.device.zeros(len(seeds), len(self.sheet.target), seeds.shape[2])
        padded[:, : seeds.shape[1]] = seeds
        return self._scene.underlyings.split(self._scene.parameters, self.gradient(padded))


class OptionsOnPaths:
    """Tables on the same underlyings: some that always count, and some behind one holder's choice."""

    def __init__(
        self,
        tables: Sequence[Table],
        choice: Choice | None,
        scene: Scene,
        valued: Callable[[Table, Scene], Valued] = TableOnPaths,
    ) -> None:
        self._scene, self._device = scene, scene.device
        self._tables = [valued(table, scene) for table in (*tables, *(choice.tables if choice else ()))]
        self._decisions = [TableOnPaths(table, scene) for table in (choice.decisions if choice else ())]
        self._gates: list[OnDevice | None] = [None] * len(tables)
        if choice:
            gains = sum(decision.values() for decision in self._decisions)
            self._exercise = Exercise(gains, choice.turns, self._device)
            waiting = self._exercise.waiting.reshape(-1, scene.states.shape[1])
            for table in choice.tables:
                gate = table.sheet.gate
                each = Sums(np.arange(len(gate) + 1), self._gate_rows(table.sheet), np.sign(gate).astype(float))
                self._gates.append(self._device.combine(each, waiting, np.where(gate < 0, 1.0, 0.0)))

    @property
    def gated(self) -> Iterator[tuple[Valued, OnDevice | None]]:
        """Each table, and how far its entries count on each path."""
        return zip(self._tables, self._gates, strict=True)

    @cached_property
    def _values(self) -> list[OnDevice]:
        return [table.values() for table in self._tables]

    def _gate_rows(self, sheet: Sheet) -> Ints:
        turns, rows_a_turn, _ = self._exercise.waiting.shape
        return np.asarray(sheet.target % turns * rows_a_turn + np.abs(sheet.gate))

    def values(self, dates: int) -> OnDevice:
        """[date, path], deflated."""
        return sum(
            by_group(self._device, table.sheet.target, dates, values if gates is None else values * gates)
            for table, values, gates in zip(self._tables, self._values, self._gates, strict=True)
        )

    def gradients(self, seeds: OnDevice) -> Gradients:
        """`gradient` by each of the market's parameters."""
        return self._scene.underlyings.split(self._scene.parameters, self.gradient(seeds))

    def gradient(self, seeds: OnDevice) -> Floats:
        """[seed, market's vector]: of the mean over paths of `seeds` [seed, date, path] times the values, summed."""
        gradient: Any = sum(table.gradient(seeds, gates) for table, gates in self.gated)
        if self._decisions:
            shape = self._exercise.waiting.shape
            by_waiting = self._device.zeros(len(seeds), shape[0] * shape[1], shape[2])
            for table, values, gates in zip(self._tables, self._values, self._gates, strict=True):
                rows, target = self._gate_rows(table.sheet), self._device.upload(table.sheet.target)
                for seed, total in zip(seeds, by_waiting, strict=True) if gates is not None else ():
                    total += by_group(self._device, rows, len(total), seed[target] * values, np.sign(table.sheet.gate))
            by_gains = self._exercise.by_gains(by_waiting.reshape(len(seeds), *shape))
            gradient = gradient + sum(decision.gradient(by_gains) for decision in self._decisions)
        return np.asarray(gradient)


def by_group(device: Device, group: Ints, groups: int, rows: OnDevice, signs: Ints | None = None) -> OnDevice:
    """[group, path]: the sum of each group's `rows`."""
    order = np.argsort(group, kind="stable")
    weights = np.ones(len(group)) if signs is None else signs[order].astype(float)
    return device.combine(
        Sums(np.searchsorted(group[order], np.arange(groups + 1)), order, weights), rows, np.zeros(groups)
    )

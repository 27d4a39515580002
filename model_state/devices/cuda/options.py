"""A batch of options on the card. Each position is uploaded once; a tick sends only its market's vector."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from model_state.devices.cpu.device import CPU
from model_state.devices.cuda.card import WARPS, Card, blocks, in_turn
from model_state.devices.device import Device
from model_state.devices.packed import Packed, pack
from model_state.devices.tables import SEEDS, PulledBack, Sided, Tables
from model_state.numerics.arrays import Floats, OnDevice
from model_state.options.exercise import ramp_places
from model_state.options.sheet import VOLATILITY_POWERS

if TYPE_CHECKING:
    from model_state.options.positions import Holdings, Position

# As in `kernels/options.cu` and `kernels/options_back.cu`.
assert VOLATILITY_POWERS == 4
_BEFORE_NODES, _ROWS_OF_ROOM = 3, 3 + SEEDS
_OF_LAYOUT = (
    *("target", "gate", "nodes", "features", "first_move", "first_coefficient", "moves"),
    *("first_link", "link_row", "link_volatility", "runs", "order"),
    *("lowest", "per_step", "by_price", "forms", "link_weight", "anchor"),
)


class _Resident(NamedTuple):
    """The kernels' `Position`, the arrays that it points to, and the room that it needs."""

    struct: OnDevice
    arrays: list[OnDevice]
    counts: tuple[int, int, int]  # Of entries, decisions and sums.
    turns: int
    nodes: int
    items: int  # See `WayBack`.


class _Batch(NamedTuple):
    """Positions on one market. Each that has later dates is a job."""

    places: list[tuple[int, int]]  # Each job's row, and its number in that row.
    held: list[_Resident]
    jobs: OnDevice
    arrays: list[OnDevice]  # Those that `jobs` point to.
    splines: OnDevice  # [entry, width]
    gains: OnDevice  # [decision, path]

    @property
    def arguments(self) -> tuple[OnDevice, OnDevice, int, OnDevice, int]:
        return self.gains, self.splines, self.splines.shape[1], self.jobs, len(self.places)


class CudaTables(Tables):
    def __init__(self, device: Device, card: Card) -> None:
        super().__init__(device)
        self._card = card
        self._ramps = lru_cache(maxsize=8)(lambda turns, paths: card.upload(ramp_places(turns, paths), np.float32))

    def today(self, rows: Sequence[Holdings]) -> list[list[tuple[float, Floats]]]:
        return CPU.tables.today(rows)

    def values(self, rows: Sequence[Holdings], dates: int, paths: int) -> OnDevice:
        if not (batch := self._on_market(rows)):
            return self.device.zeros(len(rows), dates, paths)
        values = self.device.xp.empty((len(rows), dates, paths), np.float32)
        first_job = self._card.upload(np.searchsorted([row for row, _ in batch.places], np.arange(len(rows) + 1)))
        grid = len(rows), blocks(paths), dates
        self._card.launch("option_values", grid, values, *batch.arguments[:-1], first_job, paths)
        return values

    def pull_back(self, rows: Sequence[Holdings], seeds: Sequence[Sided | OnDevice]) -> list[PulledBack]:
        lives = [len(each.owed) if isinstance(each, Sided) else each.shape[1] for each in seeds]
        found = [
            PulledBack(np.zeros((2, life)), [np.zeros((SEEDS, len(each.underlyings.anchor))) for each, _ in row])
            for row, life in zip(rows, lives, strict=True)
        ]
        if batch := self._on_market(rows):
            length = max(each.shape[1] for _, gradients in found for each in gradients)
            by_job = self._backward(batch, seeds, length, max(lives))
            for (row, number), profile, gradient in zip(batch.places, *by_job, strict=True):
                own = found[row].gradients[number]
                own[:] = gradient[:, : own.shape[1]]
                found[row].profile[:] += profile[:, : lives[row]]
        return found

    def _on_market(self, rows: Sequence[Holdings]) -> _Batch | None:
        """With each entry's spline, and each decision's gain on the paths."""
        card, xp = self._card, self.device.xp
        jobs = [
            ((row, number), held, scene)
            for row, holdings in enumerate(rows)
            for number, (position, scene) in enumerate(holdings)
            if (held := self._resident(position))
        ]
        if not jobs:
            return None
        places, residents, scenes = map(list, zip(*jobs, strict=True))
        paths, firsts = scenes[0].states.shape[1], np.cumsum([(0, 0, 0), *(each.counts for each in residents)], axis=0)
        markets = {scene.underlyings: scene for scene in scenes}
        vectors = dict(zip(markets, card.together(*(each.vector for each in markets.values())), strict=True))
        ramps = {turns: self._ramps(turns, paths) for turns in {each.turns for each in residents}}
        structs = card.structs(
            [
                (
                    held.struct,
                    vectors[scene.underlyings],
                    scene.states,
                    ramps[held.turns],
                    scene.calibrated,
                    row,
                    *first,
                )
                for ((row, _), held, scene), first in zip(jobs, firsts.tolist(), strict=False)
            ]
        )
        (entries, decisions, _), width = firsts[-1].tolist(), _BEFORE_NODES + max(each.nodes for each in residents)
        splines, gains = xp.empty((entries, width), np.float32), xp.empty((decisions, paths), np.float32)
        batch = _Batch(places, residents, structs, [*vectors.values(), *ramps.values()], splines, gains)
        card.launch("option_splines", (blocks(entries, WARPS),), *batch.arguments[1:], entries)
        card.launch("option_gains", (decisions, blocks(paths)), *batch.arguments, paths)
        return batch

    def _backward(
        self, batch: _Batch, seeds: Sequence[Sided | OnDevice], length: int, dates: int
    ) -> tuple[Floats, Floats]:
        """Each job's profile [side, date] and gradient [seed, market's vector], padded to `dates` and `length`."""
        card, xp, (decisions, paths), jobs = self._card, self.device.xp, batch.gains.shape, len(batch.places)
        fields = self._seed_fields(seeds)  # It keeps the arrays alive.
        on = *batch.arguments, card.structs(fields)
        by_gains = xp.empty((decisions, SEEDS, paths), np.float32)
        card.launch("option_by_gains", (decisions, blocks(paths)), by_gains, *on, paths)

        sums, items = sum(each.counts[2] for each in batch.held), max(each.items for each in batch.held)
        gradients, profiles, count = xp.zeros((sums, SEEDS, length)), xp.zeros((jobs, 2, dates)), in_turn(sums)
        on_paths, means = xp.empty((count, _ROWS_OF_ROOM, paths), np.float32), xp.empty((count, items, SEEDS))
        room = on_paths, means, items, card.bins(count * SEEDS * batch.splines.shape[1])
        card.launch("option_pull_back", (count,), gradients, length, profiles, dates, *room, by_gains, *on, sums, paths)
        totals = xp.empty((jobs, SEEDS, length))
        card.launch("option_totals", (jobs,), totals, gradients, SEEDS * length, batch.jobs)
        return self.device.download(profiles), self.device.download(totals)

    def _seed_fields(self, seeds: Sequence[Sided | OnDevice]) -> list[tuple[OnDevice | int, ...]]:
        """The kernels' `Seeds`, for each row. A netting set's trades share theirs."""
        dense, distinct = self.device.xp.ascontiguousarray, {id(each): each for each in seeds}
        sided = {key: each.weights for key, each in distinct.items() if isinstance(each, Sided)}
        weights = dict(zip(sided, self._card.together(*sided.values()) if sided else (), strict=True))
        fields: dict[int, tuple[OnDevice | int, ...]] = {}
        for key, each in distinct.items():
            assert len(sided.get(key, each)) == SEEDS  # The kernels check no bounds.
            if isinstance(each, Sided):
                fields[key] = dense(each.owed, bool), weights[key], 0, len(each.owed), each.weights.shape[2]
            else:
                fields[key] = 0, 0, dense(each, np.float32), each.shape[1], 0
        return [fields[id(each)] for each in seeds]

    def _resident(self, position: Position) -> _Resident | None:
        if self not in position.resident:
            packed = pack(position.underlyings, position.tables, position.choices, np.float32)
            position.resident[self] = packed and self._uploaded(packed, position.dates)
        resident: _Resident | None = position.resident[self]
        return resident

    def _uploaded(self, packed: Packed, dates: int) -> _Resident:
        layout, entries, decisions = packed.layout, len(packed.layout.target), int(packed.layout.decisions.sum())
        groups, first_decision = np.arange(len(layout.decisions)), layout.decisions.cumsum() - layout.decisions
        step = np.argsort(layout.order[:-1])  # [entry]
        group = np.searchsorted(layout.runs[:, -1], step, side="right")
        adds_to = layout.target + np.where(step < layout.runs[group, 1], first_decision[group], decisions)
        by_sum = np.argsort(adds_to, kind="stable")
        first_of_sum = np.searchsorted(adds_to[by_sum], np.arange(decisions + dates + 1))

        derived = first_of_sum, by_sum, group, groups.repeat(layout.decisions), first_decision
        arrays = self._card.together(*(getattr(layout, name) for name in _OF_LAYOUT), *derived)
        arrays.append(self._card.upload(packed.coefficients))
        sizes = entries, decisions, dates, packed.turns, layout.by_price.shape[2], layout.forms.shape[2]
        items = 2 + int((layout.features + np.diff(layout.first_link).sum(axis=0)).max())
        counts = entries, decisions, decisions + dates
        return _Resident(self._card.structs([(*arrays, *sizes)]), arrays, counts, packed.turns, packed.nodes, items)

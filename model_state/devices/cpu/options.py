"""A batch of options on the CPU: each position is packed once, and the rows are dealt out among the cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from model_state.devices.cpu.entries import Job, Room, Single, add_gradient, add_values
from model_state.devices.cpu.lanes import WIDTH
from model_state.devices.cpu.splines import Spline, today
from model_state.devices.packed import Packed, pack
from model_state.devices.tables import SEEDS, PulledBack, Sided, Tables
from model_state.numerics.arrays import Floats, OnDevice
from model_state.numerics.threads import THREADS
from model_state.options.exercise import ramp_places
from model_state.options.sheet import VOLATILITY_POWERS

if TYPE_CHECKING:
    from model_state.devices.device import Device
    from model_state.options.positions import Holdings, Position

_SECONDS_A_POINT = 1.5e-9  # For one entry on one path.
_NO_SIDES = np.zeros((0, 0), bool), np.zeros((0, 0, 0))
_NO_SEEDS = np.zeros((0, 0, 0), Single)


class CpuTables(Tables):
    def __init__(self, device: Device, empty: Callable[..., OnDevice]) -> None:
        super().__init__(device)
        self._empty = empty

    def today(self, rows: Sequence[Holdings]) -> list[list[tuple[float, Floats]]]:
        spline = _spline([each for row in rows for position, _ in row if (each := self._packed(position)[0])])

        def worth(packed: Packed | None, vector: Floats) -> tuple[float, Floats]:
            gradient = np.zeros((1, len(vector)))
            return today(gradient, *packed[:2], vector, spline) if packed else 0.0, gradient[0]

        return [[worth(self._packed(position)[0], scene.vector) for position, scene in row] for row in rows]

    def values(self, rows: Sequence[Holdings], dates: int, paths: int) -> OnDevice:
        values = self._empty(len(rows), dates, paths)

        def fill(row: int, jobs: dict[int, Job], room: Room, spline: Spline) -> None:
            values[row].fill(0)
            for job in jobs.values():
                add_values(values[row], job, room, spline)

        self._each(rows, fill)
        return values

    def pull_back(self, rows: Sequence[Holdings], seeds: Sequence[Sided | OnDevice]) -> list[PulledBack]:
        given: list[tuple[Any, Any, Any]] = [
            (*map(np.ascontiguousarray, each), _NO_SEEDS)
            if isinstance(each, Sided)
            else (*_NO_SIDES, np.ascontiguousarray(each, Single))
            for each in seeds
        ]
        # The loops check no bounds.
        assert all(max(len(weights), len(own)) == SEEDS for _, weights, own in given)
        found = [
            PulledBack(
                np.zeros((2, max(len(owed), own.shape[1]))),
                [np.zeros((SEEDS, len(position.underlyings.anchor))) for position, _ in row],
            )
            for row, (owed, _, own) in zip(rows, given, strict=True)
        ]

        def fill(row: int, jobs: dict[int, Job], room: Room, spline: Spline) -> None:
            (profile, gradients), (owed, seeds, weights) = found[row], given[row]
            for number, job in jobs.items():
                add_gradient(gradients[number], profile, job, room, spline, owed, seeds, weights)

        self._each(rows, fill)
        return found

    def _packed(self, position: Position) -> tuple[Packed | None, Packed | None]:
        """Today's tables, and the later dates'."""
        if CpuTables not in position.resident:
            position.resident[CpuTables] = (
                pack(position.underlyings, position.today, (), np.float64),
                pack(position.underlyings, position.tables, position.choices, Single),
            )
        packed: tuple[Packed | None, Packed | None] = position.resident[CpuTables]
        return packed

    def _each(self, rows: Sequence[Holdings], work: Callable[[int, dict[int, Job], Room, Spline], None]) -> None:
        """Calls `work` for each row, with a job for each of its positions that has later dates."""
        jobs: list[dict[int, Job]] = [{} for _ in rows]
        packs, entries, paths = [], [0] * len(rows), 0
        for row, holdings in enumerate(rows):
            for number, (position, scene) in enumerate(holdings):
                if packed := self._packed(position)[1]:
                    ramps = _ramps(packed.turns, paths := scene.states.shape[1])
                    jobs[row][number] = Job(*packed[:2], scene.vector, scene.states, ramps, scene.calibrated)
                    packs.append(packed)
                    entries[row] += len(packed.layout.target)
        largest_first = iter(sorted(range(len(rows)), key=lambda row: -entries[row]))

        def loop(_part: int, _parts: int) -> None:
            room, spline = self._room(packs, paths), _spline(packs)
            for row in largest_first:
                work(row, jobs[row], room, spline)

        THREADS.share(loop, sum(entries) * paths * _SECONDS_A_POINT, len(rows))

    def _room(self, packs: Sequence[Packed], paths: int) -> Room:
        zeros, nodes = self.device.zeros, max((each.nodes for each in packs), default=0)
        decisions = max((each.decisions for each in packs), default=0)
        room = Room(
            cubics=zeros(4 * nodes),
            bins=zeros(SEEDS * 4 * nodes),
            link_weights=zeros(max((len(each.layout.link_row) for each in packs), default=0)),
            cells=zeros(paths).view(np.int32),
            offsets=zeros(paths),
            deflator=zeros(paths),
            values=zeros(paths),
            seeds=zeros(SEEDS, paths),
            fours=zeros(4 * WIDTH),
            slots=zeros(WIDTH).view(np.int32),
            gains=zeros(decisions, paths),
            waiting=zeros(decisions + 1, paths),
            by_gains=zeros(decisions, SEEDS, paths),
            by_waiting=zeros(decisions + 1, SEEDS, paths),
        )
        room.waiting[0] = 1
        return room


def _spline(packs: Sequence[Packed]) -> Spline:
    nodes = 1 + max((each.nodes for each in packs), default=0)  # The last cubic reads one too many.
    size = VOLATILITY_POWERS + 1 + max((len(each.layout.anchor) for each in packs), default=0)
    return Spline(
        *(np.zeros(shape) for shape in [(size,), (3, size), (nodes,), (4, nodes + 3), (SEEDS, nodes), (SEEDS, 2)])
    )


@lru_cache(maxsize=8)
def _ramps(turns: int, paths: int) -> OnDevice:
    return ramp_places(turns, paths).astype(Single)

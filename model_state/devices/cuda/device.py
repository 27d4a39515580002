"""The operations on paths as launches of the kernels in `kernels/`. None is launched for each date or netting set."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike, NDArray

from model_state.devices.cuda.card import WARPS, Card, blocks, in_turn
from model_state.devices.cuda.options import CudaTables
from model_state.devices.device import (
    BLOCKS,
    ColumnTerms,
    Conditioned,
    Device,
    Loaded,
    Members,
    Optioned,
    Rows,
    Sums,
    TangentTerms,
)
from model_state.devices.folding import Coefficients, Routes, Seeds
from model_state.devices.tables import SEEDS
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.sparse import Csr

assert BLOCKS == WARPS  # `condition` gives a warp to each run of paths.


class _Routes(NamedTuple):
    """The kernels' struct, and the arrays that it points to."""

    struct: OnDevice
    arrays: list[OnDevice]
    host: Routes


class Cuda(Device):
    paths_at_once = 4096

    def __init__(self, cupy: Any) -> None:
        super().__init__(cupy, np.float32)
        self.card = Card(cupy)
        self.tables = CudaTables(self, self.card)
        self._routes: WeakKeyDictionary[object, _Routes] = WeakKeyDictionary()

    def upload(self, array: NDArray[Any]) -> OnDevice:
        return self.card.upload(array)

    def download(self, array: OnDevice) -> Floats:
        return self.card.download(array).astype(np.float64, copy=False)

    def resident(self, owner: object, arrays: Any) -> Any:
        card = self.card
        if isinstance(arrays, TangentTerms):
            return TangentTerms(*card.together(*arrays))
        last = self._routes.get(owner)
        if last is None or last.host.to_slots is not arrays.to_slots:  # A booking has laid out more instruments.
            from_slots, *sizes = arrays.shape
            kept = list(map(card.kept, (*arrays.to_slots, *arrays.weights, *from_slots, arrays.starts)))
            struct = card.structs([(*kept[:-1], *sizes, kept[-1])])
            last = self._routes[owner] = _Routes(struct, kept, arrays)
        return last

    def stacked(self, held: Coefficients, lasting: Sequence[tuple[Any, ...]]) -> Coefficients:
        starts, *entries = held.rows
        if len(lasting) > 1:
            entries = [self.xp.concatenate([self.card.kept(row[part]) for row in lasting]) for part in range(2)]
        else:  # One row's arrays are its own, so a total is found again by whoever asks for it.
            entries = list(map(self.card.kept, entries))
        return held._replace(rows=Csr(self.card.upload(starts, np.int64), *entries))

    def prices(self, routes: Any, moves: Floats, known: OnDevice | None) -> OnDevice:
        found = self.xp.empty(count := len(routes.host.weights.starts) - 1)
        self.card.launch("prices", (blocks(count),), found, routes.struct, self.upload(moves), count)
        return found

    def fold(self, held: Coefficients, prices: OnDevice, routes: Any) -> tuple[Floats, OnDevice]:
        card, rows = self.card, len(held.dates)
        worth, loadings = self.xp.empty(rows), self.xp.empty((rows, routes.host.starts[-1]))
        room = card.bins(in_turn(rows) * routes.host.shape.slots)
        card.launch("fold", (in_turn(rows),), worth, loadings, room, *held.rows, prices, routes.struct, rows)
        return self.download(worth), loadings

    def unfold(self, held: Coefficients, prices: OnDevice, routes: Any, seeds: Seeds, moves: int) -> Floats:
        card, count, moments = self.card, len(seeds.chosen), self._dense(seeds.moments, np.float64)
        seedings = 1 if len(seeds.weights) == len(moments) == 1 else count
        chosen, weights, sides = card.together(seeds.chosen, seeds.weights, seeds.sides)
        slots = card.bins(seedings * SEEDS * routes.host.shape.slots)
        by_date, by_column = (weights, *seeds.weights.shape[::2]), (moments, *moments.shape[:2], sides)
        card.launch("seed_slots", (seedings, SEEDS), slots, chosen, *by_date, *by_column, routes.struct)

        gradients = self.xp.empty((count, moves, 1 + SEEDS))
        found, rows = (gradients, card.bins(gradients.size)), (chosen, *held.rows, prices)
        card.launch("unfold", (count,), *found, slots, seedings, *rows, routes.struct, moves)
        return self.download(gradients)

    def condition(
        self, bands: Sequence[Loaded], options: Optioned | None, shape: tuple[int, int], scale: OnDevice, rank: int
    ) -> Conditioned:
        card, (sets, dates), paths = self.card, shape, scale.shape[1]
        places, values = options or (np.zeros(0, np.int64), self.xp.empty((0, 0, 0), self.real))
        holders, memberships = np.full(sets, -1), np.zeros((len(bands), 2, sets), np.int64)
        holders[places] = np.arange(len(places))
        for own, (_, _, members, _) in zip(memberships, bands, strict=True):
            own[:, members.places] = np.arange(len(members.places)), members.dates
        holder, *of_bands = card.together(holders, *memberships)
        moments = [self.xp.zeros((len(each.loadings), 2, len(each.means))) for each in bands]
        structs = card.structs(
            [
                (own[:sets], own[sets:], rows.data, card.kept(rows.starts), means, loadings, found, len(means))
                for own, (rows, means, _, loadings), found in zip(of_bands, bands, moments, strict=True)
            ]
        )
        owed, fields = self.xp.empty((*shape, paths), bool), self.xp.empty((*shape, 4 + 2 * BLOCKS))
        room = self.xp.empty((in_turn(sets * dates), paths), self.real)
        held = structs, len(bands), self._dense(values), holder, values.shape[1]
        card.launch("condition", (len(room),), owed, fields, room, *held, self._dense(scale), *shape, paths, rank)
        found = self.download(fields)
        counts, runs = found[..., 0].astype(np.int64), found[..., 4:].reshape(*shape, 2, BLOCKS)
        return Conditioned(owed, counts, runs, found[..., 1], moments, found[..., 2:4].swapaxes(1, 2))

    def quantiles(self, values: OnDevice, scale: OnDevice, rank: int) -> Floats:
        return self.condition([], (np.arange(len(values)), values), values.shape[:2], scale, rank).quantiles

    def worst(self, losses: OnDevice, count: int) -> OnDevice:
        inside = self.zeros(*losses.shape)
        if count:
            self.card.launch("worst", (len(losses),), inside, self._dense(losses), losses.shape[1], count)
        return inside

    def columns(self, terms: ColumnTerms, first: OnDevice, rate: OnDevice, z: OnDevice) -> Rows:
        card, (dates, paths) = self.card, first.shape
        data = self.xp.empty((len(terms.slope), paths), self.real)
        layout = card.kept(terms.starts), *card.together(terms.slope, terms.offset), *map(card.kept, terms[3:])
        states = self._dense(first), self._dense(rate), self._dense(z, np.float64)
        card.launch("columns", (dates, blocks(paths)), data, *layout, *states, paths)
        return Rows(data, terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        assert values.flags.c_contiguous
        grid = len(loadings), blocks(values.shape[2]), members.dates.max()
        held = self.card.together(loadings, *members)
        self.card.launch("accumulate", grid, values, *self._rows(rows), *held, *values.shape[1:])

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        means = self.xp.zeros((len(members.places), len(rows.data)))
        values = self.xp.empty((0, 0), self.real) if values is None else self._dense(values)
        inside = self.xp.empty((0, 0), bool) if inside is None else self._dense(inside, bool)
        grid, weights = (len(means), members.dates.max()), (values, values.shape[1], inside, inside.shape[1])
        held = self.card.together(*members)
        self.card.launch("project", grid, means, *self._rows(rows), *held, *weights, rows.data.shape[1])
        return self.download(means)

    def cross(self, left: Rows, weights: OnDevice, right: Rows) -> Floats:
        means = self.xp.zeros((len(weights), len(left.data), width := right.starts[1]))
        grid = len(weights), min(weights.shape[1], len(left.starts) - 1)
        weighted, paths = (self._dense(weights), *weights.shape[1:]), left.data.shape[1]
        self.card.launch("cross", grid, means, *self._rows(left), *weighted, right.data, width, paths)
        return self.download(means)

    def exposure_tangents(
        self, loaded: Loaded, moments: OnDevice, owed: OnDevice, bond: Rows, rate: Rows, terms: TangentTerms
    ) -> Floats:
        (rows, _, members, loadings), paths = loaded, owed.shape[2]
        count, dates = len(loadings), len(rows.starts) - 1
        tangents = self.xp.zeros((count, 2, dates, bond.starts[1]))
        room = self.xp.empty((in_turn(count * dates), 2, paths), self.real)
        held = loadings, moments, *self.card.together(*members), count, owed, owed.shape[1]
        states = bond.data, bond.starts[1], rate.data, rate.starts[1]
        on = *self._rows(rows), *held, *states, *terms, dates, paths
        self.card.launch("exposure_tangents", (len(room),), tangents, room, *on)
        return self.download(tangents)

    def combine(self, sums: Sums, rows: OnDevice, constants: Floats) -> OnDevice:
        found = self.xp.empty((len(constants), paths := rows.shape[1]), self.real)
        terms = self.card.together(*sums, constants)
        self.card.launch("combine", (len(found), blocks(paths)), found, *terms, self._dense(rows), paths)
        return found

    def look_up(self, cubics: Floats, places: OnDevice) -> OnDevice:
        found, (entries, paths) = self.xp.empty(places.shape, self.real), places.shape
        self.card.launch("look_up", (entries, blocks(paths)), found, *self._located_on(cubics, places), paths)
        return found

    def pull_back(
        self,
        cubics: Floats,
        places: OnDevice,
        scale: OnDevice,
        seeds: OnDevice,
        target: Ints,
        sums: tuple[Sums, Sums],
        rows: OnDevice,
    ) -> tuple[Floats, Floats, Floats]:
        card, grid = self.card, (len(cubics), len(seeds))
        seeded = self._dense(scale), self._dense(seeds), seeds.shape[1], card.kept(target), places.shape[1]
        on = *self._located_on(cubics, places), *seeded
        by_cubics = self.xp.empty((len(seeds), *cubics.shape))
        card.launch("pull_back_cubics", grid, by_cubics, card.bins(by_cubics.size), *on)

        def by_links(links: Sums, in_places: bool) -> Floats:
            if not len(links.rows):
                return np.zeros((len(seeds), 0))
            found, linked = self.xp.empty((len(seeds), len(links.rows))), map(card.kept, (links.starts, links.rows))
            card.launch("pull_back_links", grid, found, *linked, self._dense(rows), in_places, *on)
            return self.download(found)

        return self.download(by_cubics), by_links(sums[0], in_places=True), by_links(sums[1], in_places=False)

    def _dense(self, array: OnDevice, dtype: DTypeLike = np.float32) -> OnDevice:
        """A kernel sees neither strides nor types. This copies only if it must."""
        return self.xp.ascontiguousarray(array, dtype)

    def _rows(self, rows: Rows) -> tuple[OnDevice, OnDevice, int]:
        return self._dense(rows.data), self.card.kept(rows.starts), len(rows.data)

    def _located_on(self, cubics: Floats, places: OnDevice) -> tuple[OnDevice, int, OnDevice]:
        return self.card.upload(cubics, self.real), cubics.shape[1], self._dense(places)

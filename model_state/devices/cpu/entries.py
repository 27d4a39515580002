"""Compiled loops over all the entries of a packed position. `TableOnPaths` and `Exercise` say the same plainly.

An entry goes from the market to cubics, on to the paths and back again while it is in the cache. That is quicker than
keeping its values for the way back.
"""

from typing import NamedTuple

import numpy as np

from model_state.devices.cpu.lanes import WIDTH, load, prefetch, spread, store, total
from model_state.devices.cpu.spline_lanes import add_fours, clip, cubic, exp, locate, move_cells, store_fours
from model_state.devices.cpu.splines import Int, Spline, fill_cubics, fill_nodes, from_bins, on_market, to_market
from model_state.devices.packed import DEFLATOR, RATIO, Layout
from model_state.devices.tables import SEEDS
from model_state.numerics.arrays import Floats, OnDevice
from model_state.numerics.compiled import compiled, inner

Single = np.float32


class Room(NamedTuple):
    """For one entry, and one holder's choice, on the paths."""

    cubics: OnDevice  # [interval, power]
    bins: OnDevice  # [seed, interval, power]
    link_weights: OnDevice
    cells: OnDevice  # [path], as are the next three
    offsets: OnDevice
    deflator: OnDevice
    values: OnDevice
    seeds: OnDevice  # [seed, path]
    fours: OnDevice  # For one run of lanes, as is the next.
    slots: OnDevice
    gains: OnDevice  # [decision, path]
    waiting: OnDevice  # [decisions made, path], in one turn. The first row is ones.
    by_gains: OnDevice  # [decision, seed, path]
    by_waiting: OnDevice  # [decisions made, seed, path]


class Job(NamedTuple):
    """One position on one market."""

    layout: Layout
    coefficients: OnDevice
    vector: Floats
    states: OnDevice  # [row, path]
    ramps: OnDevice  # [turn, path]
    calibrated: bool  # Whether any volatility moves with the quotes.


# An entry on the paths.


@inner
def _evaluate(room: Room, spline: Spline, job: Job, step: int) -> None:
    layout, states, weights, paths = job.layout, job.states, room.link_weights, len(room.values)
    entry, following = layout.order[step], layout.order[step + 1]
    own = job.coefficients[layout.first_coefficient[entry] : layout.first_coefficient[entry + 1]]
    (start, logarithm), count = on_market(spline, layout, entry, job.vector), layout.nodes[entry]
    for kind in (RATIO, DEFLATOR):
        for link in range(layout.first_link[kind, entry], layout.first_link[kind, entry + 1]):
            volatility = job.vector[layout.by_price.shape[2] + layout.link_volatility[link]]
            weights[link] = layout.link_weight[link] * volatility * (layout.per_step[entry] if kind == RATIO else 1.0)
    if count > 1:
        fill_nodes(spline.nodes, count, spline.features, own)
        fill_cubics(room.cubics, spline.nodes, count)
        for path in range(0, paths, WIDTH):
            place = spread(start)
            for link in range(layout.first_link[RATIO, entry], layout.first_link[RATIO, entry + 1]):
                place = place + load(states, layout.link_row[link] * paths + path) * weights[link]
            store(room.offsets, path, locate(room.cells, path, place, Single(count - 2)))
    for path in range(0, paths, WIDTH):
        prefetch(job.coefficients, layout.first_coefficient[following] + path)
        for link in range(layout.first_link[DEFLATOR, following], layout.first_link[DEFLATOR, following + 1]):
            prefetch(states, layout.link_row[link] * paths + path)
        exponent = spread(logarithm)
        for link in range(layout.first_link[DEFLATOR, entry], layout.first_link[DEFLATOR, entry + 1]):
            exponent = exponent + load(states, layout.link_row[link] * paths + path) * weights[link]
        deflator = exp(exponent)
        store(room.deflator, path, deflator)
        table = cubic(room.cubics, room.cells, path, load(room.offsets, path)) if count > 1 else spread(own[0])
        store(room.values, path, deflator * table)


@inner
def _means(seeds: OnDevice, values: OnDevice, states: OnDevice, row: int) -> tuple[float, float, float]:
    """Of each seed times `values`, times a `row` of the states unless that is negative."""
    paths = len(values)
    a = b = c = spread(0.0)
    for path in range(0, paths, WIDTH):
        x = load(values, path) * load(states, row * paths + path) if row >= 0 else load(values, path)
        a, b, c = a + x * load(seeds, path), b + x * load(seeds, paths + path), c + x * load(seeds, 2 * paths + path)
    return total(a) / paths, total(b) / paths, total(c) / paths


@inner
def _bin(room: Room, seeds: OnDevice, count: int, sided: bool) -> None:
    """Derivatives by the cubics. If `sided`, one of two seeds is zero on each path, so one pass serves both."""
    paths = len(room.values)
    room.bins[: 4 * count * SEEDS] = 0
    for seed in range(1 if sided else SEEDS):
        for path in range(0, paths, WIDTH):
            x, weight, table = load(room.offsets, path), load(seeds, seed * paths + path), spread(Single(seed))
            if sided:
                weight, table = weight + load(seeds, paths + path), load(seeds, 2 * paths + path)
            weight = weight * load(room.deflator, path) * Single(1 / paths)
            store_fours(room.fours, weight, weight * x, weight * x * x, weight * x * x * x)
            move_cells(room.slots, room.cells, path, table * Single(4 * count))
            add_fours(room.bins, room.slots, room.fours)


@inner
def _pull_back(gradient: Floats, room: Room, spline: Spline, job: Job, entry: int, seeds: OnDevice) -> None:
    """For the entry just evaluated, whose values it overwrites. `seeds` are [seed, path].

    A `gradient` with two rows is by side. The third row of `seeds` then tells each path's.
    """
    layout, paths, count = job.layout, len(room.values), job.layout.nodes[entry]
    by_deflator = _means(seeds, room.values, job.states, Int(-1))
    if count > 1:
        _bin(room, seeds, count, len(gradient) == 2)
    for seed in range(len(gradient)):
        spline.by_logs[seed, RATIO], spline.by_logs[seed, DEFLATOR] = 0, by_deflator[seed]
        if count > 1:
            from_bins(spline, seed, room.bins[4 * count * seed :], room.cubics, count, layout.per_step[entry])
    to_market(gradient, spline, layout, entry, job.coefficients[layout.first_coefficient[entry] :])
    if not job.calibrated:
        return

    # The volatilities also scale the states.
    _by_links(gradient, room.values, job, Int(DEFLATOR), entry, seeds)
    if count > 1:
        slopes, scale = room.cubics, layout.per_step[entry]
        for at in range(4 * count - 4):
            slopes[at] = (at + 1) % 4 * scale * slopes[at + 1] if (at + 1) % 4 else 0.0
        for path in range(0, paths, WIDTH):
            slope = cubic(slopes, room.cells, path, load(room.offsets, path))
            store(room.values, path, slope * load(room.deflator, path))
        _by_links(gradient, room.values, job, Int(RATIO), entry, seeds)


@inner
def _by_links(gradient: Floats, slopes: OnDevice, job: Job, kind: int, entry: int, seeds: OnDevice) -> None:
    layout = job.layout
    for link in range(layout.first_link[kind, entry], layout.first_link[kind, entry + 1]):
        volatility = layout.by_price.shape[2] + layout.link_volatility[link]
        means = _means(seeds, slopes, job.states, layout.link_row[link])
        for seed in range(len(gradient)):
            gradient[seed, volatility] += means[seed] * layout.link_weight[link]


# A holder's choice.


@inner
def _decide(room: Room, spline: Spline, job: Job, group: int) -> None:
    layout, paths = job.layout, len(room.values)
    room.gains[: layout.decisions[group]] = 0
    for step in range(layout.runs[group, 0], layout.runs[group, 1]):
        _evaluate(room, spline, job, step)
        for path in range(0, paths, WIDTH):
            at = layout.target[layout.order[step]] * paths + path
            store(room.gains, at, load(room.gains, at) + load(room.values, path))


@inner
def _wait(room: Room, ramp: OnDevice, decisions: int) -> None:
    paths = len(ramp)
    for path in range(0, paths, WIDTH):
        waiting = spread(1.0)
        for at in range(path, decisions * paths, paths):
            urge = clip(load(room.gains, at) + load(ramp, path), -1.0, 1.0)
            waiting = waiting * (0.5 - urge * (0.75 - 0.25 * urge * urge))
            store(room.waiting, at + paths, waiting)


@inner
def _unwait(room: Room, ramp: OnDevice, decisions: int) -> None:
    """Moves one turn's derivatives from `by_waiting` to `by_gains`."""
    paths, zero = len(ramp), spread(0.0)
    for path in range(0, paths, WIDTH):
        for decision in range(decisions - 1, -1, -1):
            urge = clip(load(room.gains, decision * paths + path) + load(ramp, path), -1.0, 1.0)
            slope = load(room.waiting, decision * paths + path) * (0.75 * (urge * urge - 1.0))
            waits = 0.5 - urge * (0.75 - 0.25 * urge * urge)
            for seed in range(SEEDS):
                at = (decision * SEEDS + seed) * paths + path
                later = load(room.by_waiting, at + SEEDS * paths)
                store(room.by_waiting, at + SEEDS * paths, zero)
                store(room.by_gains, at, load(room.by_gains, at) + later * slope)
                if decision:
                    store(room.by_waiting, at, load(room.by_waiting, at) + later * waits)


@inner
def _gate(gate: int) -> tuple[int, Single, Single]:
    """An entry counts by a sign times a row of `waiting`, plus a constant."""
    return abs(gate), Single(-1 if gate < 0 else 1), Single(gate < 0)


# A whole position.


@compiled
def add_values(values: OnDevice, job: Job, room: Room, spline: Spline) -> None:
    """`values` are [date, path]."""
    layout, (dates, paths) = job.layout, values.shape
    for group in range(len(layout.decisions)):
        _decide(room, spline, job, group)
        for turn in range(len(job.ramps)):
            steps = range(layout.runs[group, turn + 1], layout.runs[group, turn + 2])
            if len(steps):
                _wait(room, job.ramps[turn], layout.decisions[group])
            for step in steps:
                entry = layout.order[step]
                date = layout.target[entry]
                if date >= dates:
                    break
                _evaluate(room, spline, job, step)
                made, sign, constant = _gate(layout.gate[entry])
                for path in range(0, paths, WIDTH):
                    counted = load(room.values, path) * (load(room.waiting, made * paths + path) * sign + constant)
                    store(values, date * paths + path, load(values, date * paths + path) + counted)


@inner
def _seed(room: Room, date: int, gate: int, owed: OnDevice, weights: Floats, seeds: OnDevice) -> None:
    """Gives the entry just evaluated its seeds, and its gate theirs."""
    paths, (made, sign, constant) = len(room.values), _gate(gate)
    for path in range(0, paths, WIDTH):
        counts = load(room.waiting, made * paths + path) * sign + constant
        if len(owed):
            inside = load(owed, date * paths + path)
            store(room.seeds, path, counts * inside)
            store(room.seeds, paths + path, counts * (1.0 - inside))
            store(room.seeds, 2 * paths + path, 1.0 - inside)
        else:
            for seed in range(SEEDS):
                store(
                    room.seeds, seed * paths + path, counts * load(seeds, (seed * seeds.shape[1] + date) * paths + path)
                )
    for seed in range(SEEDS if made else 0):
        for path in range(0, paths, WIDTH):
            if len(owed):
                outside = load(room.seeds, 2 * paths + path)
                seeded = (1.0 - outside) * weights[seed, 0, date] + outside * weights[seed, 1, date]
            else:
                seeded = load(seeds, (seed * seeds.shape[1] + date) * paths + path)
            at = (made * SEEDS + seed) * paths + path
            store(room.by_waiting, at, load(room.by_waiting, at) + seeded * load(room.values, path) * sign)


@compiled
def add_gradient(
    gradient: Floats,
    profile: Floats,
    job: Job,
    room: Room,
    spline: Spline,
    owed: OnDevice,
    weights: Floats,
    seeds: OnDevice,
) -> None:
    """Either `owed` and `weights` are empty, or `seeds` are. `room.by_waiting` is zero before and after."""
    layout, by_side = job.layout, np.zeros((profile.shape[1], 2, gradient.shape[1]))
    for group in range(len(layout.decisions)):
        decisions = layout.decisions[group]
        _decide(room, spline, job, group)
        room.by_gains[:decisions] = 0
        for turn in range(len(job.ramps)):
            steps = range(layout.runs[group, turn + 1], layout.runs[group, turn + 2])
            if not len(steps):
                continue
            _wait(room, job.ramps[turn], decisions)
            for step in steps:
                entry = layout.order[step]
                date = layout.target[entry]
                if date >= profile.shape[1]:
                    break
                _evaluate(room, spline, job, step)
                _seed(room, date, layout.gate[entry], owed, weights, seeds)
                _pull_back(by_side[date] if len(owed) else gradient, room, spline, job, entry, room.seeds)
                for side in range(2 if len(owed) else 0):
                    profile[side, date] += spline.by_logs[side, DEFLATOR]
            _unwait(room, job.ramps[turn], decisions)
        for step in range(layout.runs[group, 0], layout.runs[group, 1]):
            entry = layout.order[step]
            _evaluate(room, spline, job, step)
            _pull_back(gradient, room, spline, job, entry, room.by_gains[layout.target[entry]])
    for date in range(len(owed)):
        for seed in range(SEEDS):
            for place in range(gradient.shape[1]):
                gradient[seed, place] += (
                    weights[seed, 0, date] * by_side[date, 0, place] + weights[seed, 1, date] * by_side[date, 1, place]
                )

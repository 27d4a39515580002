"""Compiled loops over all the entries of a packed position. `TableOnPaths` and `Exercise` say the same plainly.

An entry goes from the market to cubics, on to the paths and back again while it is in the cache. That is quicker than
keeping its values for the way back.
"""

from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, OnDevice
from model_state.compiled import compiled, inner
from model_state.devices.lanes import WIDTH, load, spread, store, total
from model_state.devices.packed import DEFLATOR, RATIO, TO_COME, Layout
from model_state.devices.spline_lanes import add_outer, clip, cubic, exp, locate, store_fours
from model_state.devices.tables import SEEDS
from model_state.options.sheet import VOLATILITY_POWERS

Single = np.float32
_POWERS = VOLATILITY_POWERS + 1


class Spline(NamedTuple):
    """Room for one entry on one market."""

    features: Floats
    half_slopes: Floats  # [(RATIO, DEFLATOR, TO_COME), volatility]: of the forms
    nodes: Floats
    by_nodes: Floats  # [seed, node]
    by_logs: Floats  # [seed, (RATIO, DEFLATOR)]


class Room(NamedTuple):
    """For one entry, and one holder's choice, on the paths."""

    cubics: OnDevice  # [interval, power]
    bins: OnDevice  # [interval, seed and one to spare, power]
    link_weights: OnDevice
    cells: OnDevice  # [path], as are the next three
    offsets: OnDevice
    deflator: OnDevice
    values: OnDevice
    seeds: OnDevice  # [seed, path]
    seed_fours: OnDevice
    power_fours: OnDevice
    gains: OnDevice  # [decision, path]
    waiting: OnDevice  # [decisions made, path], in one turn
    by_gains: OnDevice  # [decision, seed, path]
    by_waiting: OnDevice  # [decisions made, seed, path]


# Between the market and an entry's spline.


@inner
def _on_market(spline: Spline, layout: Layout, entry: int, vector: Floats) -> tuple[float, float]:
    """Fills in the features. With all states at zero, gives the place in the table and the deflator's logarithm."""
    prices, features = layout.by_price.shape[2], spline.features
    ratio = deflator = to_come = 0.0
    for one in range(len(vector) - prices):
        for form in range(3):
            slope = 0.0
            for other in range(len(vector) - prices):
                slope += layout.forms[entry, form, one, other] * vector[prices + other]
            spline.half_slopes[form, one] = slope
        ratio += spline.half_slopes[RATIO, one] * vector[prices + one]
        deflator += spline.half_slopes[DEFLATOR, one] * vector[prices + one]
        to_come += spline.half_slopes[TO_COME, one] * vector[prices + one]
    for price in range(prices):
        ratio += layout.by_price[entry, RATIO, price] * (vector[price] - layout.anchor[price])
        deflator += layout.by_price[entry, DEFLATOR, price] * (vector[price] - layout.anchor[price])

    features[0] = 1
    for power in range(1, _POWERS):
        features[power] = features[power - 1] * (np.sqrt(to_come) - 1 if to_come > 1e-6 else 0.0)
    for feature in range(_POWERS, layout.features[entry]):
        moved = layout.moves[layout.first_move[entry] + feature - _POWERS]
        features[feature] = vector[moved] - layout.anchor[moved]
    return (ratio - layout.lowest[entry]) * layout.per_step[entry] + 1, deflator


@inner
def _fill_nodes(nodes: Floats, count: int, features: Floats, coefficients: Floats) -> None:
    for node in range(count):
        nodes[node] = coefficients[node]
    for feature in range(1, len(coefficients) // count):
        value = features[feature]
        if value != 0:  # Most ticks leave most of the market at its anchor.
            row = coefficients[feature * count :]
            for node in range(count):
                nodes[node] += value * row[node]


@inner
def _fill_cubics(cubics: Floats, nodes: Floats, count: int) -> None:
    """See `splines.cubics`."""
    for first in range(count - 2):
        a, b, c = nodes[first], nodes[first + 1], nodes[first + 2]
        cubics[4 * first + 4] = (a + 4 * b + c) * (1 / 6)
        cubics[4 * first + 5] = (c - a) * 0.5
        cubics[4 * first + 6] = (a - 2 * b + c) * 0.5
        cubics[4 * first + 7] = (nodes[first + 3] - a + 3 * (b - c)) * (1 / 6)
    cubics[0], cubics[1] = cubics[4] - cubics[5], cubics[5]
    cubics[2] = cubics[3] = cubics[4 * count - 6] = cubics[4 * count - 5] = 0


@inner
def _from_bins(spline: Spline, seed: int, bins: Floats, cubics: Floats, count: int, per_step: float) -> None:
    """From a seed's derivatives by the cubics to those by the nodes and the ratio. See `splines.by_nodes`."""
    by_nodes, by_place = spline.by_nodes[seed], 0.0
    first = second = third = 0.0  # What the intervals so far have given to the next three nodes.
    for interval in range(count - 1):
        at = 16 * interval + 4 * seed
        a, b, c, d = np.float64(bins[at]), np.float64(bins[at + 1]), np.float64(bins[at + 2]), np.float64(bins[at + 3])
        by_place += a * cubics[4 * interval + 1] + 2 * b * cubics[4 * interval + 2] + 3 * c * cubics[4 * interval + 3]
        if interval == 0:
            first, second, third = a / 6 - (b - a) / 2, a * (2 / 3), a / 6 + (b - a) / 2
            continue
        if interval == count - 2:
            c = d = 0.0
        by_nodes[interval - 1] = first + (a - d) * (1 / 6) + (c - b) * 0.5
        first = second + a * (2 / 3) - c + d * 0.5
        second = third + a * (1 / 6) + (b + c - d) * 0.5
        third = d * (1 / 6)
    by_nodes[count - 2], by_nodes[count - 1] = first, second
    spline.by_logs[seed, RATIO] = by_place * per_step


@inner
def _to_market(gradient: Floats, spline: Spline, layout: Layout, entry: int, coefficients: Floats) -> None:
    """Adds to `gradient` [seed, market's vector] what the entry's derivatives give."""
    prices, count, features = layout.by_price.shape[2], layout.nodes[entry], spline.features
    for seed in range(len(gradient)):
        by_ratio, by_deflator, by_change = spline.by_logs[seed, RATIO], spline.by_logs[seed, DEFLATOR], 0.0
        for feature in range(1, layout.features[entry]):
            by_feature = 0.0
            for node in range(count):
                by_feature += coefficients[np.uint64(feature * count + node)] * spline.by_nodes[seed, node]
            if feature < _POWERS:
                by_change += by_feature * feature * features[feature - 1]
            else:
                gradient[seed, layout.moves[layout.first_move[entry] + feature - _POWERS]] += by_feature
        for price in range(prices):
            gradient[seed, price] += (
                by_ratio * layout.by_price[entry, RATIO, price] + by_deflator * layout.by_price[entry, DEFLATOR, price]
            )
        for one in range(gradient.shape[1] - prices):
            by_offsets = by_ratio * spline.half_slopes[RATIO, one] + by_deflator * spline.half_slopes[DEFLATOR, one]
            by_powers = by_change * spline.half_slopes[TO_COME, one] / (1 + features[1])
            gradient[seed, prices + one] += 2 * by_offsets + by_powers


@compiled
def today(gradient: Floats, layout: Layout, coefficients: Floats, vector: Floats, spline: Spline) -> float:
    """On one path, with all states at zero. `gradient` is [1, market's vector]."""
    worth, cubics, bins = 0.0, np.empty(4 * len(spline.nodes)), np.zeros(16 * len(spline.nodes))
    for entry in range(len(layout.target)):
        own = coefficients[layout.first_coefficient[entry] : layout.first_coefficient[entry + 1]]
        (place, logarithm), count = _on_market(spline, layout, entry, vector), layout.nodes[entry]
        deflator = np.exp(logarithm)
        value, spline.by_logs[0, RATIO] = own[0] * deflator, 0
        if count > 1:
            _fill_nodes(spline.nodes, count, spline.features, own)
            _fill_cubics(cubics, spline.nodes, count)
            interval, value = int(min(place, count - 2)) if place > 0 else 0, 0.0
            for power in range(4):
                bins[16 * interval + power] = deflator
                value += deflator * cubics[4 * interval + power]
                deflator *= place - interval
            _from_bins(spline, np.int64(0), bins, cubics, count, layout.per_step[entry])
            bins[16 * interval : 16 * interval + 4] = 0
        worth, spline.by_logs[0, DEFLATOR] = worth + value, value
        _to_market(gradient, spline, layout, entry, own)
    return worth


# An entry on the paths.


class Job(NamedTuple):
    """One position on one market."""

    layout: Layout
    coefficients: OnDevice
    vector: Floats
    states: OnDevice  # [row, path]
    ramps: OnDevice  # [turn, path]
    calibrated: bool  # Whether any volatility moves with the quotes.


@inner
def _evaluate(room: Room, spline: Spline, job: Job, entry: int) -> None:
    layout, states, weights, paths = job.layout, job.states, room.link_weights, len(room.values)
    own = job.coefficients[layout.first_coefficient[entry] : layout.first_coefficient[entry + 1]]
    (start, logarithm), count = _on_market(spline, layout, entry, job.vector), layout.nodes[entry]
    for kind in (RATIO, DEFLATOR):
        for link in range(layout.first_link[kind, entry], layout.first_link[kind, entry + 1]):
            volatility = job.vector[layout.by_price.shape[2] + layout.link_volatility[link]]
            weights[link] = layout.link_weight[link] * volatility * (layout.per_step[entry] if kind == RATIO else 1.0)
    if count > 1:
        _fill_nodes(spline.nodes, count, spline.features, own)
        _fill_cubics(room.cubics, spline.nodes, count)
        for path in range(0, paths, WIDTH):
            place = spread(start)
            for link in range(layout.first_link[RATIO, entry], layout.first_link[RATIO, entry + 1]):
                place = place + load(states, layout.link_row[link] * paths + path) * weights[link]
            store(room.offsets, path, locate(room.cells, path, place, Single(count - 2)))
    for path in range(0, paths, WIDTH):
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
def _pull_back(gradient: Floats, room: Room, spline: Spline, job: Job, entry: int, seeds: OnDevice) -> None:
    """For the entry just evaluated, whose values it overwrites. `seeds` are [seed, path]."""
    layout, paths, count = job.layout, len(room.values), job.layout.nodes[entry]
    by_deflator = _means(seeds, room.values, job.states, np.int64(-1))
    if count > 1:
        room.bins[: 16 * count] = 0
        for path in range(0, paths, WIDTH):
            x, weight = load(room.offsets, path), load(room.deflator, path) * Single(1 / paths)
            store_fours(room.seed_fours, load(seeds, path), load(seeds, paths + path), load(seeds, 2 * paths + path), x)
            store_fours(room.power_fours, weight, weight * x, weight * x * x, weight * x * x * x)
            add_outer(room.bins, room.cells, path, room.seed_fours, room.power_fours)
    for seed in range(SEEDS):
        spline.by_logs[seed, RATIO], spline.by_logs[seed, DEFLATOR] = 0, by_deflator[seed]
        if count > 1:
            _from_bins(spline, seed, room.bins, room.cubics, count, layout.per_step[entry])
    _to_market(gradient, spline, layout, entry, job.coefficients[layout.first_coefficient[entry] :])
    if not job.calibrated:
        return

    # The volatilities also scale the states.
    _by_links(gradient, room.values, job, np.int64(DEFLATOR), entry, seeds)
    if count > 1:
        slopes, scale = room.cubics, layout.per_step[entry]
        for at in range(4 * count - 4):
            slopes[at] = (at + 1) % 4 * scale * slopes[at + 1] if (at + 1) % 4 else 0.0
        for path in range(0, paths, WIDTH):
            slope = cubic(slopes, room.cells, path, load(room.offsets, path))
            store(room.values, path, slope * load(room.deflator, path))
        _by_links(gradient, room.values, job, np.int64(RATIO), entry, seeds)


@inner
def _by_links(gradient: Floats, slopes: OnDevice, job: Job, kind: int, entry: int, seeds: OnDevice) -> None:
    layout = job.layout
    for link in range(layout.first_link[kind, entry], layout.first_link[kind, entry + 1]):
        volatility = layout.by_price.shape[2] + layout.link_volatility[link]
        for seed, mean in enumerate(_means(seeds, slopes, job.states, layout.link_row[link])):
            gradient[seed, volatility] += mean * layout.link_weight[link]


# A holder's choice.


@inner
def _decide(room: Room, spline: Spline, job: Job, first: int, end: int, decisions: int) -> None:
    paths = len(room.values)
    room.gains[:decisions] = 0
    for entry in range(first, end):
        _evaluate(room, spline, job, entry)
        for path in range(0, paths, WIDTH):
            at = job.layout.target[entry] * paths + path
            store(room.gains, at, load(room.gains, at) + load(room.values, path))


@inner
def _wait(room: Room, ramp: OnDevice, decisions: int) -> None:
    paths = len(ramp)
    for path in range(0, paths, WIDTH):
        waiting = spread(1.0)
        store(room.waiting, path, waiting)
        for at in range(path, decisions * paths, paths):
            urge = clip(load(room.gains, at) + load(ramp, path), -1.0, 1.0)
            waiting = waiting * (0.5 - urge * (0.75 - 0.25 * urge * urge))
            store(room.waiting, at + paths, waiting)


@inner
def _unwait(room: Room, ramp: OnDevice, decisions: int) -> None:
    """Moves one turn's derivatives from `by_waiting` to `by_gains`."""
    paths, zero = len(ramp), spread(0.0)
    for path in range(0, paths, WIDTH):
        for seed in range(SEEDS):
            carried = zero
            for decision in range(decisions - 1, -1, -1):
                at, seeded = decision * paths + path, (decision * SEEDS + seed) * paths + path
                urge = clip(load(room.gains, at) + load(ramp, path), -1.0, 1.0)
                carried = carried + load(room.by_waiting, seeded + SEEDS * paths)
                store(room.by_waiting, seeded + SEEDS * paths, zero)
                by_gain = carried * load(room.waiting, at) * (0.75 * (urge * urge - 1.0))
                store(room.by_gains, seeded, load(room.by_gains, seeded) + by_gain)
                carried = carried * (0.5 - urge * (0.75 - 0.25 * urge * urge))


@inner
def _gate(gate: int) -> tuple[int, Single, Single]:
    """An entry counts by a sign times a row of `waiting`, plus a constant."""
    return abs(gate), Single(-1 if gate < 0 else 1), Single(gate < 0)


# A whole position.


@compiled
def add_values(values: OnDevice, job: Job, room: Room, spline: Spline) -> None:
    """`values` are [date, path]."""
    layout, (dates, paths) = job.layout, values.shape
    for group in range(len(layout.groups)):
        first, valued, end, decisions = layout.groups[group]
        _decide(room, spline, job, first, valued, decisions)
        turns = len(job.ramps) if decisions else 1
        for turn in range(turns):
            _wait(room, job.ramps[turn], decisions)
            for entry in range(valued, end):
                date = layout.target[entry]
                if date % turns != turn or date >= dates:
                    continue
                _evaluate(room, spline, job, entry)
                made, sign, constant = _gate(layout.gate[entry])
                for path in range(0, paths, WIDTH):
                    counted = load(room.values, path) * (load(room.waiting, made * paths + path) * sign + constant)
                    store(values, date * paths + path, load(values, date * paths + path) + counted)


@inner
def _seed(profile: Floats, room: Room, date: int, gate: int, owed: OnDevice, weights: Floats, seeds: OnDevice) -> None:
    """Gives the entry just evaluated its seeds, and its gate theirs. They come from `owed` unless that is empty."""
    paths, (made, sign, constant) = len(room.values), _gate(gate)
    on_owed = on_owing = spread(0.0)
    for path in range(0, paths, WIDTH):
        value, counts = load(room.values, path), load(room.waiting, made * paths + path) * sign + constant
        inside = load(owed, date * paths + path) if len(owed) else spread(0.0)
        outside = 1.0 - inside
        on_owed, on_owing = on_owed + value * counts * inside, on_owing + value * counts * outside
        for seed in range(SEEDS):
            if len(owed):
                seeded = inside * weights[seed, 0, date] + outside * weights[seed, 1, date]
            else:
                seeded = load(seeds, (seed * seeds.shape[1] + date) * paths + path)
            store(room.seeds, seed * paths + path, seeded * counts)
            if made:
                at = (made * SEEDS + seed) * paths + path
                store(room.by_waiting, at, load(room.by_waiting, at) + seeded * value * sign)
    if len(owed):
        profile[0, date] += total(on_owed) / paths
        profile[1, date] += total(on_owing) / paths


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
    """`room.by_waiting` is zero before and after."""
    layout = job.layout
    for group in range(len(layout.groups)):
        first, valued, end, decisions = layout.groups[group]
        _decide(room, spline, job, first, valued, decisions)
        room.by_gains[:decisions] = 0
        turns = len(job.ramps) if decisions else 1
        for turn in range(turns):
            _wait(room, job.ramps[turn], decisions)
            for entry in range(valued, end):
                date = layout.target[entry]
                if date % turns != turn or date >= profile.shape[1]:
                    continue
                _evaluate(room, spline, job, entry)
                _seed(profile, room, date, layout.gate[entry], owed, weights, seeds)
                _pull_back(gradient, room, spline, job, entry, room.seeds)
            _unwait(room, job.ramps[turn], decisions)
        for entry in range(first, valued):
            _evaluate(room, spline, job, entry)
            _pull_back(gradient, room, spline, job, entry, room.by_gains[layout.target[entry]])

"""The compiled loops that average products of two sets of rows, date by date. `Device` says what each gives.

Five rows of one set meet four of the other, so that nine loads feed twenty sums. Each sum is in one fixed order.
"""

import numpy as np

from model_state.devices.cpu.condition import TILE, value_five, value_one
from model_state.devices.cpu.lanes import (
    REGISTER,
    WIDTH,
    add_product,
    add_where,
    load,
    load_register,
    spread,
    store,
    total,
    zero_register,
)
from model_state.devices.device import Members, Rows
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled, in_order, inner


@compiled
def cross(means: Floats, left: Rows, weights: OnDevice, right: Rows, room: OnDevice, part: int, parts: int) -> None:
    """Fills the first. `room` is [part, TILE, path], for as many paths as the `weights` have."""
    weighted, (weightings, dates, paths) = room[part], weights.shape
    sums, live = np.zeros((TILE, means.shape[2])), np.empty(means.shape[2] + 3, np.int64)
    for date in range(part, min(dates, len(left.starts) - 1), parts):
        first, width, used = left.starts[date], left.starts[date + 1] - left.starts[date], _live(live, right, date)
        for pair in range(0, weightings * width, TILE):
            count = min(TILE, weightings * width - pair)
            for lane in range(count):
                weighting, row = divmod(pair + lane, width)
                here, there = (weighting * dates + date) * paths, (first + row) * left.data.shape[1]
                for path in range(0, paths, WIDTH):
                    store(weighted, lane * paths + path, load(weights, here + path) * load(left.data, there + path))
            _products(sums, weighted, count, right, date, live, used)
            for lane in range(count):
                weighting, row = divmod(pair + lane, width)
                for each in range(used):
                    means[weighting, first + row, live[each]] = sums[lane, live[each]]


@compiled
def cross_values(
    means: Floats,
    columns: tuple[int, Ints],
    loadings: OnDevice,
    members: Members,
    owed: OnDevice,
    right: Rows,
    room: OnDevice,
    part: int,
    parts: int,
) -> None:
    """Fills the first. `columns` are the address of the rows that make up the values, and where each date's begin."""
    values, (address, starts), paths = room[part], columns, room.shape[2]
    sums, live = np.zeros((TILE, means.shape[2])), np.empty(means.shape[2] + 3, np.int64)
    for date in range(part, members.dates.max(), parts):
        width, used, alive = starts[date + 1] - starts[date], _live(live, right, date), 0
        rows, weights = np.empty(width, np.int64), np.zeros((width, TILE), np.float32)
        tile = np.empty(TILE, np.int64)
        for row in range(width):
            rows[row] = address + 4 * paths * (starts[date] + row)
        for member in range(len(loadings)):
            if date < members.dates[member]:
                for row in range(width):
                    weights[row, alive] = loadings[member, starts[date] + row]
                tile[alive], alive = member, alive + 1
            if alive == TILE or (alive and member == len(loadings) - 1):
                value_five(values, rows, rows, weights) if alive > 1 else value_one(values, rows, rows, weights)
                for lane in range(alive):
                    here = (members.places[tile[lane]] * owed.shape[1] + date) * paths
                    for path in range(0, paths, WIDTH):
                        value = load(values, lane * paths + path)
                        store(values, lane * paths + path, add_where(spread(0.0), value, owed, here + path))
                _products(sums, values, alive, right, date, live, used)
                for lane in range(alive):
                    for each in range(used):
                        means[tile[lane], date, live[each]] = sums[lane, live[each]]
                alive = 0


@inner
def _live(live: Ints, right: Rows, date: int) -> int:
    """Lists the date's rows that are not all zero, as that of a volatility still to come is, and counts them."""
    used, first = 0, right.starts[date]
    for row in range(right.starts[date + 1] - first):
        if right.data[first + row, 0] or right.data[first + row, 1]:
            live[used] = live[used + 1] = live[used + 2] = live[used + 3] = row  # The last one fills up its four.
            used += 1
    return used


@in_order
def _products(sums: Floats, left: OnDevice, count: int, right: Rows, date: int, live: Ints, used: int) -> None:
    """[lane, row]: the means of the first `count` of `left` times the date's `live` rows."""
    paths, data, stride, first = left.shape[1], right.data, right.data.shape[1], right.starts[date]
    for four in range(0, used, 4):
        rows = live[four], live[four + 1], live[four + 2], live[four + 3]
        p, q = (first + rows[0]) * stride, (first + rows[1]) * stride
        r, s = (first + rows[2]) * stride, (first + rows[3]) * stride
        zero = zero_register(0)
        a = b = c = d = e = zero, zero, zero, zero
        if count > 2:
            for path in range(0, paths, REGISTER):
                x = _four(data, p + path, q + path, r + path, s + path)
                a, b = _add_four(a, x, left, path), _add_four(b, x, left, paths + path)
                c, d = _add_four(c, x, left, 2 * paths + path), _add_four(d, x, left, 3 * paths + path)
                e = _add_four(e, x, left, 4 * paths + path)
        else:
            for path in range(0, paths, REGISTER):
                x = _four(data, p + path, q + path, r + path, s + path)
                a, b = _add_four(a, x, left, path), _add_four(b, x, left, paths + path)
        for lane, own in enumerate((a, b, c, d, e)):
            for each in range(4 if lane < count else 0):
                sums[lane, rows[each]] = total(own[each]) / paths


@inner
def _four(data: OnDevice, p: int, q: int, r: int, s: int) -> OnDevice:
    return load_register(data, p), load_register(data, q), load_register(data, r), load_register(data, s)


@in_order
def _add_four(sums: OnDevice, rows: OnDevice, left: OnDevice, index: int) -> OnDevice:
    (a, b, c, d), (p, q, r, s), x = sums, rows, load_register(left, index)
    return add_product(a, p, x), add_product(b, q, x), add_product(c, r, x), add_product(d, s, x)

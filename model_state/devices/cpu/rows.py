"""The compiled loops that make the basis's rows on the paths, sum them and average them. See `Device`."""

from typing import Any

import numpy as np

from model_state.devices.cpu.lanes import WIDTH, load, prefetch, spread, store, total
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled

Single = np.float32


@compiled
def expm1(x: Any) -> Any:
    """A short series for x / 32, doubled five times. Unlike the library's, it vectorises."""
    x = x * Single(1 / 32)
    tail = Single(1 / 24) + x * (Single(1 / 120) + x * (Single(1 / 720) + x * Single(1 / 5040)))
    gain = x + x * x * (Single(1 / 2) + x * (Single(1 / 6) + x * tail))
    for _ in range(5):
        gain = gain * (gain + Single(2))
    return gain


@compiled
def columns(
    data: OnDevice,
    starts: Ints,
    slope: Floats,
    offset: Floats,
    since: Ints,
    until: Ints,
    first: OnDevice,
    rate: OnDevice,
    z: OnDevice,
) -> None:
    for date in range(len(starts) - 1):
        base, state, out = first[date], rate[date], data[starts[date]]
        for path in range(len(out)):
            out[path] = base[path]
        for column in range(starts[date] + 1, starts[date + 1]):
            out, later, earlier = data[column], z[until[column]], z[since[column]]
            if until[column] > since[column]:
                gain, level = slope[column], offset[column]
                for path in range(len(out)):
                    out[path] = base[path] * Single(gain * (later[path] - earlier[path]) + level)
            else:
                steepness, shift = Single(slope[column]), Single(offset[column])
                for path in range(len(out)):
                    out[path] = base[path] * expm1(steepness * state[path] + shift)


@compiled
def _holding(date: int, dates: Ints, found: Ints) -> int:
    """Puts the members that hold something on `date` in `found`, the last one twice, and counts them."""
    count = 0
    for member in range(len(dates)):
        if date < dates[member]:
            found[count] = found[count + 1] = member
            count += 1
    return count


@compiled
def accumulate(
    values: OnDevice, data: OnDevice, starts: Ints, loadings: OnDevice, places: Ints, dates: Ints, part: int, parts: int
) -> None:
    """Two members a pass share each load."""
    _, all_dates, paths = values.shape
    members = np.empty(len(places) + 1, np.int64)
    for date in range(part, dates.max(), parts):
        for pair in range(0, _holding(date, dates, members), 2):
            one, other = members[pair], members[pair + 1]
            here, there = (places[one] * all_dates + date) * paths, (places[other] * all_dates + date) * paths
            ahead = starts[min(date + parts, len(starts) - 1)] * paths
            for path in range(0, paths, WIDTH):
                a, b = load(values, here + path), load(values, there + path)
                prefetch(values, here + paths + path)
                prefetch(values, there + paths + path)
                for row in range(starts[date], starts[date + 1]):
                    if pair == 0:  # The rows are read across, which the processor cannot foresee.
                        prefetch(data, ahead)
                        ahead += WIDTH
                    x = load(data, row * paths + path)
                    a, b = a + x * loadings[one, row], b + x * loadings[other, row]
                store(values, here + path, a)
                store(values, there + path, b)


@compiled
def project(
    means: Floats,
    data: OnDevice,
    starts: Ints,
    places: Ints,
    dates: Ints,
    values: OnDevice,
    inside: OnDevice,
    room: OnDevice,
    part: int,
    parts: int,
) -> None:
    """Two members and two rows a pass."""
    weights, paths, members = room[part], data.shape[1], np.empty(len(places) + 1, np.int64)
    for date in range(part, dates.max(), parts):
        for pair in range(0, _holding(date, dates, members), 2):
            one, other = members[pair], members[pair + 1]
            for side in range(2):
                place = places[members[pair + side]]
                for path in range(0, paths, WIDTH):
                    weight = spread(1.0)
                    if values is not None:
                        weight = load(values, (place * values.shape[1] + date) * paths + path)
                    if inside is not None:
                        weight = weight * load(inside, (place * inside.shape[1] + date) * paths + path)
                    store(weights, side * paths + path, weight)
            for row in range(starts[date], starts[date + 1], 2):
                next_row = min(row + 1, starts[date + 1] - 1)
                ax = ay = bx = by = spread(0.0)
                for path in range(0, paths, WIDTH):
                    x, y = load(data, row * paths + path), load(data, next_row * paths + path)
                    if pair == 0:
                        prefetch(data, (row + 2) * paths + 2 * path)
                        prefetch(data, (row + 2) * paths + 2 * path + WIDTH)
                    a, b = load(weights, path), load(weights, paths + path)
                    ax, ay, bx, by = ax + a * x, ay + a * y, bx + b * x, by + b * y
                means[one, row], means[one, next_row] = total(ax) / paths, total(ay) / paths
                means[other, row], means[other, next_row] = total(bx) / paths, total(by) / paths

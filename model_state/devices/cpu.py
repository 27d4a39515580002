"""The operations on paths as compiled loops, in single precision.

Each netting set is summed in one fixed order, so its numbers do not depend on which others share its batch.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from model_state.arrays import Floats, Ints, OnDevice
from model_state.devices.device import BLOCKS, ColumnTerms, Device, Members, Rows

Function = TypeVar("Function", bound=Callable[..., Any])
Single = np.float32
ZERO = Single(0)


def compiled(function: Function) -> Function:
    """Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning."""
    options = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    return cast(Function, numba.njit(**options)(function))


class Cpu(Device):
    def __init__(self) -> None:
        super().__init__(np, Single)

    def columns(self, terms: ColumnTerms, first: OnDevice, rate: OnDevice, z: OnDevice) -> Rows:
        data = np.empty((len(terms.slope), first.shape[1]), Single)
        _columns(data, terms.starts, terms.slope, terms.offset, terms.since, terms.until, first, rate, z)
        return Rows(data, terms.starts)

    def accumulate(self, values: OnDevice, rows: Rows, loadings: Floats, members: Members) -> None:
        _accumulate(values, *rows, np.ascontiguousarray(loadings, Single), *members)

    def project(self, rows: Rows, members: Members, values: OnDevice | None, inside: OnDevice | None) -> Floats:
        means = np.zeros((len(members.places), len(rows.data)))
        _project(means, *rows, *members, values, inside)
        return means

    def summarise(self, values: OnDevice, scale: OnDevice, rank: int) -> tuple[OnDevice, Floats, Floats, Floats]:
        shape = values.shape[:2]
        found = np.empty(values.shape, bool), np.zeros(shape), np.zeros((*shape, 2, BLOCKS)), np.zeros(shape)
        _summarise(*found, values, scale, rank)
        return found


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
def _columns(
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
def _accumulate(values: OnDevice, data: OnDevice, starts: Ints, loadings: OnDevice, places: Ints, dates: Ints) -> None:
    for date in range(dates.max()):
        last = starts[date + 1] - 1
        for member in range(len(places)):
            if date >= dates[member]:
                continue
            out, own = values[places[member], date], loadings[member]
            for row in range(starts[date], last + 1, 4):  # Four rows a pass; any past the last weigh nothing.
                a, b, c, d = data[row], data[min(row + 1, last)], data[min(row + 2, last)], data[min(row + 3, last)]
                wa, wb = own[row], own[row + 1] if row + 1 <= last else ZERO
                wc, wd = own[row + 2] if row + 2 <= last else ZERO, own[row + 3] if row + 3 <= last else ZERO
                for path in range(len(out)):
                    out[path] += wa * a[path] + wb * b[path] + wc * c[path] + wd * d[path]


@compiled
def _project(
    means: Floats, data: OnDevice, starts: Ints, places: Ints, dates: Ints, values: OnDevice, inside: OnDevice
) -> None:
    paths = data.shape[1]
    weights = np.empty(paths, Single)
    for date in range(dates.max()):
        last = starts[date + 1] - 1
        for member in range(len(places)):
            if date >= dates[member]:
                continue
            place = places[member]
            for path in range(paths):
                weight = Single(1) if values is None else values[place, date, path]
                weights[path] = weight if inside is None else weight * Single(inside[place, date, path])
            for row in range(starts[date], last + 1, 4):
                second, third, fourth = min(row + 1, last), min(row + 2, last), min(row + 3, last)
                a, b, c, d = data[row], data[second], data[third], data[fourth]
                sa = sb = sc = sd = ZERO
                for path in range(paths):
                    sa += weights[path] * a[path]
                    sb += weights[path] * b[path]
                    sc += weights[path] * c[path]
                    sd += weights[path] * d[path]
                out = means[member]
                out[fourth], out[third], out[second], out[row] = sd / paths, sc / paths, sb / paths, sa / paths


@compiled
def _summarise(
    positive: OnDevice, counts: Floats, parts: Floats, quantiles: Floats, values: OnDevice, scale: OnDevice, rank: int
) -> None:
    paths = values.shape[2]
    scaled = np.empty(paths, Single)
    for date in range(values.shape[1]):
        for place in range(len(values)):
            value, flags, factor = values[place, date], positive[place, date], scale[date]
            for path in range(paths):
                flags[path] = value[path] > ZERO
                scaled[path] = value[path] * factor[path] if value[path] > ZERO else ZERO
            for block in range(BLOCKS):
                run = value[block * paths // BLOCKS : (block + 1) * paths // BLOCKS]
                above = below = ZERO
                for path in range(len(run)):
                    above += run[path] if run[path] > ZERO else ZERO
                    below += ZERO if run[path] > ZERO else run[path]
                parts[place, date, 0, block], parts[place, date, 1, block] = above / len(run), below / len(run)
            counts[place, date] = _count_above(value, ZERO)
            if counts[place, date] >= paths - rank:
                quantiles[place, date] = _nth_highest(scaled, paths - rank)


@compiled
def _count_above(numbers: OnDevice, level: Any) -> Any:
    count = ZERO
    for place in range(len(numbers)):
        count += Single(1) if numbers[place] > level else ZERO
    return count


@compiled
def _highest_up_to(numbers: OnDevice, ceiling: Any) -> Any:
    """Of numbers that are not negative. They sort as their bits do, and a maximum of integers vectorises."""
    bits, limit, top = numbers.view(np.int32), Single(ceiling).view(np.int32), np.int32(0)
    for place in range(len(bits)):
        top = max(top, bits[place] if bits[place] <= limit else np.int32(0))
    return np.int32(top).view(Single)


@compiled
def _nth_highest(numbers: OnDevice, nth: int) -> Any:
    """Bisects on counts, which vectorise where a partial sort cannot."""
    low, high = ZERO, _highest_up_to(numbers, np.inf)
    middle, count = high * Single(0.5), Single(nth)
    while count != nth - 1 and low < middle and middle < high:
        count = _count_above(numbers, middle)
        low, high = (middle, high) if count >= nth else (low, middle)
        middle = (low + high) * Single(0.5)
    return _highest_up_to(numbers, high)


CPU = Cpu()

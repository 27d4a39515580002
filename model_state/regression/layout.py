"""The loops that tie basis instruments to the curves' pillars and to the columns' slots."""

from typing import NamedTuple

import numpy as np

from model_state.market.claims import END, FIXING, PAY, START
from model_state.model.hull_white import PIVOT
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.numerics.sparse import Csr

BOND, TERM, OVERNIGHT = range(3)


class Slots(NamedTuple):
    """What `slots_of` needs to know of `Columns`."""

    mean_reversion: float
    top: float  # The band's highest h.
    span: float  # The range of h today.
    powers: int
    node_times: Floats
    middle_h: Floats  # [step]: H at its middle.
    node: Ints  # [date]
    first_step: Ints  # [date]: the earliest that it remembers.
    first_slot: Ints  # [date]: of that step.


@compiled
def places(knots: Ints, cells: Ints, positions: Floats, equals: Ints) -> Floats:
    """[instrument, 4]: the days of the instruments at `positions` in each cell. See `free_dates` for `equals`."""
    days = np.empty((len(cells) * len(positions), 4))
    for instrument in range(len(days)):
        cell, position = cells[instrument // len(positions)], positions[instrument % len(positions)]
        for date in range(4):
            opens, closes = knots[cell[equals[date]]], knots[cell[equals[date]] + 1]
            days[instrument, date] = opens + (closes - opens) * (1 + position[equals[date]]) / 2
    return days


@compiled
def weights_of(times: Floats, discount: Floats, projection: Floats, offset: int, spot: int) -> Csr:
    """[claim, weight]. The curves are given by their pillars; the projection's, if any, are placed from `offset`."""
    starts, row = np.zeros(len(times) + 1, np.uint32), np.zeros(spot + 1)
    columns, values, count = np.empty(7 * len(times), np.uint32), np.empty(7 * len(times)), 0
    for claim in range(len(times)):
        _interpolate(row, discount, times[claim, PAY], 1.0)
        if len(projection):
            _interpolate(row[offset:], projection, times[claim, START], 1.0)
            _interpolate(row[offset:], projection, times[claim, END], -1.0)
        row[spot] = 1
        for column in range(len(row)):
            if row[column]:
                columns[count], values[count], row[column] = column, row[column], 0
                count += 1
        starts[claim + 1] = count
    return Csr(starts, columns[:count], values[:count])


@compiled
def _interpolate(row: Floats, pillars: Floats, time: float, power: float) -> None:
    """Adds one row of `pillar_weights`."""
    right = min(_count_below(pillars, time), len(pillars) - 1)
    left = pillars[right - 1] if right else 0.0
    share = (time - left) / (pillars[right] - left)
    row[right] += power * share
    if right:
        row[right - 1] += power * (1 - share)


@compiled
def slots_of(times: Floats, last_date: Ints, kind: int, shape: Slots) -> Csr:
    """[claim, slot], for claims at `times` [claim, 4] that are unpaid up to `last_date`."""
    nodes, a, starts = shape.node_times, shape.mean_reversion, np.zeros(len(times) + 1, np.uint32)
    for claim, date in enumerate(last_date):
        first = max(_count_below(nodes, times[claim, FIXING]) - 1, shape.first_step[date])
        starts[claim + 1] = starts[claim] + shape.powers + (0 if kind == BOND else max(shape.node[date] - first, 0))

    slots, weights = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
    for claim, date in enumerate(last_date):
        time, entry, stop = times[claim], np.int64(starts[claim]), np.int64(starts[claim + 1])
        h_start, h_end = _h(a, time[START]), _h(a, time[END])
        scaled, weight = (shape.top - (h_start - h_end + _h(a, time[PAY]))) / shape.span, 1.0
        for power in range(shape.powers):
            slots[entry + power], weights[entry + power] = date * shape.powers + power, weight
            weight *= scaled
        for link in range(entry + shape.powers, stop):
            step = shape.node[date] - (stop - link)
            opens, closes = nodes[step], nodes[step + 1]
            slots[link] = shape.first_slot[date] + step - shape.first_step[date]
            if kind == OVERNIGHT:
                span = opens, closes, shape.middle_h[step]
                weights[link] = _rise(a, time[START], h_start, span) - _rise(a, time[END], h_end, span)
            else:
                weights[link] = (closes - min(max(time[FIXING], opens), closes)) / (closes - opens) * (h_end - h_start)
    return Csr(starts, slots, weights)


@compiled
def _rise(mean_reversion: float, since: float, h_then: float, step: tuple[float, float, float]) -> float:
    """The rise of H `since` a time, averaged over a step."""
    opens, closes, middle_h = step
    if since >= closes:
        return 0.0
    if since <= opens:
        return middle_h - h_then
    return (closes - since) / (closes - opens) * (_h(mean_reversion, (since + closes) / 2) - h_then)


@compiled
def _h(mean_reversion: float, time: float) -> float:
    """`HullWhite.h`."""
    years = PIVOT - time
    decay = -mean_reversion * years
    return float(-years * (np.expm1(decay) / decay if decay else 1.0) * np.exp(-mean_reversion * time))


@compiled
def _count_below(rising: Floats, value: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low

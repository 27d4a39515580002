"""Compiled loops between the market and the spline of one entry of a packed position, in both directions."""

from typing import Any, NamedTuple

import numpy as np

from model_state.devices.packed import DEFLATOR, RATIO, TO_COME, Layout
from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled, inner
from model_state.options.sheet import VOLATILITY_POWERS

Int: Any = np.int64  # Given a literal, numba would compile the function again for that value.
_POWERS = VOLATILITY_POWERS + 1


class Spline(NamedTuple):
    """Room for one entry on one market."""

    features: Floats
    half_slopes: Floats  # [(RATIO, DEFLATOR, TO_COME), volatility]: of the forms
    nodes: Floats
    shares: Floats  # [neighbour, three zeros then interval]: of the derivatives by the nodes
    by_nodes: Floats  # [seed, node]
    by_logs: Floats  # [seed, (RATIO, DEFLATOR)]


@inner
def on_market(spline: Spline, layout: Layout, entry: int, vector: Floats) -> tuple[float, float]:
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
def fill_nodes(nodes: Floats, count: int, features: Floats, coefficients: Floats) -> None:
    for node in range(count):
        nodes[node] = coefficients[node]
    for feature in range(1, len(coefficients) // count):
        value = features[feature]
        if value != 0:  # Most ticks leave most of the market at its anchor.
            row = coefficients[feature * count :]
            for node in range(count):
                nodes[node] += value * row[node]


@inner
def fill_cubics(cubics: Floats, nodes: Floats, count: int) -> None:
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
def from_bins(spline: Spline, seed: int, bins: Floats, cubics: Floats, count: int, per_step: float) -> None:
    """From a seed's derivatives by the cubics, which it overwrites, to those by the nodes and the ratio."""
    by_nodes, shares = spline.by_nodes[seed], spline.shares
    by_place = np.float64(bins[0] * cubics[1])
    before, before_by_slope = bins[0], bins[1] - bins[0]  # The first interval is the second's tangent.
    bins[4 * count - 6] = bins[4 * count - 5] = 0
    for first in range(count - 2):  # The transpose of `fill_cubics`: each interval gives to four nodes.
        at = 4 * first + 4
        a, b, c, d = bins[at], bins[at + 1], bins[at + 2], bins[at + 3]
        shares[0, first + 3] = (a - d) * (1 / 6) + (c - b) * 0.5
        shares[1, first + 3] = a * (2 / 3) - c + d * 0.5
        shares[2, first + 3] = a * (1 / 6) + (b + c - d) * 0.5
        shares[3, first + 3] = d * (1 / 6)
        by_place += a * cubics[at + 1] + 2 * b * cubics[at + 2] + 3 * c * cubics[at + 3]
    spline.by_logs[seed, RATIO] = by_place * per_step
    shares[0, count + 1] = shares[0, count + 2] = shares[1, count + 1] = 0
    for node in range(count):
        by_nodes[node] = shares[0, node + 3] + shares[1, node + 2] + shares[2, node + 1] + shares[3, node]
    by_nodes[0] += before / 6 - before_by_slope / 2
    by_nodes[1] += before * (2 / 3)
    by_nodes[2] += before / 6 + before_by_slope / 2


@inner
def to_market(gradient: Floats, spline: Spline, layout: Layout, entry: int, coefficients: Floats) -> None:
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
    worth, cubics, bins = 0.0, np.empty(4 * len(spline.nodes)), np.empty(4 * len(spline.nodes))
    for entry in range(len(layout.target)):
        own = coefficients[layout.first_coefficient[entry] : layout.first_coefficient[entry + 1]]
        (place, logarithm), count = on_market(spline, layout, entry, vector), layout.nodes[entry]
        deflator = np.exp(logarithm)
        value, spline.by_logs[0, RATIO] = own[0] * deflator, 0
        if count > 1:
            fill_nodes(spline.nodes, count, spline.features, own)
            fill_cubics(cubics, spline.nodes, count)
            interval, value = int(min(place, count - 2)) if place > 0 else 0, 0.0
            bins[: 4 * count] = 0
            for power in range(4):
                bins[4 * interval + power] = deflator
                value += deflator * cubics[4 * interval + power]
                deflator *= place - interval
            from_bins(spline, Int(0), bins, cubics, count, layout.per_step[entry])
        worth, spline.by_logs[0, DEFLATOR] = worth + value, value
        to_market(gradient, spline, layout, entry, own)
    return worth

"""Calibrated numbers that remember how they depend on the quotes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled

ByQuote: TypeAlias = dict[tuple[str, ...], Floats]
"""Derivatives, in blocks: the names of some quotes, and an array whose last axis runs over them."""


@dataclass(frozen=True, eq=False)
class Parameters:
    """An unchanged curve, spot or volatility is the same object from tick to tick, so identity shows what moved."""

    values: Floats
    jacobian: ByQuote  # [value, quote]


def chain(gradients: Iterable[tuple[Parameters, Floats]], onto: ByQuote | None = None) -> ByQuote:
    """The chain rule: from derivatives by parameters, each [..., value], to derivatives by quotes."""
    total = dict(onto or {})
    for parameters, gradient in gradients:
        for names, jacobian in parameters.jacobian.items():
            term = gradient @ jacobian
            total[names] = total[names] + term if names in total else term
    return total


def split_among(inputs: Iterable[Parameters], gradient: Floats, first: int) -> list[tuple[Parameters, Floats]]:
    """For `chain`: each input with its own columns of `gradient`, in which they lie side by side from `first` on."""
    parts = []
    for each in inputs:
        parts.append((each, gradient[:, first : (first := first + len(each.values))]))
    return parts


def quoted(names: Iterable[str], values: Iterable[float]) -> Parameters:
    """Quotes as parameters of their own."""
    array = np.array(list(values))
    return Parameters(array, {tuple(names): np.eye(len(array))})


@dataclass(frozen=True, eq=False)
class Curve(Parameters):
    """Discount factors or survival probabilities. `values` are their logarithms at the pillars.

    Logarithms are linear in time between pillars, start from zero today, and keep the last slope beyond.
    """

    pillars: tuple[float, ...]  # In years.

    @cached_property
    def forwards(self) -> Floats:
        """The forward or hazard rate up to each pillar."""
        logs, times = np.array([0.0, *self.values.tolist()]), np.array((0.0, *self.pillars))
        return np.asarray((logs[:-1] - logs[1:]) / (times[1:] - times[:-1]))

    def log_at(self, times: Floats) -> Floats:
        inside = np.interp(times, (0.0, *self.pillars), np.concatenate([[0.0], self.values]))
        return np.asarray(inside - self.forwards[-1] * np.maximum(times - self.pillars[-1], 0))


def curve_moves(curve: Curve, moved: Curve) -> tuple[float, float]:
    """On the same pillars: the largest move of a forward rate, and the gap between the zero rates' extreme moves."""
    return _moves(curve.values.real, moved.values.real, np.array(curve.pillars))


@compiled
def _moves(before: Floats, after: Floats, pillars: Floats) -> tuple[float, float]:
    shift, lowest, highest, last_move, last_time = 0.0, np.inf, -np.inf, 0.0, 0.0
    for pillar, time in enumerate(pillars):
        move = after[pillar] - before[pillar]
        shift = max(shift, abs(move - last_move) / (time - last_time))
        lowest, highest = min(lowest, move / time), max(highest, move / time)
        last_move, last_time = move, time
    return shift, highest - lowest


def pillar_weights(pillars: tuple[float, ...], times: Floats) -> Floats:
    """[time, pillar]: a curve's logarithm at `times` is this matrix times its values."""
    knots = np.array((0.0, *pillars))
    right = np.searchsorted(knots, times).clip(1, len(pillars))
    share = (times - knots[right - 1]) / (knots[right] - knots[right - 1])
    weights, rows = np.zeros((len(times), len(knots))), np.arange(len(times))
    weights[rows, right - 1], weights[rows, right] = 1 - share, share
    return weights[:, 1:]


@dataclass(frozen=True, eq=False)
class Volatility(Parameters):
    """Piecewise constant: one value up to each break, and a last one for ever."""

    breaks: tuple[int, ...]  # In days from today.


def constant_volatility(value: float) -> Volatility:
    return Volatility(np.array([value]), {}, ())

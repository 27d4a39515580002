"""One bootstrap for every curve: Newton's method at each pillar, and the Jacobian by the implicit function theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.compiled import compiled
from model_state.errors import InvalidError
from model_state.market.parameters import Curve
from model_state.market.quotes import Quote
from model_state.market.strip import Strip
from model_state.sparse import Csr, row_times

OWN = "own"
"""The role of the curve being built."""

_ITERATIONS = 60
_LAST_STEP = 1e-9  # Newton's method squares the error, so the step after this one would be lost in rounding.
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class SlopeLimits:
    """The forward or hazard rates that a believable curve can have."""

    what: str
    lowest: float
    highest: float


class Solution(NamedTuple):
    """Each array has the leading axes of the rates."""

    values: Floats  # [..., pillar]
    by_rate: Floats  # [..., pillar, instrument]
    by_others: list[tuple[Curve, Floats]]  # [..., pillar, the other curve's pillar]


def bootstrap(
    strip: Strip,
    pillars: tuple[float, ...],
    quotes: Sequence[Quote],
    rates: Floats,
    others: Mapping[str, Curve],
    limits: SlopeLimits,
) -> Solution:
    """The curve on which every instrument of `strip` is worth nothing at its rate.

    `rates` [..., instrument] multiply the terms marked `per_quote`; leading axes build several curves at once. `others`
    are the finished curves that the terms read. Raises `InvalidError`, naming the first of `quotes` that cannot be met.
    """
    count, batch = len(pillars), rates.reshape(-1, len(pillars))
    weights = strip.sparse_weights(((OWN, pillars), *((role, other.pillars) for role, other in others.items())))
    known = np.concatenate([0 * batch[0], *(other.values for other in others.values())])
    values, jacobian = np.zeros(batch.shape, known.dtype), np.zeros((*batch.shape, len(known)), known.dtype)
    terms = strip.starts, strip.base, strip.per_quote, weights
    pillar, slope = _solve(
        values, jacobian, batch.astype(known.dtype), known, np.array(pillars), *terms, limits.lowest, limits.highest
    )
    if pillar >= 0:
        sign = "negative " if slope < 0 else ""
        cause = (
            "cannot be met by any curve" if np.isnan(slope) else f"implies a {sign}{limits.what} rate of {slope:.2%}"
        )
        raise InvalidError(f"{_blame(quotes, pillar)} {cause}")

    jacobian, first, by_others = jacobian.reshape(*rates.shape, -1), count, []
    for other in others.values():
        by_others.append((other, jacobian[..., first : first + len(other.values)]))
        first += len(other.values)
    return Solution(values.reshape(rates.shape), jacobian[..., :count], by_others)


@compiled
def _solve(
    values: Floats,
    jacobian: Floats,
    rates: Floats,
    logs: Floats,
    pillars: Floats,
    starts: Ints,
    base: Floats,
    per_quote: Floats,
    weights: Csr,
    lowest: float,
    highest: float,
) -> tuple[int, float]:
    """Fills the first two. Returns the pillar that fails, or −1, with its slope, or NaN.

    `logs` holds the curve's own values, then the other curves'. No instrument reads beyond its own pillar.
    """
    count = len(pillars)
    factor, own, gradient = np.empty(len(base), logs.dtype), np.zeros(len(base)), np.empty_like(logs)
    for pillar in range(count):
        for term in range(starts[pillar], starts[pillar + 1]):
            for link in range(weights.starts[term], weights.starts[term + 1]):
                own[term] += weights.values[link] * (weights.columns[link] == pillar)

    for curve in range(len(rates)):
        before, time_before = 0 * logs[0], 0.0
        for pillar in range(count):
            rate, length, terms = (
                rates[curve, pillar],
                pillars[pillar] - time_before,
                range(starts[pillar], starts[pillar + 1]),
            )
            logs[pillar], step = before - rate * length, 1 + 0 * before
            for iteration in range(_ITERATIONS):
                worth = steepness = 0 * before
                for term in terms:
                    if iteration == 0 or own[term]:
                        factor[term] = np.exp(row_times(weights, term, logs))
                    amount = (base[term] + rate * per_quote[term]) * factor[term]
                    worth, steepness = worth + amount, steepness + amount * own[term]
                if abs(step) < _LAST_STEP or steepness == 0:
                    break
                step = worth / steepness
                logs[pillar] -= step / max(abs(step) / _LONGEST_STEP, 1)
            slope = (before - logs[pillar]).real / length if abs(step) < _LAST_STEP else np.nan
            if not lowest <= slope <= highest:
                return pillar, slope
            values[curve, pillar] = before = logs[pillar]
            time_before = pillars[pillar]

            gradient[:] = 0
            row = jacobian[curve, pillar]
            for term in terms:
                row[pillar] += per_quote[term] * factor[term]
                for link in range(weights.starts[term], weights.starts[term + 1]):
                    gradient[weights.columns[link]] += (
                        (base[term] + rate * per_quote[term]) * factor[term] * weights.values[link]
                    )
            for place in range(len(row)):
                moved = row[place] + (gradient[place] if place >= count else 0)
                for earlier in range(pillar):
                    moved += gradient[earlier] * jacobian[curve, earlier, place]
                row[place] = -moved / gradient[pillar]
    return -1, 0.0


def _blame(quotes: Sequence[Quote], position: int) -> str:
    quote, before = quotes[position], quotes[position - 1]
    return f"{quote.name}: {quote.value:g}" + (f", after {before.value:g} for {before.name}," if position else "")

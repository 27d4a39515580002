"""The bootstrap of a rates curve: Newton's method at each pillar, and the Jacobian by the implicit function theorem.

No solve starts from an earlier market, so the same quotes give the same bits on every worker, whatever its past.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.errors import InvalidError
from model_state.market.parameters import Curve, chain, split_among
from model_state.market.quotes import Quote
from model_state.market.strip import Strip
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.numerics.sparse import Csr

OWN = "own"
"""The role of the curve being built."""

ITERATIONS = 60
LAST_STEP = 1e-9  # Newton's method squares the error, so the step after this one would be lost in rounding.
LONGEST_STEP = 1.0


@dataclass(frozen=True)
class SlopeLimits:
    """The forward or hazard rates that a believable curve can have."""

    what: str
    lowest: float
    highest: float

    def refusal(self, quotes: Sequence[Quote], pillar: int, slope: float) -> InvalidError:
        """For a pillar whose slope is out of bounds, or NaN if none was found."""
        quote, before, sign = quotes[pillar], quotes[pillar - 1], "negative " if slope < 0 else ""
        after = f", after {before.value:g} for {before.name}," if pillar else ""
        cause = "cannot be met by any curve" if np.isnan(slope) else f"implies a {sign}{self.what} rate of {slope:.2%}"
        return InvalidError(f"{quote.name}: {quote.value:g}{after} {cause}")


def bootstrap(
    strip: Strip, pillars: tuple[float, ...], quotes: Sequence[Quote], others: Mapping[str, Curve], limits: SlopeLimits
) -> Curve:
    """The curve on which every instrument of `strip` is worth nothing at its quote.

    `others` are the finished curves that the terms read. Raises `InvalidError` for the first quote that cannot be met.
    """
    names, rates = zip(*quotes, strict=True)
    weights = strip.sparse_weights(((OWN, pillars), *[(role, other.pillars) for role, other in others.items()]))
    logs = np.concatenate([rates, *[other.values for other in others.values()]])
    count, jacobian = len(pillars), np.zeros((len(pillars), len(logs)), logs.dtype)
    terms = strip.starts, strip.base, strip.per_quote, weights
    pillar, slope = _solve(logs, jacobian, np.array(pillars), *terms, limits.lowest, limits.highest)
    if pillar >= 0:
        raise limits.refusal(quotes, pillar, slope)
    by_others = split_among(others.values(), jacobian, count)
    return Curve(logs[:count], chain(by_others, onto={names: jacobian[:, :count]}), pillars)


@compiled
def _solve(
    logs: Floats,
    jacobian: Floats,
    pillars: Floats,
    starts: Ints,
    base: Floats,
    per_quote: Floats,
    weights: Csr,
    lowest: float,
    highest: float,
) -> tuple[int, float]:
    """`logs` holds the quotes, then the other curves' values. Each quote gives way to the curve's value at its pillar.

    Fills `jacobian` [pillar, input]. Returns the pillar that fails, or −1, with its slope, or NaN. No instrument reads
    beyond its own pillar.
    """
    count, zero = len(pillars), 0 * logs[0]
    factor, gradient = np.empty(len(base), logs.dtype), np.empty_like(logs)
    moving, own = np.empty(len(base), np.int64), np.empty(len(base))  # The terms that read the pillar, and how much.
    before, time_before = zero, 0.0
    for pillar in range(count):
        rate, length = logs[pillar], pillars[pillar] - time_before
        logs[pillar] = guess = before - rate * length
        settled, movers = zero, 0
        for term in range(starts[pillar], starts[pillar + 1]):
            exponent, share = zero, 0.0
            for link in range(weights.starts[term], weights.starts[term + 1]):
                exponent += weights.values[link] * logs[weights.columns[link]]
                share += weights.values[link] * (weights.columns[link] == pillar)
            factor[term] = np.exp(exponent)
            if share:
                moving[movers], own[movers] = term, share
                movers += 1
            else:
                settled += (base[term] + rate * per_quote[term]) * factor[term]

        step = 1 + zero
        for _ in range(ITERATIONS):
            worth, steepness = settled, zero
            for mover in range(movers):
                term = moving[mover]
                amount = (base[term] + rate * per_quote[term]) * factor[term]
                worth, steepness = worth + amount, steepness + amount * own[mover]
            if abs(step) < LAST_STEP or steepness == 0:
                break
            step = worth / steepness
            taken = step / max(abs(step) / LONGEST_STEP, 1)
            guess -= taken
            for mover in range(movers):
                factor[moving[mover]] *= np.exp(-own[mover] * taken)
        slope = (before - guess).real / length if abs(step) < LAST_STEP else np.nan
        if not lowest <= slope <= highest:
            return pillar, slope
        logs[pillar], before, time_before = guess, guess, pillars[pillar]

        gradient[:] = 0
        row = jacobian[pillar]
        for term in range(starts[pillar], starts[pillar + 1]):
            row[pillar] += per_quote[term] * factor[term]
            amount = (base[term] + rate * per_quote[term]) * factor[term]
            for link in range(weights.starts[term], weights.starts[term + 1]):
                gradient[weights.columns[link]] += amount * weights.values[link]
        for place in range(count, len(row)):
            row[place] = gradient[place]
        for earlier in range(pillar):
            for place in range(len(row)):
                row[place] += gradient[earlier] * jacobian[earlier, place]
        for place in range(len(row)):
            row[place] /= -gradient[pillar]
    return -1, 0.0

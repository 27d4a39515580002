"""One bootstrap for every curve: Newton's method on all pillars, and the Jacobian by the implicit function theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR, Day, date_of
from model_state.errors import InvalidError
from model_state.market.parameters import Curve, slopes
from model_state.market.quotes import Quote
from model_state.market.strip import Strip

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


def pillar_times(today: Day, last_days: Sequence[Day], names: Sequence[str]) -> tuple[float, ...]:
    for (earlier, first), (later, second) in pairwise(zip(last_days, names, strict=True)):
        if later <= earlier:
            raise InvalidError(f"{second}: it ends on {date_of(later)}, no later than {first}; send one of them")
    return tuple((day - today) / DAYS_A_YEAR for day in last_days)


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
    guess: Floats,
    limits: SlopeLimits,
) -> Solution:
    """The curve on which every instrument of `strip` is worth nothing at its rate.

    `rates` [..., instrument] multiply the terms marked `per_quote`; leading axes build several curves at once. `others`
    are the finished curves that the terms read. Raises `InvalidError`, naming the first of `quotes` that cannot be met.
    """
    own = strip.weights(OWN, pillars)  # [term, pillar]
    from_others = np.exp(strip.log_factor(others))
    amounts = (strip.base + rates[..., strip.instrument] * strip.per_quote) * from_others
    values = _solve(strip.sums, amounts, own, guess)
    if values is None:
        raise _first_impossible(strip, amounts, own, guess, quotes)
    forwards = slopes(values, pillars)
    for place in np.argwhere((forwards < limits.lowest) | (forwards > limits.highest)).tolist():
        slope = forwards[*place]
        sign = "negative " if slope < 0 else ""
        raise InvalidError(f"{_blame(quotes, place[-1])} implies a {sign}{limits.what} rate of {slope:.2%}")

    from_own = np.exp(values @ own.T)
    worth = strip.sums * (amounts * from_own)[..., None, :]  # [..., instrument, term]
    response = -np.linalg.inv(worth @ own)  # [..., pillar, instrument]
    by_rate = response * ((strip.per_quote * from_others * from_own) @ strip.sums.T)[..., None, :]
    by_others = [(other, response @ (worth @ strip.weights(role, other.pillars))) for role, other in others.items()]
    return Solution(values, by_rate, by_others)


def _solve(sums: Floats, amounts: Floats, own: Floats, guess: Floats) -> Floats | None:
    values = guess
    with np.errstate(all="ignore"):  # An impossible quote sends the values to infinity.
        for _ in range(_ITERATIONS):
            worth = amounts * np.exp(values @ own.T)
            try:
                step = np.linalg.solve((sums * worth[..., None, :]) @ own, (worth @ sums.T)[..., None])[..., 0]
            except np.linalg.LinAlgError:
                return None
            size = np.abs(step).max()
            values = values - (step if size < _LONGEST_STEP else step.clip(-_LONGEST_STEP, _LONGEST_STEP))
            if size < _LAST_STEP:
                return np.asarray(values)
    return None


def _first_impossible(
    strip: Strip, amounts: Floats, own: Floats, guess: Floats, quotes: Sequence[Quote]
) -> InvalidError:
    """No instrument reads the curve beyond its own pillar, so ever longer curves find the culprit."""
    count = 1
    while count < len(quotes):
        terms = strip.instrument < count
        if _solve(strip.sums[:count, terms], amounts[..., terms], own[terms, :count], guess[..., :count]) is None:
            break
        count += 1
    return InvalidError(f"{_blame(quotes, count - 1)} cannot be met by any curve")


def _blame(quotes: Sequence[Quote], position: int) -> str:
    quote, before = quotes[position], quotes[position - 1]
    return f"{quote.name}: {quote.value:g}" + (f", after {before.value:g} for {before.name}," if position else "")

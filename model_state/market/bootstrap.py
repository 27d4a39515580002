"""One bootstrap for every curve: Newton's method on all pillars, and the Jacobian by the implicit function theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR, Day, date_of
from model_state.errors import InvalidError
from model_state.market.parameters import Curve, Parameters, chain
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
    for position in np.flatnonzero(np.diff(last_days) <= 0).tolist():
        first, second = names[position : position + 2]
        raise InvalidError(f"{second}: it ends on {date_of(last_days[position + 1])}, no later than {first}; send one")
    return tuple((day - today) / DAYS_A_YEAR for day in last_days)


def bootstrap(
    strip: Strip,
    pillars: tuple[float, ...],
    quotes: Sequence[Quote],
    rates: Parameters,
    others: Mapping[str, Curve],
    guess: Floats,
    limits: SlopeLimits,
) -> Curve:
    """The curve on which every instrument of `strip` is worth nothing at its rate.

    `rates` multiply the terms marked `per_quote`, and `others` are the finished curves that the terms read.
    Raises `InvalidError`, naming the first quote that cannot be met.
    """
    own = strip.weights(OWN, pillars)  # [term, pillar]
    from_others = np.exp(strip.log_factor(others))
    amounts = (strip.base + rates.values[strip.instrument] * strip.per_quote) * from_others
    values = _solve(strip.sums, amounts, own, guess)
    if values is None:
        raise _first_impossible(strip, amounts, own, guess, quotes)

    from_own = np.exp(own @ values)
    worth = strip.sums * (amounts * from_own)  # [instrument, term]
    response = -np.linalg.inv(worth @ own)  # [pillar, instrument]
    by_rate = response * (strip.sums @ (strip.per_quote * from_others * from_own))
    by_others = [(other, response @ (worth @ strip.weights(role, other.pillars))) for role, other in others.items()]
    curve = Curve(values, chain([(rates, by_rate), *by_others]), pillars)

    for position in np.flatnonzero((curve.forwards < limits.lowest) | (curve.forwards > limits.highest)).tolist():
        slope = curve.forwards[position]
        sign = "negative " if slope < 0 else ""
        raise InvalidError(f"{_blame(quotes, position)} implies a {sign}{limits.what} rate of {slope:.2%}")
    return curve


def _solve(sums: Floats, amounts: Floats, own: Floats, guess: Floats) -> Floats | None:
    values = guess
    with np.errstate(all="ignore"):  # An impossible quote sends the values to infinity.
        for _ in range(_ITERATIONS):
            worth = amounts * np.exp(own @ values)
            try:
                step = np.linalg.solve((sums * worth) @ own, sums @ worth)
            except np.linalg.LinAlgError:
                return None
            values = values - step.clip(-_LONGEST_STEP, _LONGEST_STEP)
            if np.abs(step).max() < _LAST_STEP:
                return np.asarray(values)
    return None


def _first_impossible(
    strip: Strip, amounts: Floats, own: Floats, guess: Floats, quotes: Sequence[Quote]
) -> InvalidError:
    """No instrument reads the curve beyond its own pillar, so ever longer curves find the culprit."""
    count = 1
    while count < len(quotes):
        terms = strip.instrument < count
        if _solve(strip.sums[:count, terms], amounts[terms], own[terms, :count], guess[:count]) is None:
            break
        count += 1
    return InvalidError(f"{_blame(quotes, count - 1)} cannot be met by any curve")


def _blame(quotes: Sequence[Quote], position: int) -> str:
    quote, before = quotes[position], quotes[position - 1]
    return f"{quote.name}: {quote.value:g}" + (f", after {before.value:g} for {before.name}," if position else "")

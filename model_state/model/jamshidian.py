"""At-the-money payer swaptions under Hull-White, priced exactly by Jamshidian's decomposition, and its inverse."""

from math import erfc, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.numerics.sparse import Csr

_ITERATIONS = 30
_LAST_STEP = 1e-7
_ROOT_TWO_PI = sqrt(2 * pi)


class Swaptions(NamedTuple):
    """The underlying swaps' terms, as in a `Strip`."""

    expiry: Floats  # [swaption], in years
    starts: Ints  # [swaption + 1]
    base: Floats  # [term]
    per_quote: Floats  # [term]
    duration: Floats  # [term]: its sensitivity to the short rate at expiry


@compiled
def implied_variances(swaptions: Swaptions, weights: Csr, inputs: Floats) -> tuple[Floats, Floats]:
    """The short rate's variance at each expiry, or one where none is found, and its Jacobian [swaption, input].

    `inputs` are the normal volatilities, then the curves' values that `weights` [term, value] reads.
    """
    count = len(swaptions.expiry)
    worth, accruals, annuities = _at_the_money(swaptions, weights, inputs[count:])
    variances, jacobian = np.empty(count, inputs.dtype), np.zeros((count, len(inputs)), inputs.dtype)
    exercised, zero = np.empty_like(worth), 0 * inputs[0]
    for each in range(count):
        first, last, annuity = swaptions.starts[each], swaptions.starts[each + 1], annuities[each]
        bachelier = annuity * sqrt(swaptions.expiry[each]) / _ROOT_TWO_PI  # The price for a volatility of one.
        price, slope, boundary = bachelier * inputs[each], zero, zero
        for term in range(first, last):
            slope -= worth[term] * swaptions.duration[term] / _ROOT_TWO_PI
        deviation, variances[each] = price / slope, 1
        for _ in range(_ITERATIONS):
            found, slope, boundary = _priced(worth, swaptions.duration, first, last, deviation, boundary, exercised)
            step = (found - price) / slope
            deviation -= step
            # A price's rounding does not shrink with the volatility, so a tiny one's steps never do either.
            if abs(step) < 1e-11 * max(abs(deviation), 0.005):
                variances[each] = deviation * deviation
                break

        # The boundary is optimal, so its own movement changes no price.
        by_price, by_strike = 2 * deviation / slope, zero
        jacobian[each, each] = by_price * bachelier
        for term in range(first, last):
            by_strike -= accruals[term] * exercised[term] / annuity
        for term in range(first, last):
            overpricing = worth[term] * (exercised[term] + by_strike) - accruals[term] * price / annuity
            for link in range(weights.starts[term], weights.starts[term + 1]):
                jacobian[each, count + weights.columns[link]] -= by_price * overpricing * weights.values[link]
    return variances, jacobian


@compiled
def implied_volatilities(swaptions: Swaptions, weights: Csr, logs: Floats, deviations: Floats) -> Floats:
    """The normal volatilities, for the short rate's standard deviation at each expiry."""
    worth, _, annuities = _at_the_money(swaptions, weights, logs)
    volatilities, exercised = np.empty_like(deviations), np.empty_like(worth)
    for each in range(len(deviations)):
        first, last = swaptions.starts[each], swaptions.starts[each + 1]
        price = _priced(worth, swaptions.duration, first, last, deviations[each], 0 * logs[0], exercised)[0]
        volatilities[each] = price * _ROOT_TWO_PI / (annuities[each] * sqrt(swaptions.expiry[each]))
    return volatilities


@compiled
def _at_the_money(swaptions: Swaptions, weights: Csr, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """Each term's worth at the par strike, and its part of the annuity; and each swap's annuity."""
    worth, accruals = np.empty(len(swaptions.base), logs.dtype), np.empty(len(swaptions.base), logs.dtype)
    annuities, zero = np.empty(len(swaptions.expiry), logs.dtype), 0 * logs[0]
    for each in range(len(annuities)):
        floating = annuity = zero
        for term in range(swaptions.starts[each], swaptions.starts[each + 1]):
            exponent = zero
            for link in range(weights.starts[term], weights.starts[term + 1]):
                exponent += weights.values[link] * logs[weights.columns[link]]
            factor = np.exp(exponent)
            worth[term], accruals[term] = swaptions.base[term] * factor, -swaptions.per_quote[term] * factor
            floating, annuity = floating + worth[term], annuity + accruals[term]
        for term in range(swaptions.starts[each], swaptions.starts[each + 1]):
            worth[term] -= floating / annuity * accruals[term]
        annuities[each] = annuity
    return worth, accruals, annuities


@compiled
def _priced(
    worth: Floats, duration: Floats, first: int, last: int, deviation: Any, boundary: Any, exercised: Floats
) -> tuple[Any, Any, Any]:
    """One swaption's price, its slope by `deviation`, and where exercise starts, in standard deviations.

    `boundary` is a guess at the last. Fills in each term's chance of exercise.
    """
    zero = 0 * deviation
    for _ in range(_ITERATIONS):
        total = steepness = zero
        for term in range(first, last):
            shift = duration[term] * deviation
            at_boundary = worth[term] * np.exp(-shift * (boundary + shift / 2))
            total, steepness = total + at_boundary, steepness + at_boundary * shift
        boundary += total / steepness
        if abs(total / steepness) < _LAST_STEP:
            break
    price = slope = zero
    for term in range(first, last):
        beyond = boundary + duration[term] * deviation
        density = np.exp(-beyond * beyond / 2) / _ROOT_TWO_PI
        # `erfc` takes only reals. The second part carries a complex step through it.
        exercised[term] = erfc(beyond.real / sqrt(2)) / 2 - (beyond - beyond.real) * density
        price, slope = price + worth[term] * exercised[term], slope - worth[term] * duration[term] * density
    return price, slope, boundary

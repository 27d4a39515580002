"""Calls for collateral on every path: as array code, and as one compiled loop that makes no temporary arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from model_state.numerics.arrays import OnDevice
from model_state.numerics.compiled import compiled

Single = np.float32


class Call(NamedTuple):
    """The arrays are [date, path], and deflated. The amounts are in money of the day."""

    value: OnDevice  # The netting set's, a margin period before each date.
    cash: OnDevice  # One unit on each date.
    cash_then: OnDevice  # One unit a margin period before.
    receive: float  # A threshold, as is the next.
    pay: float
    independent: float


class Collateral(NamedTuple):
    """It is kept without interest. Each is [date, path], deflated, and negated as it counts in the exposure."""

    held: OnDevice
    slope: OnDevice  # Its derivative by the value.
    share: OnDevice  # Its ratio to the value, the independent amount aside: Pykhtin and Rosen's rule for a trade's.
    by_cash_then: OnDevice  # Its derivative by that logarithm. By the logarithm of `cash`, it is itself.


def collateral(call: Call, above_zero: Callable[[OnDevice], OnDevice]) -> Collateral:
    value, cash, cash_then, receive, pay, independent = call
    money, growth = value / cash_then, cash / cash_then
    theirs, ours = above_zero(money - receive), 1 - above_zero(money + pay)
    threshold, slope = receive * theirs - pay * ours, growth * -(theirs + ours)
    share = slope + growth * threshold / (money + (abs(money.real) < 1e-30))  # Its inverse must not overflow.
    return Collateral(slope * value + (threshold - independent) * cash, slope, share, -slope * value)


@compiled
def fill_collateral(found: Collateral, call: Call, part: int, parts: int) -> None:
    receive, pay, independent, nothing = Single(call.receive), Single(call.pay), Single(call.independent), Single(0)
    for date in range(part, len(call.value), parts):
        value, cash, cash_then = call.value[date], call.cash[date], call.cash_then[date]
        held, slopes, shares, by_cash = found.held[date], found.slope[date], found.share[date], found.by_cash_then[date]
        for path in range(len(value)):
            money, growth = value[path] / cash_then[path], cash[path] / cash_then[path]
            threshold = receive if money > receive else -pay if money <= -pay else nothing
            slopes[path] = slope = nothing if -pay < money <= receive else -growth
            shares[path] = slope + growth * threshold / (money if money != 0 else Single(1))
            held[path] = slope * value[path] + (threshold - independent) * cash[path]
            by_cash[path] = -slope * value[path]

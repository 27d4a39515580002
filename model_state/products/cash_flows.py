"""Terms resolved to dates and signed amounts. Positive amounts are received by the bank."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

import numpy as np

from model_state.conventions.dates import Day, DayCount, advance_all, day_of, year_fractions
from model_state.conventions.indices import Index
from model_state.numerics.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Payments:
    """Known amounts."""

    currency: str
    pay: Ints
    amount: Floats
    start: Ints | None = None  # Of each one's accrual period, if it is interest.


@dataclass(frozen=True, slots=True)
class Coupons:
    """Each pays `notional` times the interest that one unit earns on the index from `start` to `end`."""

    index_name: str
    index: Index
    start: Ints
    end: Ints
    pay: Ints
    notional: Floats


CashFlows: TypeAlias = Payments | Coupons


def payment(currency: str, when: date, amount: float) -> Payments:
    return Payments(currency, np.array([day_of(when)]), np.array([amount]))


def starting(flows: Iterable[CashFlows], first: Day, before: Day | None = None, scale: float = 1) -> list[CashFlows]:
    """The interest of the periods that start on or after `first`, and `before` that day if one is given."""
    found: list[CashFlows] = []
    for flow in flows:
        start = flow.pay if flow.start is None else flow.start
        if not (kept := (start >= first) & (before is None or start < before)).any():
            continue
        if isinstance(flow, Payments):
            found.append(Payments(flow.currency, flow.pay[kept], scale * flow.amount[kept], start[kept]))
        else:
            dates = start[kept], flow.end[kept], flow.pay[kept]
            found.append(Coupons(flow.index_name, flow.index, *dates, scale * flow.notional[kept]))
    return found


def fixed_leg(
    index: Index, edges: Ints, notional: Floats | float, rate: float, day_count: DayCount, payment_lag: int
) -> Payments:
    pay = advance_all(index.calendar, edges[1:], payment_lag)
    return Payments(index.currency, pay, notional * rate * year_fractions(day_count, edges), edges[:-1])


def floating_leg(
    index_name: str,
    index: Index,
    edges: Ints,
    notional: Floats | float,
    spread: float = 0.0,
    day_count: DayCount | None = None,
) -> list[CashFlows]:
    """The spread is simple interest: it is not compounded with an overnight index."""
    pay = advance_all(index.calendar, edges[1:], index.payment_lag)
    if not spread and day_count in (None, index.day_count):
        return [Coupons(index_name, index, edges[:-1], edges[1:], pay, np.full(len(pay), notional, np.float64))]
    accrual = year_fractions(day_count or index.day_count, edges)
    scaled = notional * accrual / year_fractions(index.day_count, edges)
    coupons = Coupons(index_name, index, edges[:-1], edges[1:], pay, scaled)
    return [coupons, Payments(index.currency, pay, notional * spread * accrual, edges[:-1])] if spread else [coupons]

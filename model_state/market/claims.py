"""Cash flows as they stand today: paid ones gone, published fixings applied, and the rest as claims on curves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from model_state.conventions.calendars import business_days
from model_state.conventions.dates import DAYS_IN_YEAR, Day, advance, advance_all, date_of
from model_state.errors import MissingError
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.products.cash_flows import CashFlows, Coupons

Fixings: TypeAlias = Mapping[str, Mapping[Day, float]]
"""Index name to fixing date to rate."""

FIXING, START, END, PAY = range(4)

_TABLES_KEPT = 32
_NO_RATES = 0, np.zeros(0)
_tables: dict[int, tuple[Mapping[Day, float], tuple[Day, Floats]]] = {}


@dataclass(frozen=True, slots=True)
class Claims:
    """Each claim pays `amount` times the growth of one unit on the index from its start to its end.

    Today that is worth amount × projection(start) / projection(end) × discount(pay). Without an index it is a
    zero-coupon bond, and its four dates are equal. An overnight claim's fixing is its start.
    """

    currency: str
    index_name: str | None
    days: Ints  # [claim, (FIXING, START, END, PAY)], counted from today, in order of payment
    amount: Floats


def outstanding_claims(flows: Iterable[CashFlows], today: Day, fixings: Fixings) -> list[Claims]:
    """What is paid after today. Raises `MissingError` for a past fixing that has not been sent."""
    claims: list[Claims] = []
    known: dict[str, list[tuple[Ints, Floats]]] = {}
    for flow in flows:
        if isinstance(flow, Coupons):
            days, growth = fixed_so_far(flow, today, fixings.get(flow.index_name, {}))
            days, amount, paid = _split(days, growth, flow.notional)
            if len(amount):
                claims.append(Claims(flow.index.currency, flow.index_name, days, amount))
            known.setdefault(flow.index.currency, []).append((flow.pay, paid))
        else:
            known.setdefault(flow.currency, []).append((flow.pay, flow.amount))
    for currency, payments in known.items():
        pays, amounts = zip(*payments, strict=True)
        pay = np.concatenate(pays)
        days, amount = _netted(pay, np.concatenate(amounts, dtype=np.float64), pay.argsort(kind="stable"), today)
        if len(amount):
            claims.append(Claims(currency, None, days, amount))
    return claims


def indices_fixed(flows: Iterable[CashFlows], today: Day) -> frozenset[str]:
    """The indices of unpaid legs that may have started to fix."""
    return frozenset(
        flow.index_name
        for flow in flows
        if isinstance(flow, Coupons) and flow.start[0] <= flow.index.spot(today) and flow.pay[-1] > today
    )


def fixed_so_far(coupons: Coupons, today: Day, rates: Mapping[Day, float]) -> tuple[Ints, Floats]:
    """For each unpaid coupon: the days of what has yet to fix, as for `Claims`, and the growth of what has."""
    index, start = coupons.index, coupons.start
    fixing = start if index.overnight else advance_all(index.calendar, start, -index.spot_lag)
    after = business_days(index.calendar).covering(start.item(0), coupons.end.item(-1)).after
    dates = fixing, start, coupons.end, coupons.pay
    days, growth, gap = _fix(*dates, today, index.overnight, DAYS_IN_YEAR[index.day_count], after, *_by_day(rates))
    if gap >= 0:
        raise _missing(coupons, int(fixing[gap]), int(coupons.end[gap]), today, rates)
    return days, growth


def _by_day(rates: Mapping[Day, float]) -> tuple[Day, Floats]:
    """The first day with a rate, and each day's from then on, or NaN. Like all of a market, `rates` never change."""
    if not rates:
        return _NO_RATES
    if (kept := _tables.get(id(rates))) is None:
        if len(_tables) >= _TABLES_KEPT:
            _tables.clear()
        days = np.array(list(rates))
        first = int(days.min())
        table = np.full(days.max() + 1 - first, np.nan)
        table[days - first] = list(rates.values())
        kept = _tables[id(rates)] = rates, (first, table)  # Holding `rates` keeps its id from being used again.
    return kept[1]


def _missing(coupons: Coupons, fixing: Day, end: Day, today: Day, rates: Mapping[Day, float]) -> MissingError:
    days = [fixing]
    while coupons.index.overnight and (day := advance(coupons.index.calendar, days[-1], 1)) < min(end, today):
        days.append(day)
    missing = [day for day in days if day not in rates]
    more = f" and {len(missing) - 1} more dates up to {date_of(missing[-1])}" if len(missing) > 1 else ""
    return MissingError(f"no {coupons.index_name} fixing for {date_of(missing[0])}{more}")


@compiled
def _fix(
    fixing: Ints,
    start: Ints,
    end: Ints,
    pay: Ints,
    today: Day,
    overnight: bool,
    year: float,
    after: Ints,
    first: Day,
    rates: Floats,
) -> tuple[Ints, Floats, int]:
    """`fixed_so_far`, and the first coupon that lacks a past rate, or −1. Today's rate may be absent."""
    paid = 0
    while paid < len(pay) and pay[paid] <= today:
        paid += 1
    days, growth = np.empty((len(pay) - paid, 4), np.int64), np.empty(len(pay) - paid)
    for coupon in range(paid, len(pay)):
        fixes, since, grown = fixing[coupon], start[coupon], 1.0
        while fixes <= today and since < end[coupon]:
            rate = rates[fixes - first] if 0 <= fixes - first < len(rates) else np.nan
            if np.isnan(rate):
                if fixes < today:
                    return days, growth, coupon
                break
            until = after[since] if overnight else end[coupon]
            grown *= 1 + (until - since) / year * rate
            fixes, since = until if overnight else fixes, until
        left, growth[coupon - paid] = days[coupon - paid], grown
        left[FIXING], left[START] = fixes - today, since - today
        left[END], left[PAY] = end[coupon] - today, pay[coupon] - today
    return days, growth, -1


@compiled
def _split(days: Ints, growth: Floats, notional: Floats) -> tuple[Ints, Floats, Floats]:
    """A coupon is its notional grown on the index, less the notional. Growth that is fully fixed is a payment.

    Returns the days and amounts of those that still float, and the known payment of every coupon.
    """
    paid, fixed = len(notional) - len(growth), 0
    amount, known = np.empty(len(growth)), np.zeros(len(notional))
    for coupon in range(len(growth)):
        is_fixed = days[coupon, START] >= days[coupon, END]
        fixed += is_fixed  # Those come first.
        amount[coupon] = notional[paid + coupon] * growth[coupon]
        known[paid + coupon] = notional[paid + coupon] * (growth[coupon] - 1 if is_fixed else -1.0)
    return days[fixed:], amount[fixed:], known


@compiled
def _netted(pay: Ints, amount: Floats, order: Ints, today: Day) -> tuple[Ints, Floats]:
    """The days and amounts of one bond for each day after today. `order` sorts the payments."""
    days, netted, count = np.empty((len(pay), 4), np.int64), np.zeros(len(pay)), 0
    for payment in order:
        if pay[payment] > today:
            if count == 0 or days[count - 1, PAY] != pay[payment] - today:
                days[count, :] = pay[payment] - today
                count += 1
            netted[count - 1] += amount[payment]
    return days[:count], netted[:count]

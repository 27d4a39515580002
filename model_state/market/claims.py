"""Cash flows as they stand today: paid ones gone, published fixings applied, and the rest as claims on curves."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.conventions.dates import Day, advance, advance_all, date_of, year_fractions
from model_state.errors import MissingError
from model_state.products.cash_flows import CashFlows, Coupons, Payments

Fixings: TypeAlias = Mapping[str, Mapping[Day, float]]
"""Index name to fixing date to rate."""

FIXING, START, END, PAY = range(4)


@dataclass(frozen=True)
class Claims:
    """Each claim pays `amount` times the growth of one unit on the index from its start to its end.

    Today that is worth amount × projection(start) / projection(end) × discount(pay). Without an index it is a
    zero-coupon bond, and its four dates are equal. An overnight claim's fixing is its start.
    """

    currency: str
    index_name: str | None
    days: Ints  # [claim, (FIXING, START, END, PAY)], counted from today
    amount: Floats


def outstanding_claims(flows: Iterable[CashFlows], today: Day, fixings: Fixings) -> list[Claims]:
    """What is paid after today. Raises `MissingError` for a past fixing that has not been sent."""
    claims: list[Claims] = []
    known: dict[str, list[Payments]] = {}
    for flow in flows:
        for part in _split(flow, today, fixings.get(flow.index_name, {})) if isinstance(flow, Coupons) else [flow]:
            if isinstance(part, Payments):
                known.setdefault(part.currency, []).append(part)
            elif len(part.amount):
                claims.append(part)
    for currency, payments in known.items():
        pay, position = np.unique(np.concatenate([each.pay for each in payments]) - today, return_inverse=True)
        amount = np.bincount(position, np.concatenate([each.amount for each in payments])).astype(np.float64)
        if (unpaid := pay > 0).any():
            claims.append(Claims(currency, None, np.repeat(pay[unpaid, None], 4, axis=1), amount[unpaid]))
    return claims


def indices_fixed(flows: Iterable[CashFlows], today: Day) -> frozenset[str]:
    """The indices of unpaid legs that may have started to fix."""
    return frozenset(
        flow.index_name
        for flow in flows
        if isinstance(flow, Coupons) and flow.start[0] <= flow.index.spot(today) and flow.pay[-1] > today
    )


def _split(coupons: Coupons, today: Day, rates: Mapping[Day, float]) -> Iterator[Claims | Payments]:
    """A coupon is its notional grown on the index, less the notional. Growth that is fully fixed is a payment."""
    days, growth = fixed_so_far(coupons, today, rates)
    floating, notional = days[:, START] < days[:, END], coupons.notional[coupons.pay > today]
    yield Claims(coupons.index.currency, coupons.index_name, days[floating], (notional * growth)[floating])
    yield Payments(coupons.index.currency, days[:, PAY] + today, notional * (np.where(floating, 0.0, growth) - 1))


def fixed_so_far(coupons: Coupons, today: Day, rates: Mapping[Day, float]) -> tuple[Ints, Floats]:
    """For each unpaid coupon: the days of what has yet to fix, as for `Claims`, and the growth of what has."""
    index, unpaid = coupons.index, coupons.pay > today
    start, end = coupons.start[unpaid], coupons.end[unpaid]
    fixing = start if index.overnight else advance_all(index.calendar, start, -index.spot_lag)
    days, growth = np.array([fixing, start, end, coupons.pay[unpaid]], dtype=np.int64).T, np.ones(len(end))
    for running in np.flatnonzero(fixing <= today):
        observed = _observed_periods(coupons, int(start[running]), int(end[running]), today, rates)
        edges = np.array([start[running], *(until for _, until in observed)])
        growth[running] = np.prod(1 + year_fractions(index.day_count, edges) * [rate for rate, _ in observed])
        days[running, START] = edges[-1]
        if index.overnight:
            days[running, FIXING] = edges[-1]
    return days - today, growth


def _observed_periods(
    coupons: Coupons, start: Day, end: Day, today: Day, rates: Mapping[Day, float]
) -> list[tuple[float, Day]]:
    """Each published rate of one coupon, with the day until which it applies. Today's may be absent."""
    index = coupons.index
    if index.overnight:
        periods, day = [], start
        while day < end and day <= today:
            periods.append((day, day := advance(index.calendar, day, 1)))
    else:
        periods = [(advance(index.calendar, start, -index.spot_lag), end)]
    if missing := [day for day, _ in periods if day < today and day not in rates]:
        more = f" and {len(missing) - 1} more dates up to {date_of(missing[-1])}" if len(missing) > 1 else ""
        raise MissingError(f"no {coupons.index_name} fixing for {date_of(missing[0])}{more}")
    return [(rates[day], until) for day, until in periods if day in rates]

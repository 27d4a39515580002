"""Legs to the product that has the same cash flows. The dates compared are those that the product itself gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal

from msgspec.structs import replace

from model_state.conventions.dates import (
    DAYS_IN_YEAR,
    MONTHS,
    Day,
    Frequency,
    advance_all,
    date_of,
    day_of,
    modified_following,
    schedule,
)
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.products import CapFloor, Swap, Swaption, XccySwap
from model_state.products.cash_flows import CashFlows, Coupons
from model_state.products.contingent import Payoffs
from model_state.products.option_terms import Premium
from model_state.products.swap import Fee
from model_state.products.xccy_swap import XccyLeg
from streams.files.markup.legs import Leg, constant
from streams.files.markup.tolerance import Tolerance

Position = Literal["long", "short"]
Payment = tuple[str, Fee]  # With its currency.

_FREQUENCIES: dict[int, Frequency] = {1: "1M", 3: "3M", 6: "6M", 12: "1Y"}
_DAYS_A_MONTH = 365.25 / 12
_LONGEST_ROLL = 5  # Days by which a holiday can move a date.


@dataclass(frozen=True)
class Matcher:
    """For one trade."""

    indices: IndexTable
    tolerance: Tolerance

    def any_swap(self, legs: Sequence[Leg], fees: Sequence[Payment] = ()) -> Swap | XccySwap:
        if len({leg.currency for leg in legs}) < 2:
            return self.swap(legs, fees)
        if fees:
            raise InvalidError("a fee on a cross-currency swap is not supported")
        paid, received = _two_ways(legs)
        pay, receive = self._xccy_leg(paid), self._xccy_leg(received)
        swap = XccySwap(start=paid.start, end=paid.end, pay=pay, receive=receive)
        for leg, ours in ((paid, pay), (received, receive)):
            interest, *_, exchanges = ours.cash_flows(self.indices, swap.start, swap.end, "pay")
            self._compare(leg, interest, swap.end)
            theirs = [day for day in leg.exchanges if day]
            cause = "notionals are exchanged on the first and last days of accrual"
            self.tolerance.compare(f"{leg.label} exchanges its notional", theirs, exchanges.pay.tolist(), cause)
        return swap

    def swap(self, legs: Sequence[Leg], fees: Sequence[Payment] = ()) -> Swap:
        fixed, floating = sorted(_two_ways(legs), key=lambda leg: leg.index is not None)
        if fixed.index or not floating.index:
            raise InvalidError(f"a swap of two {'floating' if fixed.index else 'fixed'} legs is not supported")
        if fixed.currency != floating.currency:
            raise InvalidError("an option on a cross-currency swap is not supported")
        if fixed.exchanges != floating.exchanges:  # Equal ones cancel.
            raise InvalidError("an exchange of notional in one currency is not supported")
        if len(fees) > 1 or any(currency != fixed.currency for currency, _ in fees):
            raise InvalidError(f"only one fee is supported, and only in {fixed.currency}")
        index = self.indices.rows[floating.index]
        fixed_frequency = _frequency(fixed, index.fixed_frequency)
        float_frequency = _frequency(floating, index.tenor or "1Y")
        end, end_of_month = _roll(index, floating.start, [(floating, float_frequency), (fixed, fixed_frequency)])
        swap = Swap(
            index=floating.index,
            notional=fixed.notionals[0],
            side="pay_fixed" if fixed.paid else "receive_fixed",
            fixed_rate=fixed.rate,
            start=floating.start,
            end=end,
            spread=floating.rate,
            fixed_frequency=None if fixed_frequency == index.fixed_frequency else fixed_frequency,
            float_frequency=None if float_frequency == (index.tenor or "1Y") else float_frequency,
            fixed_day_count=None if fixed.day_count == (index.fixed_day_count or index.day_count) else fixed.day_count,
            float_day_count=None if floating.day_count == index.day_count else floating.day_count,
            end_of_month=end_of_month,
            upfront=fees[0][1] if fees else None,
        )
        flows = [(floating, swap.floating_flows(index)[0]), (fixed, swap.fixed_flows(index, 1.0))]
        for leg, flow in flows:
            self._compare(leg, flow, end, index)
        return replace(swap, notional_steps=_notional_steps(flows))

    def swaption(
        self,
        legs: Sequence[Leg],
        position: Position,
        exercises: Sequence[date],
        settlement: Literal["physical", "cash"],
        premium: Premium | None,
    ) -> Swaption:
        swap = self.swap(legs)
        index = self.indices.rows[swap.index]
        # A date that moves by a day can move a whole coupon out of the option.
        for leg in legs:
            starts = _starts(swap.floating_flows(index)[0] if leg.index else swap.fixed_flows(index, 1.0))
            for when in exercises:
                day = day_of(when)
                if [edge >= day for edge in leg.edges[:-1]] != [start >= day for start in starts]:
                    raise InvalidError(f"exercise on {when} would enter other periods of {leg.label} on our dates")
        return Swaption(
            position=position, exercise_dates=list(exercises), settlement=settlement, underlying=swap, premium=premium
        )

    def cap_floor(
        self, leg: Leg, option: Literal["cap", "floor"], position: Position, strike: float, premium: Premium | None
    ) -> CapFloor:
        if not leg.index:
            raise InvalidError(f"a {option} needs a floating leg")
        if any(leg.exchanges):
            raise InvalidError(f"an exchange of notional under a {option} is not supported")
        if leg.day_count != (day_count := self.indices.rows[leg.index].day_count):
            raise InvalidError(f"a {option} on {leg.index} accrues {day_count}; {leg.day_count} is not supported")
        cap = CapFloor(
            position=position,
            option=option,
            index=leg.index,
            notional=constant(leg.notionals, "the notional"),
            strike=round(strike - leg.rate, 14),  # The strike is on the rate with its spread.
            start=leg.start,
            end=leg.end,
            premium=premium,
        )
        caplets = cap.cash_flows(self.indices)[0]
        assert isinstance(caplets, Payoffs)
        assert isinstance(caplets.underlying, Coupons)
        self._compare(leg, caplets.underlying, cap.end)
        return cap

    def _xccy_leg(self, leg: Leg) -> XccyLeg:
        if not all(leg.exchanges):
            raise InvalidError(f"{leg.label} must exchange its notional at both ends of a cross-currency swap")
        notional = constant(leg.notionals, f"the notional of {leg.label}")
        if leg.index and leg.day_count == self.indices.rows[leg.index].day_count:
            return XccyLeg(currency=leg.currency, notional=notional, index=leg.index, spread=leg.rate)
        if not leg.index and leg.day_count in DAYS_IN_YEAR:
            rate = leg.rate * (360 / DAYS_IN_YEAR[leg.day_count])  # The same amounts, on ACT/360.
            return XccyLeg(currency=leg.currency, notional=notional, fixed_rate=rate)
        raise InvalidError(f"the day count {leg.day_count} on {leg.label} of a cross-currency swap is not supported")

    def _compare(self, leg: Leg, flow: CashFlows, end: date, index: Index | None = None) -> None:
        index = index or self.indices.rows[leg.index or self.indices.overnight(leg.currency)]
        edges = [*_starts(flow), modified_following(index.calendar, day_of(end))]
        rule = f"periods roll back from the end, modified following on {index.calendar}, with any stub short and first"
        if len(edges) != len(leg.edges):
            periods = f"{len(leg.edges) - 1} periods, and ours would have {len(edges) - 1}"
            raise InvalidError(f"{leg.label} has {periods}: its frequency or stub is not supported")
        self.tolerance.compare(f"{leg.label} starts or ends a period", leg.edges, edges, rule)
        lagged = flow.pay[-1] != edges[-1]
        lag = f"the payment lag is {index.payment_lag if lagged else 0} on {index.calendar}"
        self.tolerance.compare(f"{leg.label} pays", leg.payments, flow.pay.tolist(), lag)
        if leg.fixings and isinstance(flow, Coupons):
            ours = advance_all(index.calendar, flow.start, -index.spot_lag).tolist()
            cause = f"it fixes {index.spot_lag} days before each period, on {index.calendar}"
            self.tolerance.compare(f"{leg.label} fixes", leg.fixings, ours, cause)


def _two_ways(legs: Sequence[Leg]) -> tuple[Leg, Leg]:
    """The leg paid, and the leg received."""
    if len(legs) != 2:
        raise InvalidError(f"only a swap of two legs is supported, and this has {len(legs)}")
    if legs[0].paid == legs[1].paid:
        raise InvalidError("one party pays both legs, which is not supported")
    return (legs[0], legs[1]) if legs[0].paid else (legs[1], legs[0])


def _starts(flow: CashFlows) -> list[Day]:
    assert flow.start is not None
    return [int(day) for day in flow.start]


def _frequency(leg: Leg, usual: Frequency) -> Frequency:
    """That of its longest period. A lone period may be a stub of any frequency that is long enough."""
    months = round(max(end - start for start, end in pairwise(leg.edges)) / _DAYS_A_MONTH)
    if months == MONTHS[usual] or (len(leg.edges) == 2 and months < MONTHS[usual]):
        return usual
    if len(leg.edges) == 2 and months < 12:
        return "1Y"
    if months not in _FREQUENCIES:
        raise InvalidError(
            f"{leg.label} has a period of {months} months; only 1, 3, 6 or 12 are supported, and no long or final stub"
        )
    return _FREQUENCIES[months]


def _roll(index: Index, start: date, legs: Sequence[tuple[Leg, Frequency]]) -> tuple[date, bool]:
    """The `end` and `end_of_month` that give the legs' dates; failing that, the plain ones.

    A document may give the end already adjusted, while our periods roll on its unadjusted day of the month.
    """
    written = legs[0][0].end

    def candidates() -> Iterator[tuple[date, bool]]:
        yield from ((written, False), (written, True))
        for days in range(1, _LONGEST_ROLL):
            yield from ((written + timedelta(sign * days), False) for sign in (-1, 1))

    for end, end_of_month in candidates():
        last = day_of(end)
        if modified_following(index.calendar, last) == legs[0][0].edges[-1] and all(
            schedule(index.calendar, day_of(start), last, frequency, end_of_month).tolist() == leg.edges
            for leg, frequency in legs
        ):
            return end, end_of_month
    return written, False


def _notional_steps(flows: Sequence[tuple[Leg, CashFlows]]) -> dict[date, float]:
    by_start: dict[Day, float] = {}
    for leg, flow in flows:
        for start, notional in zip(_starts(flow), leg.notionals, strict=True):
            if (other := by_start.setdefault(start, notional)) != notional:
                amounts = f"{other:,.2f} and {notional:,.2f}"
                raise InvalidError(f"the legs' notionals differ from {date_of(start)}, {amounts}: not supported")
    return {date_of(day): now for (_, before), (day, now) in pairwise(sorted(by_start.items())) if now != before}

"""Legs to the product that has the same cash flows. The dates compared are those that the product itself gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from msgspec.structs import replace

from model_state.conventions.dates import DAYS_IN_YEAR, advance_all, day_of, modified_following
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.products import CapFloor, Swap, Swaption, XccySwap
from model_state.products.cash_flows import CashFlows, Coupons
from model_state.products.contingent import Payoffs
from model_state.products.option_terms import Premium
from model_state.products.xccy_swap import XccyLeg
from streams.files.markup.inferring import frequency_of, notional_steps_of, roll_of, starts_of
from streams.files.markup.legs import Leg, Payment, Position, constant
from streams.files.markup.tolerance import Tolerance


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
        fixed_frequency = frequency_of(fixed, index.fixed_frequency)
        float_frequency = frequency_of(floating, index.tenor or "1Y")
        end, end_of_month = roll_of(index, floating.start, [(floating, float_frequency), (fixed, fixed_frequency)])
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
        return replace(swap, notional_steps=notional_steps_of(flows))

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
            starts = starts_of(swap.floating_flows(index)[0] if leg.index else swap.fixed_flows(index, 1.0))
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
        edges = [*starts_of(flow), modified_following(index.calendar, day_of(end))]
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

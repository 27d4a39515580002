"""Overnight, projection and cross-currency curves, from the same legs that trades are made of."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor, advance, date_of, modified_following, schedule
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.market.bootstrap import OWN, SlopeLimits, bootstrap
from model_state.market.claims import Fixings, outstanding_claims
from model_state.market.parameters import Curve
from model_state.market.quotes import Quotes, Slot
from model_state.market.strip import Strip, Terms, claim_terms
from model_state.products.cash_flows import CashFlows, Coupons, fixed_leg, floating_leg
from model_state.products.xccy_swap import XccyLeg

DISCOUNT = "discount"
_FORWARD_LIMITS = SlopeLimits("forward", -0.25, 1.0)


Distinct: TypeAlias = tuple[Strip, tuple[float, ...], list[int]]
"""The instruments in use, their pillars, and their places among those quoted."""


class ParSwap(NamedTuple):
    """A payer swap on one unit: the floating leg, and the fixed leg for a rate of one."""

    floating: list[CashFlows]
    fixed: list[CashFlows]


class BasisLeg(NamedTuple):
    """One side of a cross-currency basis swap."""

    index_name: str
    projection: Curve


def par_swap(name: str, index: Index, trade_day: Day, tenor: Tenor) -> ParSwap:
    start = index.spot(trade_day)
    end = par_end(index, start, tenor)
    fixed_edges = schedule(index.calendar, start, end, index.fixed_frequency)
    return ParSwap(
        floating_leg(name, index, schedule(index.calendar, start, end, index.tenor or "1Y"), 1.0),
        [fixed_leg(index, fixed_edges, -1.0, 1.0, index.fixed_day_count or index.day_count, index.payment_lag)],
    )


def _deposit(name: str, index: Index, trade_day: Day, tenor: Tenor) -> ParSwap:
    start = index.spot(trade_day)
    edges = np.array([start, par_end(index, start, tenor, adjusted=True)])
    return ParSwap(
        floating_leg(name, index, edges, 1.0), [fixed_leg(index, edges, -1.0, 1.0, index.day_count, index.payment_lag)]
    )


def par_end(index: Index, start: Day, tenor: Tenor, *, adjusted: bool = False) -> Day:
    """A week or less can roll back on to the start at a month's end. It then rolls forward."""
    end = tenor.after(start)
    if (rolled := modified_following(index.calendar, end)) <= start:
        return advance(index.calendar, end, 0)
    return rolled if adjusted else end


def basis_start(indices: IndexTable, today: Day, *names: str) -> Day:
    both_calendars = "+".join(indices.index(name).calendar for name in names)
    return advance(both_calendars, advance(both_calendars, today, 0), 2)


def _span(flows: list[CashFlows]) -> tuple[Day, Day]:
    """When the last coupon ends, and when the last payment is made."""
    return max(int(flow.end[-1]) for flow in flows if isinstance(flow, Coupons)), max(
        int(flow.pay[-1]) for flow in flows
    )


def distinct(
    today: Day, slots: tuple[Slot, ...], instruments: list[list[Terms]], spans: list[tuple[Day, Day]]
) -> Distinct:
    """Holidays can put a short tenor's pillar at or past the next one's end, which leaves that nothing to determine.

    The shorter is then left out for the day.
    """
    used: list[int] = []
    for place in sorted(
        range(len(spans)), key=lambda place: (*spans[place][::-1], slots[place].tenors[0].years, slots[place].kind)
    )[::-1]:
        if not used or spans[place][1] < spans[used[0]][0]:
            used.insert(0, place)
    pillars = tuple((spans[place][1] - today) / DAYS_A_YEAR for place in used)
    return Strip([instruments[place] for place in used]), pillars, used


def leg_terms(
    flows: list[CashFlows], today: Day, fixings: Fixings, *, per_quote: bool, discount: str, projection: str
) -> list[Terms]:
    claims = outstanding_claims(flows, today, fixings)
    return [claim_terms(each, per_quote=per_quote, discount=discount, projection=projection) for each in claims]


def index_curve(
    name: str, index: Index, today: Day, quotes: Quotes, todays_fixing: float | None, discount: Curve | None
) -> Curve:
    """The curve that forecasts an index. Without a `discount` curve it discounts its own swaps."""
    instruments = _index_strip(name, index, today, tuple(quotes), todays_fixing, DISCOUNT if discount else OWN)
    return _curve(instruments, quotes, {DISCOUNT: discount} if discount else {})


def _curve(instruments: Distinct, quotes: Quotes, others: dict[str, Curve]) -> Curve:
    (strip, pillars, used), held = instruments, list(quotes.values())
    return bootstrap(strip, pillars, [held[place] for place in used], others, _FORWARD_LIMITS)


@lru_cache(maxsize=128)
def _index_strip(
    name: str, index: Index, today: Day, slots: tuple[Slot, ...], todays_fixing: float | None, discount: str
) -> Distinct:
    fixings = {} if todays_fixing is None else {name: {today: todays_fixing}}
    instruments, spans = [], []
    for slot in slots:
        swap = (par_swap if slot.kind == "SWAP" else _deposit)(name, index, today, slot.tenors[0])
        # Today's fixing would leave a deposit, or a swap of one fixing, nothing to say about the curve.
        floats_on = any(claims.index_name for claims in outstanding_claims(swap.floating, today, fixings))
        known = fixings if floats_on and slot.kind == "SWAP" else {}
        instruments.append(
            leg_terms(swap.floating, today, known, per_quote=False, discount=discount, projection=OWN)
            + leg_terms(swap.fixed, today, {}, per_quote=True, discount=discount, projection=OWN)
        )
        spans.append(_span(swap.floating + swap.fixed))
    return distinct(today, slots, instruments, spans)


def basis_curve(
    indices: IndexTable, today: Day, quotes: Quotes, own: BasisLeg, other: BasisLeg, other_discount: Curve
) -> Curve:
    """The discount curve on which `own`'s leg of each basis swap is worth what `other`'s is.

    The notionals are equal at today's FX rate, so that rate plays no part.
    """
    others = {own.index_name: own.projection, other.index_name: other.projection, DISCOUNT: other_discount}
    return _curve(_basis_strip(indices, today, tuple(quotes), own.index_name, other.index_name), quotes, others)


@lru_cache(maxsize=64)
def _basis_strip(indices: IndexTable, today: Day, slots: tuple[Slot, ...], own: str, other: str) -> Distinct:
    start = basis_start(indices, today, own, other)
    instruments, spans = [], []
    if (shortest := min((slot.tenors[0] for slot in slots), key=lambda tenor: tenor.years)).years < 0.019:
        raise InvalidError(f"XCCY: {shortest.days}D is too short for a basis swap; the shortest is 1W")
    for slot in slots:
        end, terms, legs = slot.tenors[0].after(start), [], []
        for name, side, sign, discount in ((own, "receive", 1.0, OWN), (other, "pay", -1.0, DISCOUNT)):
            index = indices.index(name)
            leg = XccyLeg(currency=index.currency, notional=1.0, index=name)
            flows = leg.cash_flows(indices, date_of(start), date_of(end), side)
            terms += leg_terms(flows, today, {}, per_quote=False, discount=discount, projection=name)
            if index.currency != "USD":
                edges = schedule(index.calendar, start, end, "1Y")
                spread: list[CashFlows] = [fixed_leg(index, edges, sign, 1.0, index.day_count, index.payment_lag)]
                terms += leg_terms(spread, today, {}, per_quote=True, discount=discount, projection=name)
            legs.append(_span(flows))
        instruments.append(terms)
        spans.append((legs[0][0], max(last for _, last in legs)))
    return distinct(today, slots, instruments, spans)

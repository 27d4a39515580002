"""ORE's LegData, with ORE's defaults for what it leaves out."""

import re
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import QuantLib as ql

from model_state.conventions.calendars import calendar
from model_state.conventions.dates import Day, day_of
from model_state.conventions.indices import IndexTable
from model_state.products.swap import Fee
from model_state.products.terms import require_period
from streams.files.markup.holidays import Roll
from streams.files.markup.legs import Leg, Payment, constant, require_index
from streams.files.markup.nodes import Node
from streams.files.ore.values import DAY_COUNTS, calendar_in, convention_in, date_in, days_in

_RULES = {name: getattr(ql.DateGeneration, name) for name in ("Forward", "Backward", "Zero", "ThirdWednesday")}
_EXCHANGES = "NotionalInitialExchange", "NotionalFinalExchange", "NotionalAmortizingExchange"


class _Schedule(NamedTuple):
    start: date
    end: date
    edges: list[Day]
    calendar: Any


def read_leg(node: Node, indices: IndexTable) -> Leg:
    floats = node["LegType"].one_of({"Fixed": False, "Floating": True})
    start, end, edges, holidays = _schedule(node["ScheduleData"])
    paying = Roll(
        calendar_in(node, "PaymentCalendar", holidays), convention_in(node, "PaymentConvention", ql.Following)
    )
    lag = days_in(found) if (found := node.find("PaymentLag")) else 0
    leg = Leg(
        paid=_paid(node),
        currency=node["Currency"].text,
        start=start,
        end=end,
        edges=edges,
        payments=[paying.advance(edge, lag) for edge in edges[1:]],
        notionals=_by_period(node["Notionals"], "Notional", edges),
        day_count=node["DayCounter"].one_of(DAY_COUNTS),
        rate=0.0 if floats else constant(_by_period(node["FixedLegData"]["Rates"], "Rate", edges), "the fixed rate"),
    )
    if exchanges := node["Notionals"].find("Exchanges"):
        if len(set(leg.notionals)) > 1 and any(exchanges.flag(each) for each in _EXCHANGES):
            exchanges.refuse("an exchange of a notional that changes is not supported")
        initial, final, _ = map(exchanges.flag, _EXCHANGES)
        first, last = paying.adjust(edges[0]), paying.adjust(edges[-1])
        leg = replace(leg, exchanges=(first if initial else None, last if final else None))
    if floats:
        leg = _floating(leg, node["FloatingLegData"], indices)
    node.finish()
    return leg


def read_fees(node: Node) -> list[Payment]:
    """A leg of the type Cashflow."""
    node.ignore("DayCounter")
    sign = -1 if _paid(node) else 1
    amounts = node["CashflowData"]["Cashflow"].all("Amount")
    return [(node["Currency"].text, Fee(amount=sign * each.number, date=date_in(each, "date"))) for each in amounts]


def _paid(node: Node) -> bool:
    return node.flag(node["Payer"].tag)  # It has no default.


def _floating(leg: Leg, node: Node, indices: IndexTable) -> Leg:
    node.never("IsAveraged", "an averaged rate")
    node.never("HasSubPeriods", "a coupon of sub-periods")
    node.never("NakedOption", "a naked option")
    node.flag("LocalCapFloor")  # It qualifies Caps and Floors, which a swap's leg may not have.
    name, index = require_index(node["Index"].text, leg.currency, indices)
    spreads = node.find("Spreads")
    spread = constant(_by_period(spreads, "Spread", leg.edges), "the spread") if spreads else 0.0
    if node.flag("IncludeSpread") and spread:
        node["IncludeSpread"].refuse("a compounded spread is not supported")
    if (gearings := node.find("Gearings")) and set(_by_period(gearings, "Gearing", leg.edges)) != {1}:
        gearings.refuse("a gearing other than 1 is not supported")
    if node.flag("IsInArrears", index.overnight) != index.overnight:
        node["IsInArrears"].refuse(f"{name} fixed in {'advance' if index.overnight else 'arrears'} is not supported")
    for tag in ("Lookback", "RateCutoff", *["FixingDays"] * index.overnight):
        if (days := node.find(tag)) and days_in(days):
            days.refuse(f"a shift of {days.text} in the observed rates is not supported")
    if index.overnight:
        return replace(leg, index=name, rate=spread)
    lag = days_in(days) if (days := node.find("FixingDays")) else index.spot_lag
    fixing = Roll(calendar(index.calendar), ql.Preceding)
    return replace(leg, index=name, rate=spread, fixings=[fixing.advance(edge, -lag) for edge in leg.edges[:-1]])


def _by_period(group: Node, tag: str, edges: list[Day]) -> list[float]:
    """Values go one to a period, and the last one goes on; or each but the first says from what date it holds."""
    nodes, periods = group.all(tag) or [group[tag]], len(edges) - 1
    if not any(each.attribute("startDate") for each in nodes):
        if len(nodes) > periods:
            group.refuse(f"{len(nodes)} values are too many for {periods} periods")
        return [each.number for each in nodes] + [nodes[-1].number] * (periods - len(nodes))
    if nodes[0].attribute("startDate") and day_of(date_in(nodes[0], "startDate")) > edges[0]:
        nodes[0].refuse("the first value starts after the leg does")
    days = [edges[0], *(day_of(date_in(each, "startDate")) for each in nodes[1:])]
    if days != sorted(days):
        group.refuse("the startDate attributes are not in order")
    return [nodes[sum(day <= edge for day in days) - 1].number for edge in edges[:-1]]


def _schedule(node: Node) -> _Schedule:
    found = _listed(dates) if (dates := node.find("Dates")) and not node.find("Rules") else _ruled(node["Rules"])
    if dates and node.find("Rules"):
        node.refuse("Rules together with Dates are not supported")
    if len(found.edges) < 2 or found.edges != sorted(set(found.edges)):
        node.refuse("the dates do not make periods that follow one another")
    return found


def _listed(node: Node) -> _Schedule:
    node.ignore("Tenor", "EndOfMonth")  # With the dates given, they serve only day counts that are refused.
    roll = Roll(calendar_in(node, "Calendar", ql.NullCalendar()), convention_in(node, "Convention", ql.Unadjusted))
    dates = sorted(date_in(each) for each in node["Dates"].all("Date") or [node["Dates"]["Date"]])
    require_period(dates[0], dates[-1])
    return _Schedule(dates[0], dates[-1], [roll.adjust(day_of(when)) for when in dates], roll.calendar)


def _ruled(node: Node) -> _Schedule:
    start, end, tenor = date_in(node["StartDate"]), date_in(node["EndDate"]), node["Tenor"]
    require_period(start, end)
    if not re.fullmatch(r"\d{1,3}[MY]|0D|1T", tenor.text.upper()):
        tenor.refuse(f"{tenor.text!r:.20} is not supported, only months or years")
    holidays = calendar_in(node, "Calendar", ql.NullCalendar())
    convention = convention_in(node, "Convention", ql.ModifiedFollowing)
    stubs = [
        ql.Date(day_of(date_in(each))) if each else ql.Date() for each in map(node.find, ("FirstDate", "LastDate"))
    ]
    terms = (
        ql.Period(tenor.text.upper().replace("1T", "0D")),
        holidays,
        convention,
        convention_in(node, "TermConvention", convention),
        rule.one_of(_RULES) if (rule := node.find("Rule")) else ql.DateGeneration.Forward,
        node.flag("EndOfMonth"),
    )
    try:
        rolled = ql.Schedule(ql.Date(day_of(start)), ql.Date(day_of(end)), *terms, *stubs)
    except RuntimeError as error:
        node.refuse(str(error))
    return _Schedule(start, end, [each.serialNumber() for each in rolled.dates()], holidays)

"""FpML's interest rate streams."""

import re
from dataclasses import replace

from model_state.conventions.dates import DayCount, day_of
from streams.files.fpml.context import Context
from streams.files.fpml.dates import date_in, relative, roll_in
from streams.files.fpml.periods import Periods, months_in, read_payments, read_periods
from streams.files.markup.legs import Leg, constant, require_index
from streams.files.markup.nodes import Node

_DAY_COUNTS: dict[str, DayCount] = {
    "ACT/360": "ACT/360",
    "ACT/365.FIXED": "ACT/365F",
    "30/360": "30/360",
    "30E/360": "30E/360",
    "ACT/ACT.ISDA": "ACT/ACT",
}
_COMPOUNDED = re.compile(r"([A-Z]{3})-(?:WMBA-)?(\w+)-(?:OIS[- ])?COMPOUND", re.IGNORECASE)
_TERM = re.compile(r"([A-Z]{3})-(\w+)(?:-(?:Reuters|Telerate|BBA|Bloomberg|SIDE|NIBR|BBSW))?", re.IGNORECASE)
_FINE_ROUNDING = 6  # Decimals of a rate. ISDA's definitions round every rate to six or seven.


def read_leg(node: Node, context: Context) -> Leg:
    """The caller finishes the node, since a cap has more to read in it."""
    periods = read_periods(node["calculationPeriodDates"], context)
    calculation = node["calculationPeriodAmount"]["calculation"]
    calculation.ignore("compoundingMethod")  # Each payment has just one period.
    if calculation.find("fxLinkedNotionalSchedule"):
        calculation.refuse("fxLinkedNotionalSchedule, a notional that resets, is not supported")
    notionals = calculation["notionalSchedule"]["notionalStepSchedule"]
    floating = calculation.find("floatingRateCalculation")
    leg = Leg(
        paid=context.we_pay(node),
        currency=notionals["currency"].text,
        start=periods.unadjusted[0],
        end=periods.unadjusted[-1],
        edges=periods.edges,
        payments=read_payments(node["paymentDates"], periods, context),
        notionals=_by_period(notionals, periods),
        day_count=calculation["dayCountFraction"].one_of(_DAY_COUNTS),
        rate=0.0 if floating else level(calculation["fixedRateSchedule"]),
    )
    if exchanges := node.find("principalExchanges"):
        initial, final, between = (exchanges.flag(f"{each}Exchange") for each in ("initial", "final", "intermediate"))
        if len(set(leg.notionals)) > 1 and (initial or final or between):
            exchanges.refuse("an exchange of a notional that changes is not supported")
        paying = roll_in(node["paymentDates"]["paymentDatesAdjustments"], context)
        first, last = paying.adjust(leg.edges[0]), paying.adjust(leg.edges[-1])
        leg = replace(leg, exchanges=(first if initial else None, last if final else None))
    if (cash_flows := node.find("cashflows")) and not cash_flows.flag("cashflowsMatchParameters"):
        cash_flows.refuse("cash flows that do not follow from the stream's terms are not supported")
    node.ignore("cashflows")
    return _floating(leg, node, floating, periods, context) if floating else leg


def level(schedule: Node) -> float:
    """The value of a schedule that must not step."""
    steps = schedule.all("step")
    for step in steps:
        step.ignore("stepDate")
    return constant([schedule["initialValue"].number, *(step["stepValue"].number for step in steps)], schedule.tag)


def _by_period(schedule: Node, periods: Periods) -> list[float]:
    steps = sorted((day_of(date_in(each["stepDate"])), each["stepValue"].number) for each in schedule.all("step"))
    values = [schedule["initialValue"].number, *(value for _, value in steps)]
    # A step should be dated on its period's unadjusted start, but some are on the adjusted one.
    starts = map(max, map(day_of, periods.unadjusted[:-1]), periods.edges[:-1])
    return [values[sum(day <= start for day, _ in steps)] for start in starts]


def _floating(leg: Leg, stream: Node, rate: Node, periods: Periods, context: Context) -> Leg:
    written = _index_name(rate)
    name, index = require_index(written, leg.currency, context.matcher.indices)
    rate.only("negativeInterestRateTreatment", "NegativeInterestRateMethod")
    if (multiplier := rate.find("floatingRateMultiplierSchedule")) and level(multiplier) != 1:
        multiplier.refuse("a multiplier other than 1 is not supported")
    if (rounding := rate.find("finalRateRounding")) and rounding["precision"].whole >= _FINE_ROUNDING:
        rounding.ignore("roundingDirection")
    if stubs := stream.find("stubCalculationPeriodAmount"):
        stubs.ignore("calculationPeriodDatesReference")
        for stub in stubs.all("initialStub"):
            if [_index_name(each) for each in stub.all("floatingRate")] != [written]:
                stub.refuse("a stub with a rate of its own, or an interpolated one, is not supported")
    leg = replace(leg, index=name, rate=level(spread) if (spread := rate.find("spreadSchedule")) else 0.0)

    resets = stream["resetDates"]
    resets.ignore("calculationPeriodDatesReference")
    resets.only("resetRelativeTo", "CalculationPeriodEndDate" if index.overnight else "CalculationPeriodStartDate")
    if months_in(resets["resetFrequency"]) != periods.months:
        resets["resetFrequency"].refuse("several resets in one period are not supported")
    roll, offset = roll_in(resets["resetDatesAdjustments"], context), resets["fixingDates"]
    fixings = relative(offset, context, [roll.adjust(edge) for edge in periods.edges[:-1]])
    if not index.overnight:
        return replace(leg, fixings=fixings)
    if offset["periodMultiplier"].whole:
        offset.refuse("a shift in the observed overnight rates is not supported")
    return leg


def _index_name(rate: Node) -> str:
    """Without its source, and with its tenor: EUR-EURIBOR-6M."""
    written, tenor = rate["floatingRateIndex"], rate.find("indexTenor")
    if match := _COMPOUNDED.fullmatch(written.text):
        rate.ignore("indexTenor")
        return f"{match[1]}-{match[2]}"
    if not (match := _TERM.fullmatch(written.text)) or not tenor or tenor["period"].text == "D":
        written.refuse(f"{written.text!r:.60} is not supported, only a compounded overnight rate or a term rate")
    return f"{match[1]}-{match[2]}-{months_in(tenor)}M"

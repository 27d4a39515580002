"""A stream's calculation periods and payment dates."""

from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from model_state.conventions.dates import Day, day_of
from model_state.products.terms import require_period
from streams.files.fpml.context import Context
from streams.files.fpml.dates import adjustments_of, date_in, roll_in, shifted
from streams.files.markup.holidays import Roll
from streams.files.markup.nodes import Node

WHOLE_TERM = 0
_ROLL_DAYS = {"EOM": 31, "IMM": 0, "NONE": None} | {str(day): day for day in range(1, 31)}


class Periods(NamedTuple):
    months: int
    unadjusted: list[date]
    edges: list[Day]


def months_in(frequency: Node) -> int:
    return frequency["periodMultiplier"].whole * frequency["period"].one_of({"M": 1, "Y": 12, "T": WHOLE_TERM})


def read_periods(node: Node, context: Context) -> Periods:
    first, last = node["effectiveDate"], node["terminationDate"]
    start, end = date_in(first["unadjustedDate"]), date_in(last["unadjustedDate"])
    require_period(start, end)
    roll = roll_in(node["calculationPeriodDatesAdjustments"], context)
    frequency = node["calculationPeriodFrequency"]
    months, roll_day = months_in(frequency), frequency["rollConvention"].one_of(_ROLL_DAYS)
    if months < 0:
        frequency.refuse("it must be positive")
    inner = _inner_dates(node, start, end, months, roll_day, roll) if months else []
    edges = [
        adjustments_of(first, context).adjust(day_of(start)),
        *(roll.adjust(day_of(when)) for when in inner),
        adjustments_of(last, context).adjust(day_of(end)),
    ]
    return Periods(months, [start, *inner, end], edges)


def _inner_dates(node: Node, start: date, end: date, months: int, roll_day: int | None, roll: Roll) -> list[date]:
    node.only("stubPeriodType", "ShortInitial")
    first = date_in(found) if (found := node.find("firstRegularPeriodStartDate")) else start
    last = date_in(found) if (found := node.find("lastRegularPeriodEndDate")) else end
    if not start <= first <= last <= end:
        node.refuse("the regular periods are not between the effective and termination dates")
    day = last.day if roll_day is None else roll_day
    regular = [_in_month(month, day) for month in range(_month(last), _month(first) - 1, -months)][::-1]
    starts_on_roll = roll.adjust_date(regular[0]) == roll.adjust_date(first)
    may_have_stub = first == start and node.find("stubPeriodType")
    if roll.adjust_date(regular[-1]) != roll.adjust_date(last) or not (starts_on_roll or may_have_stub):
        node.refuse(f"periods of {months} months on its rollConvention do not lead from {first} to {last}")
    between = [when for when in regular[starts_on_roll:-1] if when > first]
    return sorted({first, *between, last} - {start, end})


def _month(when: date) -> int:
    return 12 * when.year + when.month - 1


def _in_month(month: int, day: int) -> date:
    """Day zero is the third Wednesday."""
    first = date(month // 12, month % 12 + 1, 1)
    if day == 0:
        return first + timedelta(14 + (2 - first.weekday()) % 7)
    return first.replace(day=min(day, monthrange(first.year, first.month)[1]))


def read_payments(node: Node, periods: Periods, context: Context) -> list[Day]:
    node.ignore("calculationPeriodDatesReference")
    node.only("payRelativeTo", "CalculationPeriodEndDate")
    if months_in(node["paymentFrequency"]) != periods.months:
        node["paymentFrequency"].refuse("several calculation periods in one payment are not supported")
    roll = roll_in(node["paymentDatesAdjustments"], context)
    offset = node.find("paymentDaysOffset")
    if offset:
        days = shifted(offset, roll, periods.edges[1:])
    else:
        days = [roll.adjust(day_of(when)) for when in periods.unadjusted[1:]]
    for tag, places in (("firstPaymentDate", slice(1)), ("lastRegularPaymentDate", slice(-2, None))):
        possible = [*map(day_of, periods.unadjusted[1:][places]), *days[places]]
        if (stated := node.find(tag)) and day_of(date_in(stated)) not in possible:
            stated.refuse("several calculation periods in one payment are not supported")
    return days

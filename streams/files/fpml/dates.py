"""FpML's dates: plain, adjustable, and relative to another."""

import re
from datetime import date

import QuantLib as ql

from model_state.conventions.dates import Day, date_of, day_of
from model_state.products.terms import require_date
from streams.files.fpml.context import Context
from streams.files.markup.holidays import Roll, calendar_of
from streams.files.markup.nodes import Node

_CONVENTIONS = {
    "NONE": ql.Unadjusted,
    "NotApplicable": ql.Unadjusted,
    "FOLLOWING": ql.Following,
    "MODFOLLOWING": ql.ModifiedFollowing,
    "PRECEDING": ql.Preceding,
    "MODPRECEDING": ql.ModifiedPreceding,
}


def date_in(node: Node) -> date:
    try:
        when = date.fromisoformat(re.sub(r"(Z|[-+]\d\d:\d\d)$", "", node.text))  # XML's dates may have a time zone.
    except ValueError:
        node.refuse(f"{node.text!r:.40} is not a date")
    require_date(node.path, when)
    return when


def roll_in(node: Node, context: Context) -> Roll:
    convention = node["businessDayConvention"].one_of(_CONVENTIONS)
    reference = node.find("businessCentersReference")
    centres = context.follow(reference) if reference else node.find("businessCenters")
    names = [each.text for each in centres.all("businessCenter")] if centres else []
    if not names and convention != ql.Unadjusted:
        node.refuse("it adjusts dates, but names no business centre")
    return Roll(calendar_of(names or ["WeekendsOnly"]), convention)


def adjustments_of(node: Node, context: Context) -> Roll:
    node.ignore("adjustedDate")  # It follows from the rest.
    reference = node.find("dateAdjustmentsReference")
    return roll_in(context.follow(reference) if reference else node["dateAdjustments"], context)


def adjusted(node: Node, context: Context) -> date:
    """An adjustable date, which some elements wrap in `adjustableDate`."""
    node = node.find("adjustableDate") or node
    if not node.find("unadjustedDate"):
        return date_in(node["adjustedDate"])
    return adjustments_of(node, context).adjust_date(date_in(node["unadjustedDate"]))


def shifted(offset: Node, roll: Roll, days: list[Day]) -> list[Day]:
    offset["period"].one_of({"D": None})
    count, kind = offset["periodMultiplier"].whole, offset.find("dayType")
    if kind and kind.one_of({"Business": True, "ExchangeBusiness": True, "CurrencyBusiness": True, "Calendar": False}):
        return [roll.advance(day, count) for day in days]
    return [roll.adjust(day + count) for day in days]


def relative(offset: Node, context: Context, days: list[Day]) -> list[Day]:
    """The caller knows from the element's place what it is relative to."""
    offset.ignore("dateRelativeTo", "adjustedDate")
    return shifted(offset, roll_in(offset, context), days)


def require_paid_on(expiry: date, node: Node, context: Context) -> None:
    """`node` is a date of settlement, in any of the three forms."""
    if offset := node.find("relativeDate"):
        paid = date_of(relative(offset, context, [day_of(expiry)])[0])
    elif dates := node.find("adjustableDates"):
        paid = adjusted(dates, context)
    else:
        paid = date_in(node) if node.text else adjusted(node, context)
    cause = "a settlement lag is not supported"
    context.matcher.tolerance.compare(f"{node.path}: it settles", [day_of(paid)], [day_of(expiry)], cause)

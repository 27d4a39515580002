"""ORE's spellings of dates, periods and conventions."""

import re
from datetime import date
from typing import Any

import QuantLib as ql

from model_state.conventions.dates import DayCount
from model_state.errors import InvalidError
from model_state.products.terms import require_date
from streams.files.markup.holidays import calendar_of
from streams.files.markup.nodes import Node

CONVENTIONS = {
    spelling: convention
    for convention, spellings in [
        (ql.Following, "F,Following"),
        (ql.ModifiedFollowing, "MF,ModifiedFollowing,Modified Following,MODIFIEDF,MODFOLLOWING"),
        (ql.Preceding, "P,Preceding"),
        (ql.ModifiedPreceding, "MP,ModifiedPreceding,Modified Preceding,MODIFIEDP"),
        (ql.Unadjusted, "U,Unadjusted,INDIFF,NONE"),
    ]
    for spelling in spellings.split(",")
}
_DAY_COUNTS: dict[DayCount, str] = {
    "ACT/360": "A360,Actual/360",
    "ACT/365F": "A365,A365F,ACT/365,ACT/365.FIXED,Actual/365 (Fixed)",
    "30/360": "T360,30/360 (Bond Basis)",
    "30E/360": "30E/360 (Eurobond Basis)",
    "ACT/ACT": "ActActISDA,ACT/ACT.ISDA,Actual/Actual (ISDA),ActualActual (ISDA)",
}
DAY_COUNTS = {spelling: ours for ours, others in _DAY_COUNTS.items() for spelling in (ours, *others.split(","))}

_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.]?(?P<month>\d\d)[-/.]?(?P<day>\d\d)")
_DAY_FIRST = re.compile(r"(?P<day>\d\d)[-/.](?P<month>\d\d)[-/.](?P<year>\d{4})")  # ORE never puts the month first.


def parse_date(text: str) -> date:
    match = _YEAR_FIRST.fullmatch(text) or _DAY_FIRST.fullmatch(text)
    try:
        when = date(int(match["year"]), int(match["month"]), int(match["day"])) if match else None
    except ValueError:
        when = None
    if when is None:
        raise InvalidError(f"{text!r:.40} is not a date; write it like 2027-03-31")
    require_date("date", when)
    return when


def date_in(node: Node, attribute: str = "") -> date:
    try:
        return parse_date(node.attribute(attribute) if attribute else node.text)
    except InvalidError as error:
        node.refuse(str(error))


def days_in(node: Node) -> int:
    """Of a period in days or weeks. A bare number is days."""
    if not (match := re.fullmatch(r"(-?\d{1,3})([DW]?)", node.text.upper())):
        node.refuse(f"{node.text!r:.40} is not supported, only a number of days or weeks")
    return int(match[1]) * (7 if match[2] == "W" else 1)


def convention_in(parent: Node, tag: str, default: int) -> int:
    return int(node.one_of(CONVENTIONS)) if (node := parent.find(tag)) else default


def calendar_in(parent: Node, tag: str, default: Any) -> Any:
    return calendar_of(node.text.split(",")) if (node := parent.find(tag)) else default

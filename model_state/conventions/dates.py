"""Tenors, schedules and day counts. They follow QuantLib's, and are tested against them.

A `Day` is a date's serial number, so that schedules are integer arrays. QuantLib's evaluation date is never used.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
import QuantLib as ql

from model_state.conventions.calendars import MONTH_STARTS, business_days, month_of
from model_state.conventions.calendars import calendar as calendar
from model_state.errors import InvalidError
from model_state.numerics.arrays import Floats, Ints

Day: TypeAlias = int
DayCount: TypeAlias = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
Frequency: TypeAlias = Literal["1M", "3M", "6M", "12M", "1Y"]

DAYS_A_YEAR = 365.0  # Model time is ACT/365F.
LONGEST_YEARS = 100
FIRST_DATE, LAST_DATE = date(1950, 1, 1), date(2195, 12, 31)  # Inside QuantLib's range, with room for lags.
_SERIAL_ZERO = date(1899, 12, 30).toordinal()

DAYS_IN_YEAR = {"ACT/360": 360.0, "ACT/365F": 365.0}
MONTHS = {"1M": 1, "3M": 3, "6M": 6, "12M": 12, "1Y": 12}
_MONTH_ENDS, _YEAR_STARTS = MONTH_STARTS[1:] - 1, MONTH_STARTS[::12]


def day_of(when: date) -> Day:
    return when.toordinal() - _SERIAL_ZERO


def date_of(day: Day) -> date:
    return date.fromordinal(int(day) + _SERIAL_ZERO)


class Tenor(NamedTuple):
    """A length of time in one spelling: 12M equals 1Y, and 7D equals 1W. One of the two fields is zero."""

    months: int
    days: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([1-9][0-9]{0,4})([DWMY])", text)
        if not match:
            raise InvalidError(f"{text!r} is not a tenor; write it like 1W, 6M or 10Y")
        count, unit = int(match[1]), match[2]
        tenor = cls(count * {"M": 1, "Y": 12}.get(unit, 0), count * {"D": 1, "W": 7}.get(unit, 0))
        if tenor.years > LONGEST_YEARS:
            raise InvalidError(f"{text} is longer than the limit of {LONGEST_YEARS}Y")
        return tenor

    @property
    def years(self) -> float:
        """Roughly; good for ordering."""
        return self.months / 12 + self.days / 365.25

    def after(self, day: Day, times: int = 1) -> Day:
        """Unadjusted. A month end that does not exist becomes the last one that does."""
        if self.days:
            return day + times * self.days
        month, into = _month_and_offset(day)
        month += times * self.months
        if not 0 <= month < len(_MONTH_ENDS):
            raise InvalidError(f"{times * self.months} months from {date_of(day)} is outside the calendars")
        return int(min(MONTH_STARTS[month] + into, _MONTH_ENDS[month]))


def _month_and_offset(day: Day) -> tuple[int, int]:
    """Its month's place in `MONTH_STARTS`, and the days since the first."""
    when = date_of(day)
    return 12 * (when.year - 1900) + when.month - 1, when.day - 1


def anniversaries(day: Day, first: int, last: int, step: int = 1) -> Ints:
    """`day` moved by each `step` of months from `first` to `last`, as `Tenor.after` moves it."""
    month, into = _month_and_offset(day)
    months = slice(month + first, month + last + 1, step)
    return np.minimum(MONTH_STARTS[months] + into, _MONTH_ENDS[months])


def is_business_day(calendar_name: str, day: Day) -> bool:
    return modified_following(calendar_name, day) == day


def modified_following(calendar_name: str, day: Day) -> Day:
    return business_days(calendar_name).covering(day, day).rolled.item(day)


@lru_cache(maxsize=1 << 10)
def advance(calendar_name: str, day: Day, count: int) -> Day:
    """By `count` business days. With none to move, a holiday rolls to the following business day."""
    table = business_days(calendar_name)
    if count == 0:
        day, count = day - 1, 1
    for _ in range(abs(count)):
        day = (table.covering(day, day).after if count > 0 else table.covering(day, day).before).item(day)
    return day


def advance_all(calendar_name: str, days: Ints, lag: int) -> Ints:
    """`days` are business days already, and rising."""
    if lag and len(days):
        table = business_days(calendar_name).covering(days.item(0), days.item(-1))
        for _ in range(abs(lag)):
            days = (table.after if lag > 0 else table.before)[days]
    return days


def require_accrual(calendar_name: str, start: Day, end: Day) -> None:
    if modified_following(calendar_name, end) <= modified_following(calendar_name, start):
        raise InvalidError(f"end: {date_of(end)} leaves no business day to accrue after the start, {date_of(start)}")


@lru_cache(maxsize=1 << 10)
def schedule(calendar_name: str, start: Day, end: Day, frequency: Frequency, end_of_month: bool = False) -> Ints:
    """The edges of the accrual periods: rolled backward from `end`, modified following, any stub short and first."""
    require_accrual(calendar_name, start, end)
    if end_of_month:
        rule = ql.ModifiedFollowing
        terms = ql.Period(frequency), calendar(calendar_name), rule, rule, ql.DateGeneration.Backward, True
        rolled = ql.Schedule(ql.Date(start), ql.Date(end), *terms)
        return np.array(sorted({edge.serialNumber() for edge in rolled.dates()}))
    step = MONTHS[frequency]
    periods = (_month_and_offset(end)[0] - _month_and_offset(start)[0]) // step + 1
    edges = anniversaries(end, -periods * step, 0, step)
    edges[0], edges[1] = start, max(start, edges[1])  # The second may be in the start's own month.
    edges = business_days(calendar_name).covering(start, end).rolled[edges]
    return edges[1:] if edges[0] == edges[1] else edges


def year_fractions(day_count: DayCount, edges: Ints) -> Floats:
    """The length of each period between consecutive `edges`. 30/360 is the bond basis, and ACT/ACT is ISDA's."""
    if day_count in DAYS_IN_YEAR:
        return (edges[1:] - edges[:-1]) / DAYS_IN_YEAR[day_count]
    months = month_of(edges)
    if day_count == "ACT/ACT":
        years = months // 12
        elapsed = (edges - _YEAR_STARTS[years]) / (_YEAR_STARTS[years + 1] - _YEAR_STARTS[years])
        return np.asarray(np.diff(years) + np.diff(elapsed))
    into = edges - MONTH_STARTS[months]  # The 31st is 30.
    counted = 30 * months + np.minimum(into, 29)
    days = counted[1:] - counted[:-1]
    if day_count == "30/360":
        days += (into[1:] == 30) & (into[:-1] < 29)
    return np.asarray(days / 360)

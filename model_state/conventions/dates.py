"""Tenors, calendars, schedules and day counts, over QuantLib.

A `Day` is a date's serial number, so that schedules are integer arrays. QuantLib's evaluation date is never used.
"""

import re
from datetime import date
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
import QuantLib as ql

from model_state.arrays import Floats, Ints
from model_state.errors import InvalidError

Day: TypeAlias = int
DayCount: TypeAlias = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
Frequency: TypeAlias = Literal["1M", "3M", "6M", "12M", "1Y"]

DAYS_A_YEAR = 365.0  # Model time is ACT/365F.
LONGEST_YEARS = 100
FIRST_DATE, LAST_DATE = date(1950, 1, 1), date(2195, 12, 31)  # Inside QuantLib's range, with room for lags.
_SERIAL_ZERO = date(1899, 12, 30).toordinal()

_NAMED_CALENDARS = {
    "US-SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "US-FED": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "UK": ql.UnitedKingdom,
}
_DAY_COUNTERS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
_DAYS_IN_YEAR = {"ACT/360": 360.0, "ACT/365F": 365.0}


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
        return int((ql.Date(day) + ql.Period(times * self.months, ql.Months)).serialNumber())


@cache
def calendar(name: str) -> Any:
    """One of the short names above or a QuantLib calendar's class name; `+` joins calendars."""
    first, _, rest = name.partition("+")
    if rest:
        return ql.JointCalendar(calendar(first), calendar(rest))
    try:
        found = _NAMED_CALENDARS[name]() if name in _NAMED_CALENDARS else getattr(ql, name)()
    except (AttributeError, TypeError):
        found = None
    if not isinstance(found, ql.Calendar):
        raise InvalidError(
            f"{name!r} is not a calendar; use {', '.join(_NAMED_CALENDARS)} or a QuantLib name such as TARGET or Sweden"
        )
    return found


def is_business_day(calendar_name: str, day: Day) -> bool:
    return bool(calendar(calendar_name).isBusinessDay(ql.Date(day)))


def modified_following(calendar_name: str, day: Day) -> Day:
    return int(calendar(calendar_name).adjust(ql.Date(day), ql.ModifiedFollowing).serialNumber())


@lru_cache(maxsize=1 << 18)
def advance(calendar_name: str, day: Day, business_days: int) -> Day:
    """With no days to move, a holiday rolls to the following business day."""
    return int(calendar(calendar_name).advance(ql.Date(day), business_days, ql.Days).serialNumber())


def advance_all(calendar_name: str, days: Ints, business_days: int) -> Ints:
    """`days` are business days already."""
    if business_days == 0:
        return days
    return np.array([advance(calendar_name, day, business_days) for day in days.tolist()])


@lru_cache(maxsize=1 << 14)
def schedule(calendar_name: str, start: Day, end: Day, frequency: Frequency, end_of_month: bool = False) -> Ints:
    """The edges of the accrual periods: rolled backward from `end`, modified following, any stub short and first."""
    if modified_following(calendar_name, start) >= modified_following(calendar_name, end):
        raise InvalidError(f"end: {date_of(end)} leaves no business day to accrue after the start, {date_of(start)}")
    rule = ql.ModifiedFollowing
    step, holidays = ql.Period(frequency), calendar(calendar_name)
    rolled = ql.Schedule(
        ql.Date(start), ql.Date(end), step, holidays, rule, rule, ql.DateGeneration.Backward, end_of_month
    )
    return np.array(sorted({edge.serialNumber() for edge in rolled.dates()}))


def year_fractions(day_count: DayCount, edges: Ints) -> Floats:
    """The length of each period between consecutive `edges`."""
    if day_count in _DAYS_IN_YEAR:
        return np.diff(edges) / _DAYS_IN_YEAR[day_count]
    dates = [ql.Date(day) for day in edges.tolist()]
    return np.array(list(map(_DAY_COUNTERS[day_count].yearFraction, dates, dates[1:])))

"""QuantLib's holidays as tables, so that a whole schedule moves in one look-up."""

from functools import cache
from typing import Any

import numpy as np
import QuantLib as ql

from model_state.errors import InvalidError
from model_state.numerics.arrays import Ints

_NAMED = {
    "US-SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "US-FED": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "UK": ql.UnitedKingdom,
}
_CLOSED_AT_WEEKENDS = {*_NAMED, "TARGET", "Japan", "Switzerland", "Canada", "WeekendsOnly"}

MONTH_STARTS: Ints = (np.arange("1900-01", "2200-02", dtype="M8[M]") - np.datetime64("1899-12-30")).astype(np.int64)
"""The serial number of each month's first day, from January 1900."""

_MARGIN = 62  # Days: more than any roll or lag spans.
_FIRST, _LAST = ql.Date.minDate().serialNumber() + _MARGIN, ql.Date.maxDate().serialNumber() - _MARGIN - 1
_BLOCK = 1024  # Days that are filled at a time.


@cache
def calendar(name: str) -> Any:
    """One of the short names above or a QuantLib calendar's class name; `+` joins calendars."""
    first, _, rest = name.partition("+")
    if rest:
        return ql.JointCalendar(calendar(first), calendar(rest))
    try:
        found = _NAMED[name]() if name in _NAMED else getattr(ql, name)()
    except (AttributeError, TypeError):
        found = None
    if not isinstance(found, ql.Calendar):
        raise InvalidError(
            f"{name!r} is not a calendar; use {', '.join(_NAMED)} or a QuantLib name such as TARGET or Sweden"
        )
    return found


def month_of(days: Ints) -> Ints:
    """Places in `MONTH_STARTS`."""
    return MONTH_STARTS.searchsorted(days, side="right") - 1


class BusinessDays:
    """Tables by serial number. QuantLib is asked only about the years in use, so call `covering` first."""

    def __init__(self, name: str) -> None:
        self._name, self._filled = name, (0, 0)
        self.after: Ints = np.zeros(_LAST, np.int64)  # The next business day.
        self.before: Ints = np.zeros(_LAST, np.int64)  # The previous one.
        self.rolled: Ints = np.zeros(_LAST, np.int64)  # Modified following.

    def covering(self, first: int, last: int) -> "BusinessDays":
        """Itself, good from `first` to `last` and for a lag beyond each."""
        low, high = self._filled
        if not low + _MARGIN <= first <= last < high - _MARGIN:
            if not _FIRST + _MARGIN <= first <= last < _LAST - _MARGIN:
                raise InvalidError("a date is outside the calendars, which run from mid-1901 to mid-2199")
            start = max((int(first) - _MARGIN) // _BLOCK * _BLOCK, _FIRST)
            stop = min(((int(last) + _MARGIN) // _BLOCK + 1) * _BLOCK, _LAST)
            for gap in ((start, low), (high, stop)) if high else ((start, stop),):
                if gap[0] < gap[1]:
                    self._fill(*gap)
            self._filled = min(start, low or start), max(stop, high)
        return self

    def _fill(self, start: int, stop: int) -> None:
        days, business = np.arange(start, stop), self._between(start - _MARGIN, stop + _MARGIN)
        place = business.searchsorted(days)
        following, before = business[place], business[place - 1]
        self.after[start:stop], self.before[start:stop] = business[place + (following == days)], before
        self.rolled[start:stop] = np.where(following < MONTH_STARTS[month_of(days) + 1], following, before)

    def _between(self, first: int, last: int) -> Ints:
        source, span = calendar(self._name), (ql.Date(first), ql.Date(last))
        if not _CLOSED_AT_WEEKENDS.issuperset(self._name.split("+")):
            return np.array([day.serialNumber() for day in source.businessDayList(*span)], dtype=np.int64)
        days = np.arange(first, last + 1)
        is_open = days % 7 > 1  # Serial number zero is a Saturday.
        is_open[[day.serialNumber() - first for day in source.holidayList(*span)]] = False
        return days[is_open]


business_days = cache(BusinessDays)

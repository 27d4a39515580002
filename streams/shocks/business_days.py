"""The days that a horizon is counted in."""

from datetime import date, timedelta

import QuantLib as ql

from model_state.conventions.dates import calendar
from model_state.conventions.indices import IndexTable
from streams.shocks.names import Levels, currencies_of


def business_days(levels: Levels, indices: IndexTable) -> list[date]:
    """Weekdays, but for those with no data that are holidays in all the currencies.

    Counting rows instead would stretch a move across a gap. This way no move is longer than the horizon in any market.
    """
    observed = {day for series in levels.values() for day in series}
    currencies = {currency for name in levels for currency in currencies_of(name)}
    known = currencies <= set(indices.currencies)
    calendars = [calendar(indices.index(indices.overnight(currency)).calendar) for currency in currencies if known]

    def holiday(day: date) -> bool:
        if not calendars or not ql.Date.minDate().year() <= day.year <= ql.Date.maxDate().year():
            return False
        return all(each.isHoliday(ql.Date(day.day, day.month, day.year)) for each in calendars)

    first, last = min(observed), max(observed)
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    return [day for day in days if day in observed or (day.weekday() < 5 and not holiday(day))]

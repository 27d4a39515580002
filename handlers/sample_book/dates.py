"""The generated book's valuation date, and business days around it."""

from datetime import date, timedelta

import QuantLib as ql

AS_OF = date(2026, 12, 18)

_CALENDARS = {"EUR": ql.TARGET(), "USD": ql.UnitedStates(ql.UnitedStates.SOFR), "GBP": ql.UnitedKingdom()}


def is_business_day(day: date, *currencies: str) -> bool:
    return all(_CALENDARS[currency].isBusinessDay(ql.Date(day.day, day.month, day.year)) for currency in currencies)


def following(day: date, *currencies: str) -> date:
    """The first day, from `day` on, that is a business day in all the currencies."""
    while not is_business_day(day, *currencies):
        day += timedelta(days=1)
    return day


def spot_date(*currencies: str) -> date:
    """Two business days from now; sterling alone trades for the same day."""
    day = AS_OF
    for _ in range(0 if currencies == ("GBP",) else 2):
        day = following(day + timedelta(days=1), *currencies)
    return day


def add_months(day: date, months: int) -> date:
    later = ql.Date(day.day, day.month, day.year) + ql.Period(months, ql.Months)
    return date(later.year(), later.month(), later.dayOfMonth())

"""Our tables and arithmetic give QuantLib's dates and year fractions."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from model_state.conventions import dates
from model_state.conventions.calendars import BusinessDays, calendar
from model_state.errors import InvalidError

# The last two have other weekends, or had.
CALENDARS = [
    "TARGET",
    "US-SOFR",
    "US-FED",
    "UK",
    "Japan",
    "Switzerland",
    "Canada",
    "WeekendsOnly",
    "TARGET+UK",
    "Israel",
    "SaudiArabia",
]
FIRST, LAST = dates.day_of(dates.FIRST_DATE), dates.day_of(dates.LAST_DATE)
NEAR = dates.day_of(date(2010, 1, 1)), dates.day_of(date(2050, 1, 1))


def near_month_ends(random, count):
    """Half are within a few days of a month's end, where the rules differ."""
    days = random.integers(*NEAR, count)
    ends = np.array([ql.Date.endOfMonth(ql.Date(day)).serialNumber() for day in days.tolist()])
    return np.where(random.random(count) < 0.5, days, ends + random.integers(-3, 3, count))


@pytest.mark.parametrize("name", CALENDARS)
def test_days_roll_and_advance_as_in_quantlib(name):
    random, oracle = np.random.default_rng(1), calendar(name)
    for day in [*near_month_ends(random, 400).tolist(), *([FIRST, LAST] if name == "TARGET" else [])]:
        count, when = int(random.integers(-5, 6)), ql.Date(day)
        assert dates.is_business_day(name, day) == oracle.isBusinessDay(when)
        assert dates.modified_following(name, day) == oracle.adjust(when, ql.ModifiedFollowing).serialNumber()
        assert dates.advance(name, day, count) == oracle.advance(when, count, ql.Days).serialNumber()
        rolled = dates.modified_following(name, day)
        assert dates.advance_all(name, np.array([rolled]), count).tolist() == [dates.advance(name, rolled, count)]


def test_tables_do_not_depend_on_the_order_in_which_they_were_filled():
    whole, pieces = BusinessDays("UK").covering(*NEAR), BusinessDays("UK")
    for day in sum(NEAR) // 2, NEAR[0] + 3000, NEAR[1], NEAR[0]:
        pieces.covering(day, day)
    for table in "after", "before", "rolled":
        np.testing.assert_array_equal(getattr(pieces, table), getattr(whole, table))


@pytest.mark.parametrize("name", ["TARGET", "US-SOFR", "Japan", "Israel"])
def test_schedules_are_quantlibs(name):
    random, rule = np.random.default_rng(2), ql.ModifiedFollowing
    for start in near_month_ends(random, 500).tolist():
        months = int(random.choice([0, 1, 3, 6, 12, 24, 60, random.integers(100)]))
        end = max(
            (ql.Date(start) + ql.Period(months, ql.Months)).serialNumber() + int(random.integers(-4, 5)), start + 1
        )
        frequency = str(random.choice(list(dates.MONTHS)))
        if dates.modified_following(name, start) == dates.modified_following(name, end):
            with pytest.raises(InvalidError, match="no business day"):
                dates.schedule(name, start, end, frequency)
            continue
        terms = ql.Period(frequency), calendar(name), rule, rule, ql.DateGeneration.Backward, False
        expected = sorted({day.serialNumber() for day in ql.Schedule(ql.Date(start), ql.Date(end), *terms).dates()})
        assert dates.schedule(name, start, end, frequency).tolist() == expected


def test_months_are_added_as_in_quantlib():
    random = np.random.default_rng(3)
    for day in near_month_ends(random, 500).tolist():
        months = int(random.integers(1, 1200))
        expected = (ql.Date(day) + ql.Period(months, ql.Months)).serialNumber()
        assert dates.Tenor(months, 0).after(day) == dates.anniversaries(day, 0, months)[-1] == expected


@pytest.mark.parametrize(
    ("day_count", "oracle"),
    [
        ("ACT/360", ql.Actual360()),
        ("ACT/365F", ql.Actual365Fixed()),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_year_fractions_are_quantlibs(day_count, oracle):
    for count in 30, 1500:
        edges = np.unique(near_month_ends(np.random.default_rng(4), count))
        days = list(map(ql.Date, edges.tolist()))
        expected = list(map(oracle.yearFraction, days, days[1:]))
        np.testing.assert_allclose(dates.year_fractions(day_count, edges), expected, rtol=0, atol=1e-14)

"""Cells as dates. The order of day and month is settled once, for the whole table."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from streams.errors import CannotRunError

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTH_NUMBERS = {"mrz": 3} | {
    spelling: number
    for names in _MONTHS
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3], name[:4], name[:5])
    if spelling != "jui"  # June or July.
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = r"(?:(?:T|,? )\d{1,2}:\d\d[\d:.]*(?:\s?[AP]M)?(?: ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d))?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_NAME = r"(?P<month>[a-zäéû]{3,10})\.?"
_SPELLINGS = [
    re.compile(_WEEKDAY + pattern + _TIME, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?{_YEAR}",
        rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[- ]{_DAY},?[- ]{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]
_FIRST_SHORT_YEAR_OF_HISTORY = 1950
_FIRST_SHORT_YEAR = 1980  # Where dates may be far ahead.

DAY_ZERO = date(1899, 12, 30)  # Of most spreadsheets.
DAY_NUMBER = re.compile(r"[3-7]\d{4}(?:[.,]0+)?")  # A spreadsheet's, from 1982 to 2119.


def looks_like_date(text: str) -> bool:
    return _fields(text) is not None


def date_order(cells: Iterable[tuple[str, str]], stated: str | None) -> str | None:
    """dmy or mdy, as the (cell, place) pairs show it, or else as stated. None if it makes no difference."""
    numeric = [
        (int(fields["first"]), int(fields["second"]), text, place)
        for text, place in cells
        if (fields := _fields(text)) and "first" in fields
    ]
    day_first = next((row for row in numeric if 31 >= row[0] > 12 >= row[1]), None)
    month_first = next((row for row in numeric if 31 >= row[1] > 12 >= row[0]), None)
    if day_first and month_first:
        raise CannotRunError(
            f"{day_first[3]}: {day_first[2]} has the day first, but {month_first[2]} at {month_first[3]} has the month "
            "first; spell all dates alike"
        )
    order = "dmy" if day_first else "mdy" if month_first else stated
    for first, second, text, place in numeric:
        if order is None and first != second and max(first, second) <= 12:
            raise CannotRunError(
                f"{place}: {text} may have the day or the month first; say --date-order dmy or --date-order mdy"
            )
    return order


def read_date(text: str, order: str | None, day_zero: date = DAY_ZERO) -> date | None:
    """A cell that is known to be meant as a date, and so may be a day number."""
    if DAY_NUMBER.fullmatch(text):
        return day_zero + timedelta(int(text[:5]))
    return _parse(text, order, _FIRST_SHORT_YEAR)


def _parse(text: str, order: str | None, first_short_year: int) -> date | None:
    """A year of two digits is in the hundred from `first_short_year`."""
    if (fields := _fields(text)) is None:
        return None
    if "first" in fields:
        day, month = (fields["first"], fields["second"]) if order == "dmy" else (fields["second"], fields["first"])
    else:
        day, month = fields["day"], fields["month"]
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year = first_short_year + (year - first_short_year) % 100
    try:
        return date(year, _MONTH_NUMBERS.get(month.lower()) or int(month), int(day))
    except ValueError:
        return None


def read_dates(texts: Sequence[str], places: Sequence[str], stated: str | None) -> list[date]:
    """A history's column, in which every cell must be a date."""
    order, days = date_order(zip(texts, places, strict=True), stated), []
    for text, place in zip(texts, places, strict=True):
        if (day := _parse(text, order, _FIRST_SHORT_YEAR_OF_HISTORY)) is None:
            raise CannotRunError(f"{place}: {text!r} is not a date; spell it as 2024-12-31, or start a note with #")
        days.append(day)
    return days


def _fields(text: str) -> dict[str, str] | None:
    return next((match.groupdict() for spelling in _SPELLINGS if (match := spelling.fullmatch(text))), None)

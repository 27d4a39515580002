"""A column of dates. The order of day and month is settled once, for the whole column."""

import re
from collections.abc import Sequence
from datetime import date

from streams.errors import CannotRunError

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number for number, name in enumerate(_MONTHS.split(), start=1) for spelling in (name, name[:3], name[:4])
}
_TIME = r"(?:[T ]\d{1,2}:\d\d[\d:.]*(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d)?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(pattern + _TIME, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}",
        rf"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{{3,9}})[- ]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?),? {_YEAR}",
    )
]
_FIRST_SHORT_YEAR = 1950


def looks_like_date(text: str) -> bool:
    return _fields(text) is not None


def read_dates(texts: Sequence[str], places: Sequence[str], order: str | None) -> list[date]:
    """`order`, dmy or mdy, is used when no date in the column shows it."""
    rows = []
    for text, place in zip(texts, places, strict=True):
        if (fields := _fields(text)) is None:
            raise CannotRunError(f"{place}: {text!r} is not a date; spell it as 2024-12-31, or start a note with #")
        rows.append((fields, text, place))
    numeric = [row for row in rows if "first" in row[0]]
    day_first = next((row for row in numeric if int(row[0]["first"]) > 12), None)
    month_first = next((row for row in numeric if int(row[0]["second"]) > 12), None)
    if day_first and month_first:
        raise CannotRunError(
            f"{day_first[2]}: {day_first[1]} has the day first, but {month_first[1]} at {month_first[2]} has the month "
            "first; spell all dates alike"
        )
    order = "dmy" if day_first else "mdy" if month_first else order
    if order is None:
        for fields, text, place in numeric:
            if int(fields["first"]) != int(fields["second"]):
                raise CannotRunError(
                    f"{place}: {text} may have the day or the month first; say --date-order dmy or --date-order mdy"
                )
    return [_date(*row, day_first=order == "dmy") for row in rows]


def _fields(text: str) -> dict[str, str] | None:
    return next((match.groupdict() for spelling in _SPELLINGS if (match := spelling.fullmatch(text))), None)


def _date(fields: dict[str, str], text: str, place: str, day_first: bool) -> date:
    if "first" in fields:
        day, month = (fields["first"], fields["second"]) if day_first else (fields["second"], fields["first"])
    else:
        day, month = fields["day"], fields["month"]
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    try:
        return date(year, _MONTH_NUMBERS.get(month.lower()) or int(month), int(day))
    except ValueError:
        raise CannotRunError(f"{place}: {text!r} is not a date; spell it as 2024-12-31") from None

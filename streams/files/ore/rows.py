"""ORE's market data and fixings files: a date, a key and a value on each line, with no header."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import dropwhile, islice
from typing import Literal, NamedTuple

from handlers.text.rows import HEADER_WITHIN
from model_state.errors import InvalidError
from model_state.products.terms import require_date
from streams.files.event_lines import Notice, Refusal
from streams.files.markup.nodes import finite
from streams.files.tables.dates import date_order, looks_like_date, read_date

_SEPARATORS = re.compile(r'[,;\t "]+')
_DECIMAL_COMMA = re.compile(r'(?<=[;\t"])(-?\d+),(\d+(?:E[-+]?\d+)?)"?$', re.IGNORECASE)
# The second part of an ORE key says how the instrument is quoted, which that of our own quotes never does.
_QUOTE = re.compile(r"[A-Z_]+/(RATE\w*|PRICE|\w+_SPREAD|RATIO|SHIFT|BASE_CORRELATION|TRANSITION_PROBABILITY)/.+")
_INDEX = re.compile(r"[A-Z]{2,4}-\S+|[A-Z]{2}(HICP|CPI|RPI)\w*")
_YEAR_FIRST = re.compile(r"(19|20)\d\d([-/.]?)\d\d\2\d\d")


class Row(NamedTuple):
    when: date
    key: str
    value: float


def kind_of(text: str) -> Literal["market", "fixings"] | None:
    """Only ORE has its quotes' keys. Fixings under a header or in another style are a table, and may be in per cent."""
    lines = [fields for _, fields in islice(_lines(text[:100_000]), HEADER_WITHIN)]
    if any(len(fields) == 3 and _is_date(fields[0]) and _QUOTE.fullmatch(fields[1]) for fields in lines):
        return "market"
    match lines:
        case [[when, index, value], *_] if _YEAR_FIRST.fullmatch(when) and _INDEX.fullmatch(index):
            return "fixings" if finite(value) is not None and not _has_decimal_comma(text) else None
    return None


def read_rows(text: str, name: str, stated_order: str | None) -> tuple[list[Row], list[Refusal | Notice], list[str]]:
    """The rows, what there is to say, and the keys repeated with another value. The first counts, as in ORE."""
    lines = list(dropwhile(lambda line: _is_title(line[1]), _lines(text)))
    rows: dict[tuple[date, str], Row] = {}
    remarks, repeated = list[Refusal | Notice](), []
    dates = list({fields[0]: f"{name}:{number}" for number, fields in lines}.items())
    order = date_order(dates, stated_order or "dmy")
    days = {day: read_date(day, order) for day, _ in dates}
    otherwise = date_order(dates, stated_order or "mdy")
    if shown := next((day for day in days if days[day] != read_date(day, otherwise)), None):
        remarks.append(Notice(f"{shown} is read with the day first, as in ORE; if not, say --date-order mdy", name))
    for number, fields in lines:
        try:
            row = _row(fields, days[fields[0]])
        except InvalidError as error:
            remarks.append(Refusal(str(error), f"{name}:{number}", " ".join(fields)[:500]))
            continue
        if (first := rows.setdefault((row.when, row.key), row)).value != row.value:
            repeated.append(f"{row.key} on {row.when} is {first.value:.10g}, not {row.value:.10g}")
    return list(rows.values()), remarks, repeated


def some(names: list[str], most: int = 8, separator: str = ", ") -> str:
    return separator.join(names[:most]) + (f"{separator}and {len(names) - most} more" if len(names) > most else "")


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.splitlines(), start=1):
        line = _DECIMAL_COMMA.sub(r"\1.\2", line.rstrip(",; \t")).strip(',; \t"')
        if line and not line.startswith("#"):
            fields = _SEPARATORS.split(line)
            spaced = len(fields) > 3 and looks_like_date(when := " ".join(fields[:-2]))
            yield number, [when, *fields[-2:]] if spaced else fields


def _has_decimal_comma(text: str) -> bool:
    return any(_DECIMAL_COMMA.search(line.rstrip(",; \t")) for line in text[:1000].splitlines())


def _is_date(text: str) -> bool:
    """Or meant as one."""
    return text[:1].isdigit() or looks_like_date(text)


def _is_title(fields: list[str]) -> bool:
    return not any(map(_QUOTE.fullmatch, fields)) and not (_is_date(fields[0]) and len(fields) > 1)


def _row(fields: list[str], when: date | None) -> Row:
    if len(fields) != 3:
        raise InvalidError(f"expected a date, a key and a value; found {len(fields)} fields")
    if (value := finite(fields[2])) is None:
        raise InvalidError(f"{fields[1]:.300}: {fields[2]!r:.40} is not a number")
    if when is None:
        raise InvalidError(f"{fields[0]!r:.40} is not a date; write it like 2027-03-31")
    require_date("date", when)
    return Row(when, fields[1], value)

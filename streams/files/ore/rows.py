"""ORE's market data and fixings files: a date, a key and a value on each line, with no header."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Literal, NamedTuple

from model_state.errors import InvalidError
from streams.files.event_lines import Refusal
from streams.files.markup.nodes import finite
from streams.files.ore.values import parse_date

_SEPARATORS = re.compile(r"[,;\t ]+")
# The second part of an ORE key says how the instrument is quoted, which that of our own quotes never does.
_QUOTE = re.compile(r"[A-Z_]+/(RATE\w*|PRICE|\w+_SPREAD|RATIO|SHIFT|BASE_CORRELATION|TRANSITION_PROBABILITY)/.+")
_INDEX = re.compile(r"[A-Z]{2,4}-\S+|[A-Z]{2}(HICP|CPI|RPI)\w*")
_YEAR_FIRST = re.compile(r"(19|20)\d\d([-/.]?)\d\d\2\d\d")


class Row(NamedTuple):
    when: date
    key: str
    value: float


def kind_of(text: str) -> Literal["market", "fixings"] | None:
    """By the first line that is not a comment. A table of fixings in another style is not taken for ORE's."""
    for _, fields in islice(_lines(text[:100_000]), 1):
        if len(fields) == 3 and fields[0][:1].isdigit() and _QUOTE.fullmatch(fields[1]):
            return "market"
        if len(fields) == 3 and _YEAR_FIRST.fullmatch(fields[0]) and _INDEX.fullmatch(fields[1]):
            return "fixings" if finite(fields[2]) is not None else None
    return None


def read_rows(text: str, name: str) -> tuple[list[Row], list[Refusal], list[str]]:
    """The rows, the lines that are not rows, and the keys repeated with another value. The first counts, as in ORE."""
    rows: dict[tuple[date, str], Row] = {}
    refusals, repeated = [], []
    for number, fields in _lines(text):
        try:
            row = _row(fields)
        except InvalidError as error:
            refusals.append(Refusal(str(error), f"{name}:{number}", " ".join(fields)[:500]))
            continue
        if (first := rows.setdefault((row.when, row.key), row)).value != row.value:
            repeated.append(f"{row.key} on {row.when} is {first.value:.10g}, not {row.value:.10g}")
    return list(rows.values()), refusals, repeated


def some(names: list[str], most: int = 8, separator: str = ", ") -> str:
    return separator.join(names[:most]) + (f"{separator}and {len(names) - most} more" if len(names) > most else "")


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.splitlines(), start=1):
        if (line := line.strip(",; \t")) and not line.startswith("#"):
            yield number, _SEPARATORS.split(line)


def _row(fields: list[str]) -> Row:
    if len(fields) != 3:
        raise InvalidError(f"expected a date, a key and a value; found {len(fields)} fields")
    if (value := finite(fields[2])) is None:
        raise InvalidError(f"{fields[1]:.300}: {fields[2]!r:.40} is not a number")
    return Row(parse_date(fields[0]), fields[1], value)

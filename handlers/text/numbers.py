"""Cells as numbers. The decimal mark is settled once, for the whole table."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from handlers.text.errors import UnreadableError

RATE_UNITS = {"%": Decimal("0.01"), "bp": Decimal("0.0001")}
MULTIPLES = {"k": 10**3, "m": 10**6, "mm": 10**6, "mn": 10**6, "mio": 10**6, "bn": 10**9}

_MISSING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "na", "n/a", "#n/a", "n.a.", "nan", "nd", "null", "none"}
_PLAIN = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("'\N{RIGHT SINGLE QUOTATION MARK}_\xa0\u202f\u2009", " ")
)
_CURRENCY = r"[$€£¥]|(?-i:(?!BPS|MIO)[A-Z]{3})"
_PARTS = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>-?)"
    r"(?P<digits>[\d.,](?:[\d., ]*[\d.,])?(?:e[-+]?\d{1,3})?)"
    rf" ?(?P<unit>%|bps?|mio\.|{'|'.join(MULTIPLES)})? ?(?P<after>{_CURRENCY})?(?P<trailing>-?)",
    re.ASCII | re.IGNORECASE,
)
_SPELLINGS = {
    mark: re.compile(
        rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+{lakhs})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, point, group, lakhs in [("point", ".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), ("comma", ",", ".", "")]
}
_SURELY_POINT = re.compile(r"-?\d{1,20}\.(?:\d\d?|\d{4,})", re.ASCII)
_SIMPLE = re.compile(r"-?\d{1,20}(?:\.\d+)?", re.ASCII)


class Exact(str):
    """A workbook's number, written with a point. It needs no decimal mark, and is no evidence of one."""


class Number(NamedTuple):
    value: Decimal  # So that 2.7 % is the same float as 0.027.
    unit: str  # One of RATE_UNITS or MULTIPLES, not yet applied; or empty.
    currency: str  # A symbol or a code; or empty.


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_like_number(cell: str) -> bool:
    return any(parse_number(cell, mark) for mark in _SPELLINGS)


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str, stated: str | None) -> str:
    """Point or comma, as the (cell, place) pairs that can be read only one way have it."""
    shown: dict[str, str] = {}
    doubtful = None
    for cell, place in cells:
        if isinstance(cell, Exact) or not ("," in cell or "." in cell):
            continue
        if "point" in shown and _SURELY_POINT.fullmatch(cell):  # Most cells of a long history, and quickly.
            continue
        possible = [mark for mark in _SPELLINGS if parse_number(cell, mark)]
        if len(possible) == 1:
            shown.setdefault(possible[0], f"{cell} at {place}")
        elif possible and ("," in cell or delimiter != "," or "comma" in shown):
            doubtful = doubtful or f"{place}: the mark in {cell} may be for decimals or for thousands"
    if len(shown) == 1:
        return next(iter(shown))
    if doubtful and not stated:
        both = f", and the file has both {' and '.join(shown.values())}" if shown else ""
        raise UnreadableError(f"{doubtful}{both}; say --decimal-mark point or --decimal-mark comma")
    return stated or next(iter(shown), "point")


def parse_number(cell: str, mark: str) -> Number | None:
    if mark == "point" and _SIMPLE.fullmatch(cell):
        return Number(Decimal(cell), "", "")
    plain = cell.translate(_PLAIN).strip()
    bracketed = plain.startswith("(") and plain.endswith(")")
    parts = _PARTS.fullmatch(plain[1:-1] if bracketed else plain)
    mark = "point" if isinstance(cell, Exact) else mark
    if not parts or not _SPELLINGS[mark].fullmatch(parts["digits"]) or (parts["before"] and parts["after"]):
        return None
    signs = parts["sign"] + parts["inner"] + parts["trailing"] + "-" * bracketed
    digits = parts["digits"].replace(" ", "")
    value = Decimal(digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", "."))
    if len(signs) > 1 or not math.isfinite(float(value) * 1e9):
        return None
    unit = (parts["unit"] or "").lower().rstrip("s.")
    return Number(-value if signs == "-" else value, unit, parts["before"] or parts["after"] or "")


def read_number(cell: str, mark: str, place: str, heading: str) -> float:
    """As written: 2.5% is 2.5."""
    if (number := parse_number(cell, mark)) and number.unit in ("", "%") and not number.currency:
        return float(number.value)
    raise UnreadableError(
        f"{place}: {cell!r} under {heading!r} is not a number with a decimal {mark}; mend it, or write N/A for a gap"
    )

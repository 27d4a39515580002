"""The names of a shocks file's columns, and the levels kept under them."""

import re
from datetime import date

Levels = dict[str, dict[date, float]]  # By column name. Rates are decimals; a gap has no entry.

_TENOR = re.compile(r"(\d{1,3}) ?(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)", re.ASCII)
_UNITS_A_YEAR = {"D": 365, "W": 365 / 7, "M": 12, "Y": 1}


def tenor_named(text: str) -> str | None:
    """10Y for "10 Yr", "10yr" or "120M". None when the text is not a tenor."""
    text = text.lower()
    if text in ("1.5 month", "1.5 mo"):  # The US Treasury's name for its six-week bill.
        return "6W"
    if not (match := _TENOR.fullmatch(text)) or not (count := int(match[1])):
        return None
    unit = match[2][0].upper()
    return f"{count // 12}Y" if unit == "M" and count % 12 == 0 else f"{count}{unit}"


def tenor_of(name: str) -> str:
    return name.rpartition("/")[2]


def years(tenor: str) -> float:
    return int(tenor[:-1]) / _UNITS_A_YEAR[tenor[-1]]


def is_rate(name: str) -> bool:
    return name.startswith(("ZERO/", "PAR/"))


def factor_of(name: str) -> str:
    """ZERO/EUR for every tenor of that curve; a price is its own factor."""
    return name.rpartition("/")[0] if is_rate(name) else name


def currencies_of(name: str) -> tuple[str, ...]:
    kind, subject, *_ = name.split("/")
    return (subject,) if is_rate(name) else (subject[:3], subject[3:]) if kind == "FX" else ()


def column_order(name: str) -> tuple[bool, bool, str, float]:
    """Curves by tenor, then FX, then equities."""
    return not is_rate(name), name.startswith("EQUITY/"), factor_of(name), years(tenor_of(name)) if is_rate(name) else 0

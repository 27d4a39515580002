"""Cells as numbers. The decimal mark is settled once, for the whole file."""

import math
import re
from collections.abc import Sequence

from streams.errors import CannotRunError
from streams.shocks.table import Table

_MISSING = {"", "-", "--", ".", "na", "n/a", "#n/a", "n.a.", "nan", "nd", "null", "none"}
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-"} | dict.fromkeys(" '%\N{RIGHT SINGLE QUOTATION MARK}\xa0\u202f"))
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, point, group in [("point", ".", ","), ("comma", ",", ".")]
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_mark(table: Table, columns: Sequence[list[str]], stated: str | None) -> str:
    """Point or comma: as the first cell that can be read only one way has it."""
    doubtful = None
    for cells in columns:
        for cell, place in zip(cells, table.places, strict=True):
            plain = cell.translate(_PLAIN)
            possible = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]
            if len(possible) == 1:
                return possible[0]
            if possible and ("," in plain or ("." in plain and table.delimiter != ",")):
                doubtful = doubtful or f"{place}: the mark in {cell} may be for decimals or for thousands"
    if doubtful and not stated:
        raise CannotRunError(f"{doubtful}; say --decimal-mark point or --decimal-mark comma")
    return stated or "point"


def read_number(cell: str, mark: str, place: str, heading: str) -> float:
    plain = cell.translate(_PLAIN)
    if _SPELLINGS[mark].fullmatch(plain):
        value = float(plain.replace(",", "") if mark == "point" else plain.replace(".", "").replace(",", "."))
        if math.isfinite(value):
            return value
    raise CannotRunError(
        f"{place}: {cell!r} under {heading!r} is not a number with a decimal {mark}; mend it, or write N/A for a gap"
    )

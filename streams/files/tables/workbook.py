"""An xlsx workbook as rows of cells."""

import io
import re
import warnings
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple
from zipfile import ZipFile

from handlers.text.numbers import Exact
from handlers.text.rows import Row, trimmed
from streams.errors import CannotRunError

UNCALCULATED = "#UNCALCULATED!"

_LABELS = re.compile(r'"[^"]*"|\\.')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


class Sheet(NamedTuple):
    name: str  # file[sheet]
    rows: list[Row]
    hidden: bool
    hides_rows: bool
    day_zero: date


def read_sheets(raw: bytes, name: str) -> list[Sheet]:
    """Those that are not empty."""
    import openpyxl  # It is slow to import, and most commands meet no workbook.

    try:
        with warnings.catch_warnings(action="ignore"), ZipFile(io.BytesIO(raw)) as archive:  # Warnings are of styles.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)
            )
            books = [part for part in archive.namelist() if part.endswith("workbook.xml")]
            stale = any(_NEVER_CALCULATED.search(archive.read(part)) for part in books)
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            sheets = [_sheet(*pair, name, stale=stale) for pair in pairs]
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
        raise CannotRunError(f"{name} is not an xlsx workbook ({error}); unpack it, or save it as xlsx") from error
    return [sheet for sheet in sheets if sheet.rows]


def _sheet(values: Any, formulas: Any, file: str, *, stale: bool) -> Sheet:
    name, grid = f"{file}[{values.title}]", {}
    for each in (values, formulas):
        each.reset_dimensions()  # Some programs state too small a size, and rows would be lost.
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        cells = [
            UNCALCULATED if formula.data_type == "f" and _has_no_result(cell, stale=stale) else _text(cell)
            for cell, formula in zip(*pair, strict=True)
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            grid[number] = cells
    with values._get_source() as source:
        xml = source.read()
    _fill_merged(grid, [each.decode() for each in _MERGED.findall(xml)])
    rows = [Row(f"{name}:{number}", cells) for number, cells in grid.items()]
    return Sheet(name, rows, values.sheet_state != "visible", bool(_HIDDEN_ROW.search(xml)), values.parent.epoch.date())


def _has_no_result(cell: Any, *, stale: bool) -> bool:
    """Libraries that write formulas store nothing for them, or zero, and ask the spreadsheet to calculate."""
    return bool(cell.data_type == "n" and (cell.value is None or (stale and cell.value == 0)))


def _fill_merged(grid: dict[int, list[str]], ranges: list[str]) -> None:
    """Only a range's first cell holds what all of them show. A title, and a cell that is merely wide, stay as one."""
    from openpyxl.utils import coordinate_to_tuple

    in_use = {at for cells in grid.values() for at, cell in enumerate(cells) if cell} if ranges else set()
    for corners in ranges:
        (top, left), (bottom, right) = map(coordinate_to_tuple, corners.split(":"))
        first = grid.get(top, [])
        if len(first) < left or sum(map(bool, first)) < 2:
            continue
        for number in range(top, min(bottom, next(reversed(grid))) + 1):
            for at in in_use.intersection(range(left - 1, right)) if number in grid else ():
                grid[number] += [""] * (at + 1 - len(grid[number]))
                grid[number][at] = first[left - 1]


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case datetime():
            return value.date().isoformat()
        case date():
            return value.isoformat()
        case int() | float():
            number, shown = Decimal(repr(value)), cell.number_format or ""
            if "%" in shown:  # A quoted sign is only a label, and does not scale what is shown.
                return Exact(f"{number * 100 if '%' in _LABELS.sub('', shown) else number:f}%")
            return Exact(f"{number.normalize():f}{'bp' if 'bp' in shown.lower() else ''}")
    return trimmed(str(value))

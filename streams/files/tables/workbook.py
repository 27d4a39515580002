"""An xlsx workbook as rows of cells."""

import io
import re
import warnings
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from handlers.text.numbers import Exact
from handlers.text.rows import Row, trimmed
from streams.errors import CannotRunError

UNCALCULATED = "#UNCALCULATED!"

_LABELS = re.compile(r'"[^"]*"|\\.')


class Sheet(NamedTuple):
    name: str  # file[sheet]
    rows: list[Row]
    hidden: bool


def read_sheets(raw: bytes, name: str) -> list[Sheet]:
    """Those that are not empty."""
    import openpyxl  # It is slow to import, and most commands meet no workbook.

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which play no part.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)
            )
            sheets = [_sheet(*pair, name) for pair in zip(values.worksheets, formulas.worksheets, strict=True)]
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
        raise CannotRunError(f"{name} is not an xlsx workbook ({error}); unpack it, or save it as xlsx") from error
    return [sheet for sheet in sheets if sheet.rows]


def _sheet(values: Any, formulas: Any, file: str) -> Sheet:
    name, rows = f"{file}[{values.title}]", []
    for each in (values, formulas):
        each.reset_dimensions()  # Some programs state too small a size, and rows would be lost.
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        cells = [_text(*cell) for cell in zip(*pair, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            rows.append(Row(f"{name}:{number}", cells))
    return Sheet(name, rows, values.sheet_state != "visible")


def _text(cell: Any, formula: Any) -> str:
    match value := cell.value:
        case None:
            return UNCALCULATED if formula.data_type == "f" and cell.data_type == "n" else ""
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

"""Text as rows of cells."""

import csv
import io
import re
from typing import NamedTuple

from handlers.text.errors import UnreadableError

DELIMITERS = ",;\t|"
HEADER_WITHIN = 50  # Rows.
REMARKS = {"comment", "comments", "note", "notes", "description", "remark", "remarks"}  # Headings.

_FULL_WIDTH_DIGITS = {0xFEE0 + ord(narrow): narrow for narrow in "0123456789.,-+%/"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # How exports stop a spreadsheet from dropping leading zeros.
_END = "\0"


class Row(NamedTuple):
    place: str
    cells: list[str]


def split_rows(text: str, name: str, delimiter: str) -> list[Row]:
    """The rows that are neither blank nor notes. `#12,ACME` is not taken for a note: it may be a trade."""
    lines = ["\n" if _is_note(line.strip(), delimiter) else line for line in io.StringIO(text, newline=None)]
    reader = csv.reader([*lines, _END], delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(Row(f"{name}:{line}", [trimmed(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise UnreadableError(f"{name}:{line}: not CSV ({error}); look for an unclosed quote") from error
    if (last := rows.pop()).cells != [_END]:
        raise UnreadableError(f"{last.place}: a quote is opened and never closed")
    return [row for row in rows if any(row.cells)]


def trimmed(cell: str) -> str:
    if cell.isascii() and "=" not in cell:
        return cell.strip()
    cell = cell.translate(_INVISIBLE).strip()
    if not cell.isascii() and not any(map(str.isalpha, cell)):  # A name stays as it is.
        cell = cell.translate(_FULL_WIDTH_DIGITS)
    return kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell


def squashed(text: str) -> str:
    """Alike for `Fixed Rate`, `fixed_rate` and `fixedRate`."""
    return re.sub(r"[\W_]", "", text.casefold())


def _is_note(line: str, delimiter: str) -> bool:
    return line.startswith("#") and (line[1:2] in " #" or delimiter not in line.rstrip(delimiter))

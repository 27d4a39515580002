"""A CSV file as people and spreadsheets save it, reduced to a header and dated rows of text."""

import codecs
import csv
import io
from dataclasses import dataclass
from pathlib import Path

from streams.errors import CannotRunError
from streams.shocks.dates import looks_like_date

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # Lines.
_DATE_HEADINGS = ("date", "observation_date", "time_period", "time period")


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    places: list[str]  # file:line of each row.
    dates: list[str]
    columns: list[tuple[str, list[str]]]  # (heading, a cell for each row), without the dates.


def read_table(path: Path) -> Table:
    text = _text(path)
    for delimiter in _DELIMITERS:
        rows = _rows(path, text, delimiter)
        dated = [_dated(cells) for _, cells in rows[:_HEADER_WITHIN]]
        for start in range(1, len(dated)):
            header = rows[start - 1][1]
            # A title such as "Downloaded,2024-01-31" holds a date too, and is no row of data.
            if dated[start] and not dated[start - 1] and len(header) > 1 and not _title(rows[start][1]):
                return _table(path, delimiter, header, rows[start:])
    raise CannotRunError(f"{path}: found no header above rows of dates and numbers; spell dates as 2024-12-31")


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise CannotRunError(f"cannot read {path}: {error.strerror}") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise CannotRunError(f"{path} is an archive or a workbook; unpack it, or save it as CSV")
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # Dates and numbers are the same in every code page.
    if "\0" in text:
        raise CannotRunError(f"{path} is not UTF-8 text, or UTF-16 with a byte order mark; save it as UTF-8")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _rows(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """(line, cells) of the rows that are neither blank nor comments."""
    lines = ("\n" if line.lstrip().startswith("#") else line for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise CannotRunError(f"{path}:{reader.line_num}: not CSV ({error}); look for an unclosed quote") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _dated(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(looks_like_date, cells))


def _title(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 2 and cells[0][:1].isalpha() and not looks_like_date(cells[0])


def _table(path: Path, delimiter: str, header: list[str], rows: list[tuple[int, list[str]]]) -> Table:
    rows = [(line, cells) for line, cells in rows if cells != header]  # Files joined by `cat` repeat it.
    width = max(at for at, heading in enumerate(header) if heading) + 1
    for line, cells in rows:
        # A short or long row may have shifted, and its values would go to the wrong series.
        if len(cells) < width or any(cells[width:]):
            raise CannotRunError(f"{path}:{line}: the header has {width} cells and this row {len(cells)}; mend the row")
    dated = [at for at, cell in enumerate(rows[0][1][:width]) if looks_like_date(cell)]
    named = [at for at in dated if header[at].lower() in _DATE_HEADINGS]
    date_column = (named or dated)[0]
    return Table(
        path,
        delimiter,
        places=[f"{path}:{line}" for line, _ in rows],
        dates=[cells[date_column] for _, cells in rows],
        columns=[
            (header[at], [cells[at] for _, cells in rows])
            for at in range(width)
            if at != date_column and at not in named and (header[at] or any(cells[at] for _, cells in rows))
        ],
    )

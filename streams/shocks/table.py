"""A CSV file as people and spreadsheets save it, reduced to a header and dated rows of text."""

from dataclasses import dataclass
from pathlib import Path

from handlers.text.decoding import decode_text
from handlers.text.rows import DELIMITERS, HEADER_WITHIN, Row, split_rows
from streams.errors import CannotRunError
from streams.files.tables.dates import looks_like_date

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
    for delimiter in DELIMITERS:
        rows = [row for row in split_rows(text, str(path), delimiter) if not row.cells[0].startswith("#")]
        dated = [_dated(cells) for _, cells in rows[:HEADER_WITHIN]]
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
    return decode_text(raw, str(path))[0]


def _dated(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(looks_like_date, cells))


def _title(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 2 and cells[0][:1].isalpha() and not looks_like_date(cells[0])


def _table(path: Path, delimiter: str, header: list[str], rows: list[Row]) -> Table:
    rows = [row for row in rows if row.cells != header]  # Files joined by `cat` repeat it.
    width = max(at for at, heading in enumerate(header) if heading) + 1
    for place, cells in rows:
        # A short or long row may have shifted, and its values would go to the wrong series.
        if len(cells) < width or any(cells[width:]):
            raise CannotRunError(f"{place}: the header has {width} cells and this row {len(cells)}; mend the row")
    dated = [at for at, cell in enumerate(rows[0][1][:width]) if looks_like_date(cell)]
    named = [at for at in dated if header[at].lower() in _DATE_HEADINGS]
    date_column = (named or dated)[0]
    return Table(
        path,
        delimiter,
        places=[row.place for row in rows],
        dates=[cells[date_column] for _, cells in rows],
        columns=[
            (header[at], [cells[at] for _, cells in rows])
            for at in range(width)
            if at != date_column and at not in named and (header[at] or any(cells[at] for _, cells in rows))
        ],
    )

"""Where the tables are among a file's rows, and what each holds."""

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

from handlers.text.numbers import looks_like_number
from handlers.text.rows import HEADER_WITHIN, Row, squashed
from streams.files.event_lines import Item
from streams.files.tables.bookings import read_bookings
from streams.files.tables.dates import DAY_NUMBER, looks_like_date
from streams.files.tables.fields import usual_key
from streams.files.tables.market import DATES, INDICES, QUOTES, VALUES, read_listed, read_series
from streams.files.tables.names import is_quote
from streams.files.tables.table import Table, column_of

Reader: TypeAlias = Callable[[Table], Iterator[Item]]
Found: TypeAlias = list[tuple[Reader, Table]]
NewTable: TypeAlias = Callable[[Row], Table]

_NAME = re.compile(r"[A-Za-z]{2,}[-/]")  # Of an index or a quote.


def under_headers(rows: list[Row], new: NewTable) -> Found:
    """A file may hold several tables, one under another."""
    found: Found = []
    for number, row in enumerate(rows):
        if found and row.cells == found[-1][1].header.cells:  # Repeated on each page, or by `cat`.
            continue
        if reader := _reader_for(row):
            found.append((reader, new(row)))
        elif found:
            found[-1][1].rows.append(row)
        elif number > HEADER_WITHIN:
            break
    return found


def by_their_rows(rows: list[Row], new: NewTable) -> Found:
    """Tables of a quote and its value, or of a date and numbers."""
    for at, row in enumerate(rows[:HEADER_WITHIN]):
        first, *rest = row.cells
        if is_quote(first) and filled(row) == 2 and looks_like_number(rest[0]):
            return [(read_listed, _listed(rows, _first_like(rows, at, is_quote), ["quote"], len(row.cells), new))]
        if _heads_series(row, rows[at + 1 : at + 2]):
            return [(read_series, _over(rows[at + 1 :], new(row)))]
        if looks_like_date(first) and any(map(looks_like_number, rest)):
            start = _first_like(rows, at, looks_like_date)
            if filled(row) == len(row.cells) == 3 and _NAME.match(rest[0]):
                return [
                    (read_listed, _listed(rows, start, ["date", "quote" if is_quote(rest[0]) else "index"], 3, new))
                ]
            return [(read_series, _over(rows[start:], new(_series_header(rows[:start], row))))]
    return []


def is_data(row: Row, header: Row) -> bool:
    """Of a row above the header."""
    first, *rest = row.cells
    wide = filled(row) >= max(3, filled(header) / 2)
    return any(map(looks_like_number, rest)) and (wide or is_quote(first) or looks_like_date(first))


def filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _reader_for(header: Row) -> Reader | None:
    if any(cell[:1].isdigit() for cell in header.cells):  # Most rows of data, and quickly.
        return None
    keys = {usual_key(column_of(0, cell).key) for cell in header.cells} | set(map(squashed, header.cells))
    if len(keys & {"id", "nettingset", "counterparty"}) > 1 or {"id", "kind"} <= keys:
        return read_bookings
    if keys & set(VALUES) and (keys & set(QUOTES) or (keys & set(INDICES) and keys & set(DATES))):
        return read_listed
    return None


def _first_like(rows: list[Row], at: int, is_like: Callable[[str], bool]) -> int:
    """A row above whose number is spoilt is no title, and must be rejected."""
    while at and is_like(rows[at - 1].cells[0]):
        at -= 1
    return at


def _listed(rows: list[Row], start: int, before_value: list[str], width: int, new: NewTable) -> Table:
    at = len(before_value)
    # A header in other words may still give the unit.
    unit = column_of(at, rows[start - 1].cells[at]).unit if start and len(rows[start - 1].cells) == width else ""
    header = [*before_value, f"value ({unit})" if unit else "value", *[""] * (width - at - 1)]
    return _over(rows[start:], new(Row(rows[start].place, header)))


def _heads_series(row: Row, below: list[Row]) -> bool:
    """Under a heading the dates may be in any column, and may be a spreadsheet's day numbers."""
    if not below or filled(row) < 2 or any(map(looks_like_date, row.cells)):
        return False
    dates = [cell for heading, cell in zip(row.cells, below[0].cells, strict=False) if squashed(heading) in DATES]
    return any(looks_like_date(cell) or DAY_NUMBER.fullmatch(cell) for cell in dates)


def _over(rows: list[Row], table: Table) -> Table:
    table.rows = [row for row in rows if row.cells != table.header.cells]
    return table


def _series_header(above: list[Row], first: Row) -> Row:
    """Some publishers describe a series in several rows of `label;text`, which together make its heading."""
    if above and not above[-1].cells[0].endswith(":") and len(above[-1].cells) > 1:
        return Row(above[-1].place, [above[-1].cells[0] or "date", *above[-1].cells[1:]])
    headings = [" ".join(row.cells[at] for row in above if at < len(row.cells)) for at in range(1, len(first.cells))]
    return Row((above or [first])[0].place, ["date", *(heading.strip() or "rate" for heading in headings)])

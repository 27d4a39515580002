"""Finding the tables in a CSV file or a workbook, and what each holds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

from handlers.text.errors import UnreadableError
from handlers.text.numbers import is_missing, looks_like_number
from handlers.text.rows import DELIMITERS, HEADER_WITHIN, Row, split_rows, squashed
from streams.errors import CannotRunError
from streams.files.event_lines import Item, Notice, Refusal
from streams.files.options import FileOptions
from streams.files.tables.bookings import read_bookings
from streams.files.tables.dates import looks_like_date
from streams.files.tables.fields import usual_key
from streams.files.tables.market import DATES, INDICES, QUOTES, VALUES, read_listed, read_series
from streams.files.tables.names import is_quote
from streams.files.tables.table import Table, column_of
from streams.files.tables.workbook import read_sheets

_Reader: TypeAlias = Callable[[Table], Iterator[Item]]
_NewTable: TypeAlias = Callable[[Row], Table]


def read_csv(text: str, name: str, options: FileOptions, *, alone: bool) -> Iterator[Item] | None:
    """None if it holds no table."""
    failure, split = None, {}
    for delimiter in DELIMITERS:
        try:
            split[delimiter] = split_rows(text, name, delimiter) if delimiter in text else []
        except UnreadableError as error:  # Perhaps only because this is not the delimiter.
            failure = failure or error
    for find in (_under_headers, _without_header):
        for delimiter, rows in split.items():
            if found := find(rows, partial(Table, name, delimiter, options=options, alone=alone)):
                return _read(found, rows)
    if failure:
        raise failure
    return None


def read_workbook(raw: bytes, name: str, options: FileOptions, *, alone: bool) -> Iterator[Item]:
    sheets, any_read = read_sheets(raw, name), False
    for sheet in sheets:
        new = partial(Table, sheet.name, "", options=options, alone=alone and len(sheets) == 1)
        if sheet.hidden:
            yield Notice("this sheet is hidden, and is not read", sheet.name)
        elif found := _under_headers(sheet.rows, new) or _without_header(sheet.rows, new):
            any_read = True
            yield from _read(found, sheet.rows)
        elif sum(_filled(row) > 2 for row in sheet.rows) > 1:
            yield Refusal("this sheet's table has no header that is known; mend it, or hide it", sheet.name, sheet.name)
        else:
            yield Notice("this sheet has no table, and is not read", sheet.name)
    if not any_read:
        raise CannotRunError(f"{name} has no sheet of trades, netting sets, quotes or fixings")


def _read(found: list[tuple[_Reader, Table]], rows: list[Row]) -> Iterator[Item]:
    first = found[0][1]
    for row in rows:
        if row.place == first.header.place:
            break
        if _filled(row) >= max(3, _filled(first.header) / 2) and any(map(looks_like_number, row.cells)):
            yield first.refusal("this row is above the header; move it, or start it with '# ' if it is a title", row)
    for reader, table in found:
        if not table.rows:
            yield Notice("there are no rows under this header", table.header.place)
        yield from table.take_misshapen()
        if table.rows:
            yield from reader(table)


def _under_headers(rows: list[Row], new: _NewTable) -> list[tuple[_Reader, Table]]:
    """A file may hold several tables, one under another."""
    found: list[tuple[_Reader, Table]] = []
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


def _reader_for(header: Row) -> _Reader | None:
    if any(cell[:1].isdigit() for cell in header.cells):  # Most rows of data, and quickly.
        return None
    keys = {usual_key(column_of(0, cell).key) for cell in header.cells} | set(map(squashed, header.cells))
    if len(keys & {"id", "nettingset", "counterparty"}) > 1 or {"id", "kind"} <= keys:
        return read_bookings
    if keys & set(VALUES) and (keys & set(QUOTES) or (keys & set(INDICES) and keys & set(DATES))):
        return read_listed
    return None


def _without_header(rows: list[Row], new: _NewTable) -> list[tuple[_Reader, Table]]:
    """Tables that are known by their rows: of a quote and its value, or of a date and numbers."""
    for at, row in enumerate(rows[:HEADER_WITHIN]):
        first, *rest = row.cells
        if is_quote(first) and _filled(row) == 2 and looks_like_number(rest[0]):
            table = new(Row(row.place, ["quote", "value", *[""] * len(rest[1:])]))
            if at and len(rows[at - 1].cells) == len(row.cells):  # A header in other words may still give the unit.
                table.header.cells[1] += f" ({unit})" if (unit := column_of(1, rows[at - 1].cells[1]).unit) else ""
            table.rows = rows[at:]
            return [(read_listed, table)]
        if looks_like_date(first) and any(map(looks_like_number, rest)):
            start = at
            while (
                start and looks_like_date(rows[start - 1].cells[0]) and all(map(is_missing, rows[start - 1].cells[1:]))
            ):
                start -= 1
            table = new(_series_header(rows[:start], row))
            table.rows = [each for each in rows[start:] if each.cells != table.header.cells]
            return [(read_series, table)]
    return []


def _series_header(above: list[Row], first: Row) -> Row:
    """Some publishers describe a series in several rows of `label;text`, which together make its heading."""
    if above and not above[-1].cells[0].endswith(":") and len(above[-1].cells) > 1:
        return Row(above[-1].place, [above[-1].cells[0] or "date", *above[-1].cells[1:]])
    headings = [" ".join(row.cells[at] for row in above if at < len(row.cells)) for at in range(1, len(first.cells))]
    return Row((above or [first])[0].place, ["date", *(heading.strip() or "rate" for heading in headings)])


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))

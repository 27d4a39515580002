"""A CSV file or a workbook as events."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import takewhile

from handlers.text.errors import UnreadableError
from handlers.text.rows import DELIMITERS, Row, split_rows
from streams.errors import CannotRunError
from streams.files.event_lines import Item, Notice, Refusal
from streams.files.options import FileOptions
from streams.files.tables.finding import Found, by_their_rows, filled, is_data, under_headers
from streams.files.tables.table import Table
from streams.files.tables.workbook import read_sheets

_SCALE = re.compile(
    r"\b(?:in (?:\w{3} )?(?:thousands|millions?|billions?|mm|mn|mio|bn|bps?|basis points)|000s)\b", re.IGNORECASE
)


def read_csv(text: str, name: str, options: FileOptions, *, alone: bool) -> Iterator[Item] | None:
    """None if it holds no table."""
    failure, split = None, {}
    for delimiter in DELIMITERS:
        try:
            split[delimiter] = split_rows(text, name, delimiter) if delimiter in text else []
        except UnreadableError as error:  # Perhaps only because this is not the delimiter.
            failure = failure or error
    for find in (under_headers, by_their_rows):
        for delimiter, rows in split.items():
            if found := find(rows, partial(Table, name, delimiter, options=options, alone=alone)):
                return _read(found, rows)
    if failure:
        raise failure
    return None


def read_workbook(raw: bytes, name: str, options: FileOptions, *, alone: bool) -> Iterator[Item]:
    sheets, any_read = read_sheets(raw, name), False
    for sheet in sheets:
        new = partial(Table, sheet.name, "", options=options, alone=alone and len(sheets) == 1, day_zero=sheet.day_zero)
        if sheet.hidden:
            yield Notice("this sheet is hidden, and is not read", sheet.name)
        elif found := under_headers(sheet.rows, new) or by_their_rows(sheet.rows, new):
            any_read = True
            if sheet.hides_rows:
                yield Notice("some rows are hidden or filtered out, and they are read too", sheet.name)
            yield from _read(found, sheet.rows)
        elif sum(filled(row) > 2 for row in sheet.rows) > 1:
            yield Refusal("this sheet's table has no header that is known; mend it, or hide it", sheet.name, sheet.name)
        else:
            yield Notice("this sheet has no table, and is not read", sheet.name)
    if not any_read:
        raise CannotRunError(f"{name} has no sheet of trades, netting sets, quotes or fixings")


def _read(found: Found, rows: list[Row]) -> Iterator[Item]:
    first = found[0][1]
    for row in takewhile(lambda row: row.place != first.header.place, rows):
        if is_data(row, first.header):
            yield first.refusal("this row is above the header; move it, or start it with '# ' if it is a title", row)
            continue
        first.titles += f" {(title := ' '.join(row.cells))}"
        if scale := _SCALE.search(title):
            first.warn(f"{scale[0]!r} in a title is not applied; give the unit in a heading: notional (m)", row.place)
    for reader, table in found:
        if not table.rows:
            yield Notice("there are no rows under this header", table.header.place)
        yield from table.take_misshapen()
        if table.rows:
            yield from reader(table)
        yield from table.notices

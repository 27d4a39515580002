"""A header and the rows under it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from handlers.text.rows import REMARKS, Row, squashed
from streams.files.event_lines import Notice, Refusal
from streams.files.options import FileOptions
from streams.files.tables.dates import DAY_ZERO
from streams.terminal.wording import counted

_UNITS = {
    "%": "%|in %|percent|per cent|pct",
    "bp": "bps?|in bps?|basis points",
    "decimal": "decimals?",
    "k": "k|thousands|000s",
    "m": "m|mm|mn|mio|millions?",
    "bn": "bn|billions?",
}
_UNIT_AT_END = {
    unit: re.compile(rf"(.+?)(?:\s*[(\[](?:{words})[)\]]|[ _]+(?:{words}){'|%' * (unit == '%')})", re.IGNORECASE)
    for unit, words in _UNITS.items()
}


class BadCellError(Exception):
    """Its row is rejected, and the others are read."""


class Column(NamedTuple):
    at: int
    heading: str  # As written, without its unit.
    key: str  # Squashed.
    unit: str


def column_of(at: int, heading: str) -> Column:
    for unit, spelling in _UNIT_AT_END.items():
        if len(heading) < 200 and (found := spelling.fullmatch(heading)):
            return Column(at, found[1], squashed(found[1]), unit)
    return Column(at, heading, squashed(heading), "")


@dataclass
class Table:
    source: str  # A file, or file[sheet].
    delimiter: str  # Empty in a workbook.
    header: Row
    options: FileOptions
    alone: bool  # No other file or sheet is read with these options.
    rows: list[Row] = field(default_factory=list)
    titles: str = ""  # The text above the header.
    day_zero: date = DAY_ZERO
    notices: list[Notice] = field(default_factory=list)

    def said_of_it(self, option: str) -> str | None:
        """What cannot have been meant for another file."""
        return (self.options.said if self.alone else self.options.said_by_name)(option, self.source)

    def warn(self, reason: str, place: str = "") -> None:
        self.notices.append(Notice(reason, place or self.header.place))

    def columns(self) -> list[Column]:
        """Without remarks, those that the user ignores, and the row numbers that a data frame writes."""
        ignored = REMARKS | {squashed(name) for name in self.options.given("ignore_column")}
        columns = [column_of(*each) for each in enumerate(self.header.cells)]
        return [
            column
            for column in columns
            if ignored.isdisjoint({column.key, squashed(self.header.cells[column.at])})
            and (column.key or not all(self._is_filler(column, row) for row in self.rows))
        ]

    def take_misshapen(self) -> Iterator[Refusal]:
        """Removes the rows whose cells may have shifted, and pads those that end early."""
        width, kept, short = len(self.header.cells), [], []
        named = max(at for at, heading in enumerate(self.header.cells, start=1) if heading)
        all_end_in_delimiter = all(row.cells[width:] == [""] for row in self.rows)
        for row in self.rows:
            if len(row.cells) > width and not all_end_in_delimiter:
                reason = f"the header has {width} cells and this row {len(row.cells)}; quote a cell with a separator"
                yield self.refusal(reason, row)
            elif self.delimiter and any("\n" in cell and cell.count(self.delimiter) >= width - 1 for cell in row.cells):
                yield self.refusal("a cell runs on over the next rows; look for a stray quote", row)
            elif self.delimiter and row.cells[0].startswith("#"):
                yield self.refusal("starts with #; for a note put a space after it, or put another column first", row)
            else:
                kept.append(Row(row.place, row.cells + [""] * (width - len(row.cells))))
                short += [row.place] * bool(self.delimiter and len(row.cells) < named)
        if short:  # A cell left out, or a file cut off, looks the same as blanks that were not written.
            self.warn(
                f"{counted(len(short), 'row')} with fewer cells than the header; the last are taken as blank", short[0]
            )
        self.rows = kept

    def refusal(self, reason: object, row: Row) -> Refusal:
        return Refusal(f"{reason!s:.1000}", row.place, (self.delimiter or ",").join(row.cells)[:2000])

    @staticmethod
    def _is_filler(column: Column, row: Row) -> bool:
        cell = row.cells[column.at]
        return not cell or (column.at == 0 and cell.isdigit() and len(cell) < 8)

"""Quotes and fixings: one a row, or a row for each date."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple

import msgspec

from handlers.text.numbers import is_missing
from handlers.text.rows import Row
from streams.errors import CannotRunError
from streams.files.event_lines import EventLine, Item, Notice
from streams.files.tables.dates import DAY_NUMBER, looks_like_date
from streams.files.tables.names import index_named, is_quote, quote_named, usual_size
from streams.files.tables.spelling import Cell, Spelling
from streams.files.tables.table import BadCellError, Column, Table, column_of
from streams.files.tables.units import INTEREST, PER_CENT, Layout

DATES = ("asof", "asofdate", "date", "fixingdate", "effectivedate", "observationdate", "valuationdate", "timeperiod")
QUOTES = ("quote", "key", "name", "ticker", "instrument")
INDICES = ("index", "ratetype")
VALUES = ("value", "rate", "fixing", "mid", "close", "price", "level", "obsvalue")

# Publishers' codes for their series, which are in per cent.
_SERIES = {"EU000A2X2A25.WT": "EUR-ESTR", "IUDSOIA": "GBP-SONIA", "ECBESTRVOLWGTTRMDMNRT": "EUR-ESTR"}
_FRED_DATE = "observationdate"
_FIXINGS_AN_EVENT = 1_000


class _Point(NamedTuple):
    row: Row
    name: str  # A quote or an index.
    day: Cell | None
    value: Cell
    is_fixing: bool
    tick: str = ""


def read_listed(table: Table) -> Iterator[Item]:
    """A column names each row's quote or index."""
    columns, indices = table.columns(), table.options.indices
    named = _find(table, columns, QUOTES) or _find(table, columns, INDICES)
    value, dated = _find(table, columns, VALUES), _find(table, columns, DATES)
    if not (named and value):
        raise CannotRunError(f"{table.header.place}: --ignore-column leaves no column of names, or none of values")
    units, ticks = _find(table, columns, ["unit", "units"]), _find(table, columns, ["id"])
    is_fixing, points, day = named.key in INDICES, [], None
    for row in table.rows:
        text = row.cells[named.at]
        name = (index_named(text, indices) or text) if is_fixing else quote_named(text, indices)
        if dated and (row.cells[dated.at] or is_fixing):  # A market's date is often written on its first row only.
            day = Cell(row.cells[dated.at], row.place, dated.heading)
        unit = value.unit
        if units and row.cells[units.at]:
            unit = column_of(0, f"value ({row.cells[units.at]})").unit or row.cells[units.at]
        cell = Cell(row.cells[value.at], row.place, name, unit, INTEREST if is_fixing else usual_size(name))
        if not (is_fixing or is_quote(name)):
            yield table.refusal(f"{named.heading}: {text!r:.80} is not a quote, such as SWAP/EUR-ESTR/5Y", row)
        else:
            points.append(_Point(row, str(name), day, cell, is_fixing, str(row.cells[ticks.at]) if ticks else ""))
    yield from _left_out(table, [each for each in columns if each not in (named, value, dated, units, ticks)])
    yield from _events(table, points, "market")


def read_series(table: Table) -> Iterator[Item]:
    """One column is the date, and the headings name the others' quotes or indices."""
    columns = table.columns()
    headed = [each for each in columns if each.key in DATES]
    dated = columns[0] if _holds_dates(table, columns[0]) or not headed else headed[0]
    others = [each for each in columns if each != dated and not _holds_dates(table, each)]
    names = {column: name for column in others if (name := _series_name(table, column))}
    ours = bool(names) and all(is_quote(name) or name == column.heading for column, name in names.items())
    if not names:
        names = _by_flag(table, others)
    points = []
    for column, name in names.items():
        heading = table.header.cells[column.at]
        published = dated.key == _FRED_DATE or PER_CENT.search(heading) or any(code in heading for code in _SERIES)
        is_fixing = not is_quote(name)
        usual = INTEREST if is_fixing else usual_size(name)
        unit = column.unit or ("%" if published and usual and not table.said_of_it("rate_unit") else "")
        for row in table.rows:
            cell = Cell(row.cells[column.at], row.place, name, unit, usual)
            day = Cell(row.cells[dated.at], row.place, "date")
            if not is_missing(cell.text) or not (looks_like_date(day.text) or DAY_NUMBER.fullmatch(day.text)):
                points.append(_Point(row, name, day, cell, is_fixing))
    yield from _left_out(table, [each for each in others if each not in names])
    yield from _events(table, points, "market" if ours else "foreign")


def _series_name(table: Table, column: Column) -> str | None:
    if is_quote(column.heading):
        return quote_named(column.heading, table.options.indices)
    coded = (index for code, index in _SERIES.items() if code in column.heading)
    return index_named(column.heading, table.options.indices) or next(coded, None)


def _by_flag(table: Table, columns: list[Column]) -> dict[Column, str]:
    place, scope = table.header.place, "" if table.alone else f"{table.source}="
    if not (said := table.options.said("index", table.source)):
        raise CannotRunError(f"{place}: if these are fixings, name their index, as in --index {scope}GBP-SONIA")
    if not (column := columns[0] if len(columns) == 1 else _find(table, columns, VALUES)):
        raise CannotRunError(f"{place}: which column has the fixings? Head it 'rate', or use --ignore-column")
    return {column: index_named(said, table.options.indices) or said}


def _holds_dates(table: Table, column: Column) -> bool:
    return all(looks_like_date(row.cells[column.at]) for row in table.rows[:5])


def _find(table: Table, columns: list[Column], keys: Collection[str]) -> Column | None:
    """By the first of the `keys` that is there."""
    for key in keys:
        if found := [column for column in columns if column.key == key]:
            if len(found) > 1:
                raise CannotRunError(f"{table.header.place}: there are two columns {found[0].heading!r}; remove one")
            return found[0]
    return None


def _left_out(table: Table, columns: list[Column]) -> Iterator[Notice]:
    if headings := [repr(column.heading) for column in columns if column.key != "type"]:
        yield Notice(f"columns that are not read: {', '.join(headings):.500}", table.header.place)


def _events(table: Table, points: list[_Point], layout: Layout) -> Iterator[Item]:
    spelling = Spelling(table, [each.day for each in points if each.day], [each.value for each in points], layout)
    markets: dict[tuple[str, str], dict[str, tuple[float, str]]] = defaultdict(dict)
    fixings: dict[str, dict[str, tuple[float, str]]] = defaultdict(dict)
    for point in points:
        try:
            day = spelling.date(point.day) if point.day else ""
            if point.is_fixing and is_missing(point.value.text):  # A holiday. One that is needed is never guessed.
                continue
            value = spelling.number(point.value)
            group, key = (fixings[point.name], day) if point.is_fixing else (markets[day, point.tick], point.name)
            earlier, place = group.setdefault(key, (value, point.row.place))
            if earlier != value:
                raise BadCellError(f"{point.name}: {value:.10g} here, but {earlier:.10g} at {place}; remove one")
        except BadCellError as error:
            yield table.refusal(error, point.row)
    if not (fixings or markets):
        table.warn("no row has a value that can be read")
    for index, rates in fixings.items():
        in_order = iter(sorted(rates.items()))
        while some := dict(islice(in_order, _FIXINGS_AN_EVENT)):
            yield _line({"type": "fixings", "index": index}, "rates", some)
    for (day, tick), quotes in sorted(markets.items(), key=lambda each: each[0][0]):
        yield _line({"type": "market", "as_of": day, "id": tick}, "quotes", quotes)


def _line(start: dict[str, Any], field: str, values: dict[str, tuple[float, str]]) -> EventLine:
    event = {key: text for key, text in start.items() if text}
    event[field] = {key: value for key, (value, _) in values.items()}
    return EventLine(msgspec.json.encode(event), next(iter(values.values()))[1])

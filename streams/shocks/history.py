"""Histories from disk, merged into one set of levels."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from handlers.text.errors import UnreadableError
from handlers.text.numbers import decimal_mark, is_missing, read_number
from streams.errors import CannotRunError
from streams.files.tables.dates import read_dates
from streams.shocks.layouts import recognise
from streams.shocks.names import Levels, currencies_of, is_rate
from streams.shocks.request import Hints
from streams.shocks.table import Table, read_table
from streams.terminal.wording import counted, some_of

Say = Callable[[str], None]
Observations = dict[str, dict[date, tuple[float, str]]]  # (value, file:line)

# Two copies of a series may be rounded differently, but not by more than this: 0.01 bp, or 1e-6 of a price.
_SAME = 1e-6


def read_histories(paths: Sequence[Path], hints: Hints, say: Say) -> Levels:
    """Weekday levels. Files may overlap where they agree."""
    merged: Observations = {}
    for path in paths:
        try:
            _read_into(merged, read_table(path), hints, say)
        except UnreadableError as error:
            raise CannotRunError(str(error)) from error
    currency = hints.currency.general
    if currency and not any(currency in currencies_of(name) for name in merged):
        raise CannotRunError(
            f"--currency {currency} applies to no file; to overrule one, say --currency FILE={currency}"
        )
    return {name: {day: value for day, (value, _) in series.items()} for name, series in merged.items()}


def _read_into(merged: Observations, table: Table, hints: Hints, say: Say) -> None:
    path, layout = table.path, recognise(table, hints)
    days = read_dates(table.dates, table.places, hints.date_order.of(path, layout.date_order))
    columns = [(name, *column) for name, column in zip(layout.names, table.columns, strict=True) if name]
    placed = (each for _, _, cells in columns for each in zip(cells, table.places, strict=True))
    mark = decimal_mark(placed, table.delimiter, hints.decimal_mark.of(path))
    found = [
        (name, day, read_number(cell, mark, place, heading), place)
        for name, heading, cells in columns
        for cell, day, place in zip(cells, days, table.places, strict=True)
        if not is_missing(cell)
    ]
    unit = None
    if rates := [(abs(value), place) for name, _, value, place in found if is_rate(name)]:
        marked = any(cell.endswith("%") for name, _, cells in columns if is_rate(name) for cell in cells)
        unit = _rate_unit(*max(rates), hints.rate_unit.of(path, "percent" if marked else layout.rate_unit))

    for name, _, _ in columns:
        merged.setdefault(name, {})
    repeated = set()
    for name, day, value, place in found:
        if day.weekday() < 5:
            level = value / 100 if is_rate(name) and unit == "percent" else value
            if not _add(merged[name], name, day, level, place):
                repeated.add(day)

    read_as = {"percent": ", in per cent", "decimal": ", as decimals", None: ""}[unit]
    say(f"{path}: {layout.description}{read_as}; {counted(len(set(days)), 'date')}, {min(days)} to {max(days)}.")
    if unread := [repr(heading) for name, (heading, _) in zip(layout.names, table.columns, strict=True) if not name]:
        say(f"  Left out {counted(len(unread), 'column')} of no known kind: {some_of(unread)}.")
    if weekends := {day for _, day, _, _ in found if day.weekday() >= 5}:
        say(f"  Left out {counted(len(weekends), 'date')} on a Saturday or Sunday.")
    if repeated:
        say(f"  Merged {counted(len(repeated), 'date')} already read; the values agree.")


def _rate_unit(largest: float, place: str, stated: str | None) -> str:
    """A rate above 1 is in per cent. Small ones prove nothing: yen rates in per cent look like decimals."""
    if largest > 100:
        raise CannotRunError(f"{place}: {largest:g} is too large for a rate; give rates in per cent or as decimals")
    if largest > 1 and stated == "decimal":
        raise CannotRunError(f"{place}: as a decimal, {largest:g} is {100 * largest:g} %; say --rate-unit percent")
    if largest <= 1 and stated is None:
        raise CannotRunError(
            f"{place}: the largest rate, {largest:g}, may be {largest:g} % or {100 * largest:g} %; "
            "say --rate-unit percent or --rate-unit decimal"
        )
    return stated or "percent"


def _add(series: dict[date, tuple[float, str]], name: str, day: date, level: float, place: str) -> bool:
    """Whether the date is new to the series."""
    if not is_rate(name) and level <= 0:
        raise CannotRunError(f"{place}: {name} is {level:g}, but must be a price above zero; write N/A for a gap")
    if day not in series:
        series[day] = level, place
        return True
    earlier, earlier_place = series[day]
    if not math.isclose(level, earlier, rel_tol=_SAME, abs_tol=_SAME if is_rate(name) else 0):
        raise CannotRunError(
            f"{place}: {name} on {day} is {level:.10g}, but {earlier:.10g} at {earlier_place}; remove the wrong one"
        )
    return False

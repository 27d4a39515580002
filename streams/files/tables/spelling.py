"""How one table spells its dates, numbers and rates. All its cells are seen before any is read."""

import re
from decimal import Decimal
from typing import NamedTuple

from handlers.text.numbers import MULTIPLES, RATE_UNITS, Number, decimal_mark, parse_number
from streams.files.options import flag_of
from streams.files.tables.dates import date_order, read_date
from streams.files.tables.table import BadCellError, Table
from streams.files.tables.units import BareRate, Layout, Usual, in_percent

_SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD")}
_ONE_MARK = re.compile(r"\d{1,3}[.,]\d{3}")


class Cell(NamedTuple):
    text: str
    place: str
    name: str
    unit: str = ""  # Its column's.
    rate: Usual | None = None


class Spelling:
    def __init__(self, table: Table, dates: list[Cell], numbers: list[Cell], layout: Layout) -> None:
        said, source = table.options.said, table.source
        self._day_zero = table.day_zero
        self._order = date_order([cell[:2] for cell in dates], said("date_order", source))
        self._mark = decimal_mark([cell[:2] for cell in numbers], table.delimiter, said("decimal_mark", source))
        for option, shown in (("date_order", self._order), ("decimal_mark", self._mark)):
            if (stated := table.said_of_it(option)) not in (None, shown):
                table.warn(f"{flag_of(option)} {stated} is not applied, as some cells can only be read with {shown}")
        rates = [
            BareRate(number.value, cell.rate, f"{cell.name}: {cell.text}", cell.name, cell.place)
            for cell in numbers
            if cell.rate and not cell.unit and (number := parse_number(cell.text, self._mark))
            if number.value and not number.unit
        ]
        texts = {cell.text for cell in dates} if rates else set()
        days = [day.isoformat() for text in texts if (day := read_date(text, self._order, self._day_zero))]
        self._in_percent = in_percent(table, rates, days, layout)

    def date(self, cell: Cell) -> str:
        if day := read_date(cell.text, self._order, self._day_zero):
            return day.isoformat()
        raise BadCellError(f"{cell.name}: {cell.text!r:.80} is not a date; spell it as 2027-12-31")

    def number(self, cell: Cell, currency: str = "") -> float:
        """`currency` is the one that an amount is in, which a symbol beside it must not contradict."""
        if not (number := parse_number(cell.text, self._mark)):
            raise BadCellError(f"{cell.name}: {cell.text!r:.80} is not a number with a decimal {self._mark}")
        if number.currency and currency not in _SYMBOLS.get(number.currency, (number.currency,)):
            expected = f"is in {currency}" if currency else "has no currency"
            raise BadCellError(f"{cell.name}: found {cell.text!r}, but it {expected}")
        if cell.name.startswith("FX/") and number.value >= 1000 and _ONE_MARK.fullmatch(cell.text):
            raise BadCellError(  # Likelier pasted from another locale than a rate in thousands with no decimals.
                f"{cell.name}: {cell.text} would be {number.value}, as this table has a decimal {self._mark}; "
                f"write it with that, or as {number.value}"
            )
        return float(number.value * self._scale(cell, number))

    def unit(self, cell: Cell) -> str:
        """Its own, or else its column's."""
        number = parse_number(cell.text, self._mark)
        return (number.unit if number else "") or cell.unit

    def _scale(self, cell: Cell, number: Number) -> Decimal | int:
        unit = number.unit or cell.unit or ("%" if cell.rate and self._in_percent else "decimal")
        if unit == "decimal":
            return 1
        if (scale := (RATE_UNITS if cell.rate else MULTIPLES).get(unit)) is None:
            raise BadCellError(f"{cell.name}: {cell.text!r} cannot be in {unit!r}")
        if cell.rate and unit == "%" and not number.unit:  # One table often has each quote in its market's own unit.
            if not cell.unit and abs(number.value) > cell.rate.percent:
                raise BadCellError(
                    f"{cell.name}: {cell.text} may be in basis points; write {cell.text}bp or {cell.text}%"
                )
            if 0 < number.value < cell.rate.least_percent:
                raise BadCellError(f"{cell.name}: {cell.text} is very small for per cent; write its own % or bp")
        return scale

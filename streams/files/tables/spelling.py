"""How one table spells its dates, numbers and rates. All its cells are seen before any is read."""

import re
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from handlers.text.numbers import MULTIPLES, RATE_UNITS, Number, decimal_mark, parse_number
from streams.errors import CannotRunError
from streams.files.tables.dates import date_order, parse_date
from streams.files.tables.table import BadCellError, Table

_FIRST_SHORT_YEAR = 1980
_DAY_NUMBER = re.compile(r"[3-7]\d{4}(?:[.,]0+)?")  # A spreadsheet's, from 1982 to 2119.
_DAY_ZERO = date(1899, 12, 30)
_SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD")}


class Usual(NamedTuple):
    """The sizes beyond which a rate with no unit was probably meant in a smaller one."""

    decimal: float
    percent: float


INTEREST = Usual(0.12, 50)
SPREAD = Usual(0.04, 4)
CREDIT_SPREAD = Usual(0.25, 15)
NORMAL_VOLATILITY = Usual(0.05, 5)
VOLATILITY = Usual(2, 200)
SHARE = Usual(1, 100)


class Cell(NamedTuple):
    text: str
    place: str
    name: str
    unit: str = ""  # Its column's.
    rate: Usual | None = None


class Spelling:
    def __init__(self, table: Table, dates: list[Cell], numbers: list[Cell], *, ours: bool = True) -> None:
        """Only a table in one of `ours` layouts is taken to be in decimals, as events are, if it looks so."""
        said, source = table.options.said, table.source
        self._order = date_order([cell[:2] for cell in dates], said("date_order", source))
        self._mark = decimal_mark([cell[:2] for cell in numbers], table.delimiter, said("decimal_mark", source))
        self._in_percent = self._settle_unit(table, numbers, ours)

    def date(self, cell: Cell) -> str:
        if _DAY_NUMBER.fullmatch(cell.text):
            return (_DAY_ZERO + timedelta(int(cell.text[:5]))).isoformat()
        if day := parse_date(cell.text, self._order, _FIRST_SHORT_YEAR):
            return day.isoformat()
        raise BadCellError(f"{cell.name}: {cell.text!r:.80} is not a date; spell it as 2027-12-31")

    def number(self, cell: Cell, currency: str = "") -> float:
        """`currency` is the one that an amount is in, which a symbol beside it must not contradict."""
        if not (number := parse_number(cell.text, self._mark)):
            raise BadCellError(f"{cell.name}: {cell.text!r:.80} is not a number with a decimal {self._mark}")
        if number.currency and currency not in _SYMBOLS.get(number.currency, (number.currency,)):
            expected = f"is in {currency}" if currency else "has no currency"
            raise BadCellError(f"{cell.name}: found {cell.text!r}, but it {expected}")
        return float(number.value * self._scale(cell, number))

    def _scale(self, cell: Cell, number: Number) -> Decimal | int:
        unit = number.unit or cell.unit
        if unit == "decimal":
            return 1
        if unit:
            if (scale := (RATE_UNITS if cell.rate else MULTIPLES).get(unit)) is None:
                raise BadCellError(f"{cell.name}: {cell.text!r} cannot be in {unit!r}")
            return scale
        if not (cell.rate and self._in_percent):
            return 1
        if abs(number.value) > cell.rate.percent:
            raise BadCellError(f"{cell.name}: {cell.text} may be in basis points; write {cell.text}bp or {cell.text}%")
        return RATE_UNITS["%"]

    def _settle_unit(self, table: Table, numbers: list[Cell], ours: bool) -> bool:
        """Whether rates with no unit of their own are in per cent."""
        bare = [
            (cell, abs(number.value) > cell.rate.decimal)
            for cell in numbers
            if cell.rate and not cell.unit and (number := parse_number(cell.text, self._mark))
            if number.value and not number.unit
        ]
        large = next((cell for cell, is_large in bare if is_large), None)
        stated = table.options.said("rate_unit", table.source)
        if not bare or table.alone or table.options.said_by_name("rate_unit", table.source):
            doubt = bool(bare) and stated is None and bool(large or not ours)
        else:  # What was said for all files may have been meant for another.
            doubt = stated != "percent" if large else stated == "percent" or (stated is None and not ours)
        if doubt:
            cell, scope = large or bare[0][0], "" if table.alone else f"{table.source}="
            raise CannotRunError(
                f"{cell.place}: {cell.name}: {cell.text} may be in per cent or a decimal; say --rate-unit "
                f"{scope}percent or --rate-unit {scope}decimal, or write % or bp in the cells or their heading"
            )
        return stated == "percent"

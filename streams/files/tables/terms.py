"""The cells of a trade or a netting set, as the values that its fields take."""

import re
from math import sqrt
from typing import Any, NamedTuple

from msgspec import inspect

from handlers.text.numbers import MULTIPLES, is_missing
from handlers.text.rows import squashed
from streams.files.options import FileOptions
from streams.files.tables.dates import looks_like_date
from streams.files.tables.fields import Field
from streams.files.tables.names import index_named
from streams.files.tables.spelling import Cell, Spelling
from streams.files.tables.table import BadCellError, Table
from streams.files.tables.units import INTEREST, SHARE, SPREAD

_RATES = {"fixed_rate": INTEREST, "spread": SPREAD, "confidence": SHARE}
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1", "wahr", "vrai"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "falsch", "faux"], False
)
_UNLIMITED = {"unlimited", "infinite", "infinity", "inf", "never"}
_SYNONYMS = {
    "pay": "payfixed",
    "payer": "payfixed",
    "receive": "receivefixed",
    "receiver": "receivefixed",
    "buy": "long",
    "sell": "short",
    "12m": "1y",
    "annual": "1y",
    "semiannual": "6m",
    "quarterly": "3m",
    "monthly": "1m",
    "act365": "act365f",
    "act365fixed": "act365f",
}


class Term(NamedTuple):
    field: Field
    text: str
    place: str
    unit: str
    kind: str | None

    def cell(self, text: str | None = None) -> Cell:
        last = self.field.path[-1]
        rate = INTEREST if (self.kind, last) == ("cap_floor", "strike") else _RATES.get(last)
        name = ".".join(self.field.path).removeprefix("product.")
        return Cell(self.text if text is None else text, self.place, name, self.unit, rate)

    def entries(self) -> list[str]:
        """Of a list. Commas and spaces part them only where they are not within one."""
        parts = [part.strip() for part in re.split(r"[;|\n]", self.text.strip("[]")) if part.strip()]
        if len(parts) == 1 and isinstance(self.field.type, inspect.ListType) and not looks_like_date(parts[0]):
            return [part.strip(" '\"") for part in re.split("," if "," in parts[0] else r"\s+", parts[0])]
        return parts

    def pairs(self) -> list[tuple[Cell, Cell]]:
        parted = (entry.partition("=" if "=" in entry else ":") for entry in self.entries())
        return [(self.cell(key.strip()), self.cell(value.strip())) for key, _, value in parted]


def spelling_of(table: Table, terms: list[Term]) -> Spelling:
    dates, numbers = [], []
    for term in terms:
        match term.field.type:
            case inspect.DateType():
                dates.append(term.cell())
            case inspect.FloatType() | inspect.IntType():
                numbers.append(term.cell())
            case inspect.ListType():
                dates += map(term.cell, term.entries())
            case inspect.DictType(key_type=inspect.DateType()):
                dates += [key for key, _ in term.pairs()]
                numbers += [value for _, value in term.pairs()]
    return Spelling(table, dates, numbers, "bookings")


class Terms:
    def __init__(self, start: dict[str, Any], terms: list[Term], spelling: Spelling, options: FileOptions) -> None:
        self._start, self._terms, self._spelling, self._options = start, terms, spelling, options
        self._texts = {term.field.path: term.text for term in terms}

    def event(self) -> dict[str, Any]:
        event, switched_off = self._start, set[str]()
        for term in sorted(self._with_meaning(), key=lambda term: len(term.field.path)):
            *parents, last = term.field.path
            if switched_off.intersection(parents):
                raise BadCellError(f"{term.cell().name}: found {term.text!r:.80}, but {parents[-1]} says no")
            if isinstance(term.field.type, inspect.StructType) and not self._truth(term):
                switched_off.add(last)
                continue
            within = event
            for parent in parents:
                within = within.setdefault(parent, {"kind": "swap"} if parent == "underlying" else {})
            value = self._value(term)
            within[last] = within[last] | value if last in within else value
        return event

    def _with_meaning(self) -> list[Term]:
        """Where every CSA term is N/A there is no CSA."""
        has_csa = any(len(path) > 1 and path[0] == "csa" and not is_missing(text) for path, text in self._texts.items())
        has_csa = has_csa or _TRUTHS.get(self._texts.get(("csa",), "").lower(), False)
        return [term for term in self._terms if has_csa or term.field.path[0] != "csa" or not is_missing(term.text)]

    def _value(self, term: Term) -> Any:
        cell, spelling = term.cell(), self._spelling
        match term.field.type:
            case inspect.StructType():
                return {"kind": "swap"} if term.field.path[-1] == "underlying" else {}
            case inspect.BoolType():
                return self._truth(term)
            case inspect.DateType():
                return spelling.date(cell)
            case inspect.FloatType():
                return self._amount(term)
            case inspect.IntType():
                return int(number) if (number := spelling.number(cell)).is_integer() and abs(number) < 2**63 else number
            case inspect.LiteralType(values=choices):
                key = squashed(term.text).replace("actual", "act")
                return next((each for each in choices if squashed(str(each)) in (key, _SYNONYMS.get(key))), term.text)
            case inspect.ListType():
                return [spelling.date(term.cell(entry)) for entry in term.entries()]
            case inspect.DictType(key_type=inspect.DateType()):
                return self._steps(term)
            case inspect.DictType():
                return {key.text: value.text for key, value in term.pairs()}
        return self._name(term.field.path[-1], term.text)

    def _steps(self, term: Term) -> dict[str, float]:
        spelling, steps = self._spelling, dict[str, float]()
        notionals = [each.cell() for each in self._terms if each.field.path == (*term.field.path[:-1], "notional")]
        for key, cell in term.pairs():
            if (day := spelling.date(key)) in steps:
                raise BadCellError(f"{cell.name}: a date comes twice")
            steps[day] = step = spelling.number(cell)
            for notional in notionals if step and not spelling.unit(cell) else ():
                unit = spelling.unit(notional)
                # In that unit, it would be nearer to the notional than it is as written.
                if unit in MULTIPLES and step * sqrt(MULTIPLES[unit]) < spelling.number(notional):
                    raise BadCellError(
                        f"{cell.name}: {cell.text} has no unit, but the notional is in {unit!r}; "
                        f"write {cell.text}{unit}, or the notional in full"
                    )
        return steps

    def _amount(self, term: Term) -> float | None:
        if term.field.path[-1].startswith("threshold"):
            if term.text.lower() in _UNLIMITED:
                return None
            if is_missing(term.text):
                raise BadCellError(f"{term.cell().name}: {term.text!r} may mean either; write 0 or unlimited")
        return self._spelling.number(term.cell(), "" if term.cell().rate else self._currency(term.field.path))

    def _currency(self, path: tuple[str, ...]) -> str:
        """Of the amount at `path`, from the nearest field that gives one."""
        if path[0] == "csa":
            return self._options.base_currency
        for parent in (path[:-1], path[:-2], ("product", "underlying")):
            for name in (
                path[-1].replace("amount", "currency") if "_amount" in path[-1] else "currency",
                "pair",
                "index",
            ):
                if text := self._name(name, self._texts.get((*parent, name), "")):
                    return text[3:] if name == "pair" and path[-1] != "notional" else text[:3]
        return ""

    def _name(self, field: str, text: str) -> str:
        if field == "index":
            return index_named(text, self._options.indices) or text
        return squashed(text).upper() if field == "pair" else text.upper() if field.endswith("currency") else str(text)

    @staticmethod
    def _truth(term: Term) -> bool:
        if (truth := _TRUTHS.get(term.text.lower())) is None:
            raise BadCellError(f"{term.cell().name}: {term.text!r:.80} is not yes or no")
        return truth

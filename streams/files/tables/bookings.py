"""Trades and netting sets, one a row."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import msgspec
from msgspec import inspect

from handlers.text.numbers import is_missing
from handlers.text.rows import Row, squashed
from streams.errors import CannotRunError
from streams.files.event_lines import EventLine, Item
from streams.files.tables.dates import looks_like_date
from streams.files.tables.fields import KINDS, Field, netting_set_fields, trade_fields, usual_key
from streams.files.tables.table import BadCellError, Column, Table
from streams.files.tables.terms import Term, Terms, spelling_of

_TAG = re.compile(r"tags?[.:_ ]\s*(.+)", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")
_NO_NAME = {"", "-", "n/a", "null", "nan"}  # Fewer than for numbers: NA and None can be names.

# What other systems' headings mean for a product. They are only suggested, since a guess could change the value.
_MEANT = {
    "swaption": {"strike": "fixed_rate", "expiry": "exercise_dates"},
    "fx_forward": {"end": "settlement", "expiry": "settlement"},
    "cap_floor": {"fixedrate": "strike", "side": "position", "expiry": "end"},
    **{kind: {"end": "expiry", "side": "position"} for kind in ("fx_option", "equity_forward", "equity_option")},
}


def read_bookings(table: Table) -> Iterator[Item]:
    columns = _checked_columns(table)
    keys = {column.key for column in columns}
    usual = "trade" if "kind" in keys or "counterparty" not in keys else "netting_set"
    if usual == "trade" and "counterparty" in keys and "type" not in keys:
        table.warn("the column of counterparties is not read: a trade's counterparty is that of its netting_set")
    in_use = _keys_in_use(table, columns)
    drafts: list[tuple[Row, tuple[dict[str, Any], list[Term]] | BadCellError]] = []
    for row in table.rows:
        try:
            drafts.append((row, _draft(row, columns, usual, in_use)))
        except BadCellError as error:
            drafts.append((row, error))
    spelling = spelling_of(table, [term for _, draft in drafts if isinstance(draft, tuple) for term in draft[1]])
    for row, draft in drafts:
        try:
            if isinstance(draft, BadCellError):
                raise draft
            yield EventLine(msgspec.json.encode(Terms(*draft, spelling, table.options).event()), row.place)
        except BadCellError as error:
            yield table.refusal(error, row)


def _checked_columns(table: Table) -> list[Column]:
    """A column that is not known may be a misspelt term, which would change the value."""
    fields = [each for kind in KINDS for each in trade_fields(kind).items()] + list(netting_set_fields().items())
    known = {"type", "kind", "underlyingkind", *(key for key, _ in fields)}
    columns = [column._replace(key=usual_key(column.key)) for column in table.columns()]
    columns = [each for each in columns if each.key in known or any(row.cells[each.at] for row in table.rows)]
    for column in columns:
        if not column.key:
            raise CannotRunError(f"{table.header.place}: column {column.at + 1} has values but no heading")
        if column.key not in known and not _TAG.fullmatch(column.heading):
            headings = {".".join(each.path).removeprefix("product.") for _, each in fields}
            close = "".join(f" Is it {each}?" for each in get_close_matches(column.heading.lower(), headings, 1, 0.75))
            raise CannotRunError(
                f"{table.header.place}: the column {column.heading!r} is not known.{close} To leave it out say "
                f"--ignore-column {column.heading!r}; to keep it as a tag, head it 'tag.{column.heading}'"
            )
    return columns


def _keys_in_use(table: Table, columns: list[Column]) -> set[str]:
    """Those that some row has as a field, and would lose if the column were ignored."""
    named = {squashed(row.cells[each.at]) for each in columns if each.key == "kind" for row in table.rows}
    keys = {key for kind in KINDS if squashed(kind) in named for key in trade_fields(kind)}
    return keys.union(netting_set_fields())  # The flag holds for every file.


def _draft(row: Row, columns: list[Column], usual: str, in_use: set[str]) -> tuple[dict[str, Any], list[Term]]:
    """The start of the row's event, and the terms that are still text."""
    for column in columns:
        if _SPREADSHEET_ERROR.fullmatch(cell := row.cells[column.at]):
            raise BadCellError(f"{column.heading}: the spreadsheet has {cell} here; calculate it and save it again")
    cells = {column.key: row.cells[column.at] for column in columns}
    event: dict[str, Any] = {"type": _one_of("type", cells.get("type") or usual, ["trade", "netting_set"])}
    kind = None
    if event["type"] == "trade" and not is_missing(cells.get("kind", "")):
        kind = _one_of("kind", cells["kind"], list(KINDS))
        event["product"] = {"kind": kind}
    fields = trade_fields(kind) if event["type"] == "trade" else netting_set_fields()
    terms: dict[tuple[str, ...], Term] = {}
    for column in columns:
        text, field = row.cells[column.at], fields.get(column.key)
        if not text or column.key == "type" or (column.key == "kind" and event["type"] == "trade"):
            continue
        if field is None and (tag := _TAG.fullmatch(column.heading)):
            event.setdefault("tags", {})[tag[1]] = str(text)
        elif field is None:
            if not is_missing(text) and not _says_nothing_new(column, text, cells, kind):
                raise _no_such_field(column, text, kind or event["type"], in_use)
        elif not _is_gap(text, field):
            term = Term(field, text, row.place, column.unit, kind)
            if (other := terms.setdefault(field.path, term)) != term:
                raise BadCellError(f"{column.heading}: given twice, as {other.text!r:.80} and {text!r:.80}")
    return event, list(terms.values())


def _no_such_field(column: Column, text: str, owner: str, in_use: set[str]) -> BadCellError:
    if owner == "trade":
        return BadCellError(
            f"kind: it is blank, but {column.heading} has {text!r:.80}; name the product, or remove a row of totals"
        )
    if meant := _MEANT.get(owner, {}).get(column.key):
        fix = f"Put it under {meant}"
    else:
        fix = "Clear the cell" + ("" if column.key in in_use else f", or say --ignore-column {column.heading!r}")
    return BadCellError(f"{column.heading}: {owner} has no such field; found {text!r:.80}. {fix}")


def _is_gap(text: str, field: Field) -> bool:
    if field.path[-1].startswith("threshold"):  # Where "none" may mean zero or no limit.
        return False
    return text.lower() in _NO_NAME if isinstance(field.type, inspect.StrType) else is_missing(text)


def _says_nothing_new(column: Column, text: str, cells: dict[str, str], kind: str | None) -> bool:
    if column.key == "counterparty":
        return "type" not in cells  # It has been warned of.
    if column.key == "exercise":
        bermudan = kind == "swaption" and not looks_like_date(cells.get("exercisedates", ""))
        return squashed(text) == ("bermudan" if bermudan else "european")
    if column.key == "currency":
        return squashed(cells.get("index", "")).startswith(squashed(text)) and len(text) == 3
    return column.key == "underlyingkind" and squashed(text) == "swap"


def _one_of(name: str, text: str, choices: list[str]) -> str:
    for choice in choices:
        if squashed(choice) == squashed(text):
            return choice
    raise BadCellError(f"{name}: {text!r:.80} is not known; use one of {', '.join(choices)}")

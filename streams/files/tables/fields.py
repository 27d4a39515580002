"""The columns that a trade or a netting set can have. They follow from the event types."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, get_args

from msgspec import Struct, inspect

from handlers.events.inputs import NettingSet, Trade
from handlers.text.rows import squashed
from model_state.products import Product

KINDS: dict[str, type[Struct]] = {each.__struct_config__.tag: each for each in get_args(Product)}

_OPTIONAL_PREFIXES = {"product", "underlying", "csa", "initial_margin"}
_OTHER_HEADINGS = {
    "tradeid": "id",
    "nettingsetid": "nettingset",
    "product": "kind",
    "productkind": "kind",
    "producttype": "kind",
    "startdate": "start",
    "effectivedate": "start",
    "enddate": "end",
    "maturity": "end",
    "maturitydate": "end",
    "expirydate": "expiry",
    "settlementdate": "settlement",
    "exercisedate": "exercisedates",
    "premium": "premiumamount",
    "upfront": "upfrontamount",
    "ccy": "currency",
}


class Field(NamedTuple):
    path: tuple[str, ...]
    type: inspect.Type


def usual_key(key: str) -> str:
    return _OTHER_HEADINGS.get(key, key)


@cache
def netting_set_fields() -> dict[str, Field]:
    fields = _by_heading(list(_walk(inspect.type_info(NettingSet), ())))
    return fields | {"nettingset": fields["id"]}


@cache
def trade_fields(kind: str | None) -> dict[str, Field]:
    """Without a kind, those of a cancellation."""
    own = [each for each in _walk(inspect.type_info(Trade), ()) if each.path[0] != "product"]
    return _by_heading(own + (list(_walk(inspect.type_info(KINDS[kind]), ("product",))) if kind else []))


def _walk(struct: inspect.Type, path: tuple[str, ...]) -> Iterator[Field]:
    assert isinstance(struct, inspect.StructType)
    for each in struct.fields:
        options = each.type.types if isinstance(each.type, inspect.UnionType) else (each.type,)
        inner = options[0].type if isinstance(options[0], inspect.Metadata) else options[0]
        yield Field((*path, each.name), inner)
        if isinstance(inner, inspect.StructType):
            yield from _walk(inner, (*path, each.name))


def _by_heading(fields: list[Field]) -> dict[str, Field]:
    """By the whole path, and by the path without its prefixes where that is not another field's."""
    found: dict[str, Field] = {}
    for dropped in range(3):
        for each in fields:
            if len(each.path) > dropped and _OPTIONAL_PREFIXES.issuperset(each.path[:dropped]):
                found.setdefault(squashed("".join(each.path[dropped:])), each)
    return found

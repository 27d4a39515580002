"""msgspec's validation errors, reworded to lead with the field."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect

from model_state.limits import over

_LONGEST_NAME = 300  # A longer one would crowd the cause out of the reason.


def reworded(error: msgspec.ValidationError, document: Any, schema: Any) -> str:
    """`document` is what failed to convert to the type `schema`, as plain dicts and lists."""
    message, _, where = str(error).partition(" - at `")
    path = _path(where.rpartition("$")[2].rstrip("`"), document, schema, error)

    def field(*names: str) -> str:
        return ".".join(name[:_LONGEST_NAME] for name in (*path, *names)) or "event"

    if match := re.fullmatch(r"Object contains unknown field `(.*)`", message, re.DOTALL):
        close = get_close_matches(match[1][:_LONGEST_NAME].lower(), _field_names(schema), n=1)
        hint = f"; did you mean {close[0]}?" if close and close[0] != match[1] else ""
        return f"{field(match[1])}: unknown field{hint}"
    if match := re.fullmatch(r"Object missing required field `(.*)`", message):
        return f"{field(match[1])}: the field is required"
    if match := re.fullmatch(r"([a-z_]+(?:\.[\w-]+)*): (.*)", message, re.DOTALL):  # One of our own checks.
        return f"{field(match[1])}: {match[2]}"

    found = _find(document, path)
    if match := re.fullmatch(r"Expected `(\w+)` of length <= (\d+)", message):
        limit = int(match[2])
        if where.startswith("key") and isinstance(found, dict):
            return over(field(), max(map(len, found), default=0), "characters in a key", limit)
        if isinstance(found, str | list | dict):
            return over(field(), len(found), "characters" if isinstance(found, str) else "entries", limit)
    if where.startswith("key"):
        return f"{field()}: a key is not valid: {_plain(message)}"
    if message.startswith(("Invalid enum value", "Invalid value")):
        return f"{field()}: {found!r:.60} is not one of {', '.join(_choices(schema, path[-1]))}"
    shown = "" if isinstance(found, dict | list) else f"; found {found!r:.60}"
    return f"{field()}: {_plain(message)}{shown}"


def _plain(message: str) -> str:
    message = message.replace("`", "").replace("Invalid RFC3339 encoded date", "Expected a date like 2027-03-31")
    message = message.replace(r"str matching regex '^[A-Z]{3}\\Z'", "a currency code like EUR")
    return message[:1].lower() + message[1:]


def _path(location: str, document: Any, schema: Any, error: msgspec.ValidationError) -> list[str]:
    """msgspec writes `[...]` for any key of a dict. The first key that fails in the same way alone is the one."""
    path: list[str] = []
    for name in re.findall(r"\[\.\.\.\]|[^.\[\]]+", location):
        if name == "[...]":
            mapping = _find(document, path)
            keys = list(mapping) if isinstance(mapping, dict) else []
            name = next((key for key in keys if _fails_alone(document, path, key, schema, error)), "*")
        path.append(name)
    return path


def _fails_alone(document: Any, path: list[str], key: str, schema: Any, error: msgspec.ValidationError) -> bool:
    def only(node: Any, rest: list[str]) -> Any:
        if not rest:
            return {key: node[key]}
        if isinstance(node, list):
            return [only(each, rest[1:]) if str(place) == rest[0] else each for place, each in enumerate(node)]
        return {**node, rest[0]: only(node[rest[0]], rest[1:])}

    try:
        msgspec.convert(only(document, path), schema, str_keys=True)
    except msgspec.ValidationError as again:
        return str(again) == str(error)
    return False


def _find(document: Any, path: list[str]) -> Any:
    for name in path:
        if isinstance(document, list) and name.isdigit():
            document = document[int(name)]
        else:
            document = document.get(name) if isinstance(document, dict) else None
    return document


def _within(node: inspect.Type) -> Iterator[inspect.Type]:
    yield node
    children = [getattr(node, name) for name in ("item_type", "value_type") if hasattr(node, name)]
    for child in [*children, *getattr(node, "types", ()), *(each.type for each in getattr(node, "fields", ()))]:
        yield from _within(child)


@cache
def _structs(schema: Any) -> list[inspect.StructType]:
    return [node for node in _within(inspect.type_info(schema)) if isinstance(node, inspect.StructType)]


def _field_names(schema: Any) -> set[str]:
    return {each.name for struct in _structs(schema) for each in struct.fields}


def _choices(schema: Any, name: str) -> list[str]:
    tags = [str(struct.tag) for struct in _structs(schema) if struct.tag_field == name]
    types = [each.type for struct in _structs(schema) for each in struct.fields if each.name == name]
    literals = [node for each in types for node in _within(each) if isinstance(node, inspect.LiteralType)]
    return list(dict.fromkeys([*tags, *(str(value) for literal in literals for value in literal.values)]))

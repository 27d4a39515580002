"""Short names for a model or a trade's terms, which are the same whenever the meaning is.

They are stored, so they must survive a release that adds a field. Fields at their default are therefore left out.
"""

from datetime import date
from functools import cache
from hashlib import blake2b
from typing import Any

import msgspec
from msgspec import Struct

from model_state.settings import ModelSettings

_PLAIN = {str, float, int, bool, date}


def fingerprint(value: object, size: int = 12) -> str:
    encoded = msgspec.json.encode(msgspec.to_builtins(_given(value), str_keys=True), order="sorted")
    return blake2b(encoded, digest_size=size).hexdigest()


def model_fingerprint(settings: ModelSettings) -> str:
    """Of all that the numbers depend on: not comments, layout, the revision or where the shocks file is."""
    given = _given(settings)
    given.pop("revision", None)
    if settings.shock_table:
        given["shocks"] = settings.shock_table.digest
    if settings.indices:  # Their order chooses the discount curves, and deals out the random numbers.
        given["indices"] = list(given["indices"].items())
    return fingerprint(given, size=6)


def _given(value: Any) -> Any:
    if isinstance(value, Struct):
        given = {
            name: each if type(each) in _PLAIN else _given(each)
            for (name, default), each in zip(_defaults(type(value)), msgspec.structs.astuple(value), strict=True)
            if each != default
        }
        return given | {"": tag} if (tag := value.__struct_config__.tag) else given
    if isinstance(value, dict):
        return {key: each if type(each) in _PLAIN else _given(each) for key, each in value.items()}
    return list(map(_given, value)) if isinstance(value, list | tuple) else value


@cache
def _defaults(kind: type[Struct]) -> list[tuple[str, object]]:
    return [
        (each.name, each.default if each.default_factory is msgspec.NODEFAULT else each.default_factory())
        for each in msgspec.structs.fields(kind)
    ]

"""Bytes to a typed event, or to the reason why not. Needs no state."""

from typing import Any

import msgspec
import orjson

from handlers.events.inputs import Input
from handlers.events.outputs import Rejected
from handlers.explain import explain

_DECODER: msgspec.json.Decoder[Input] = msgspec.json.Decoder(Input)
_LONGEST_ECHO = 400_000  # Bytes. With its escapes and a reason, a rejection must still fit in one record.
_LONGEST_REASON = 2000


def decode(raw: bytes) -> Input | Rejected:
    try:
        return _DECODER.decode(raw)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        try:
            document = orjson.loads(raw)
        except orjson.JSONDecodeError as malformed:
            return reject(f"event: not valid JSON: {malformed}", raw)
        if isinstance(error, msgspec.ValidationError):
            return reject(explain(error, document, Input), raw)
        return reject(f"event: not valid JSON: {error}", raw)


def reject(reason: str, raw: bytes) -> Rejected:
    return Rejected(reason=reason[:_LONGEST_REASON], event=as_received(raw))


def as_received(raw: bytes) -> Any:
    if len(raw) <= _LONGEST_ECHO:
        try:
            document = orjson.loads(raw)
            if len(orjson.dumps(document)) <= _LONGEST_ECHO:  # Numbers can grow when written again.
                return document
        except (orjson.JSONDecodeError, orjson.JSONEncodeError):  # The second is for nesting too deep to write.
            pass
    return raw[: _LONGEST_ECHO // 4].decode(errors="backslashreplace")

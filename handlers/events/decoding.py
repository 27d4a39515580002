"""Bytes to a typed event, or to the reason why not. Needs no state."""

from itertools import accumulate
from typing import Any

import msgspec
import orjson

from handlers.events.framing import frame_fault, unframed
from handlers.events.inputs import Input
from handlers.events.outputs import Rejected
from handlers.events.rewording import reworded
from model_state import limits


class _Typed(msgspec.Struct):
    type: str


_DECODER: msgspec.json.Decoder[Input] = msgspec.json.Decoder(Input)
_LONGEST_ECHO = 400_000  # Bytes. With its escapes and a reason, a rejection must still fit in one record.
_LONGEST_REASON = 2000
_COUNTS = "version", "mpor_days"
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def decode(raw: bytes) -> Input | Rejected:
    if len(raw) > limits.EVENT_BYTES:
        return reject(limits.over("event", len(raw), "bytes", limits.EVENT_BYTES) + "; split it into several", raw)
    if fault := frame_fault(raw):
        return reject(fault, raw)
    text = unframed(raw)
    if depth := _excessive_depth(text):
        return reject(limits.over("event", depth, "levels of nesting", limits.NESTING), raw)
    try:
        return _DECODER.decode(text)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        try:
            document = orjson.loads(text)
        except orjson.JSONDecodeError as malformed:
            return reject(f"event: not valid JSON: {malformed}", raw)
        if isinstance(error, msgspec.ValidationError):
            return _second_attempt(document, raw)
        return reject(f"event: not valid JSON: {error}", raw)


def _second_attempt(document: Any, raw: bytes) -> Input | Rejected:
    """The first error may be about a value that a repeated key has since replaced, or about a count like 14.0."""
    try:
        event = _DECODER.decode(orjson.dumps(whole := _with_whole_counts(document)))
    except msgspec.ValidationError as error:
        return reject(reworded(error, whole, Input), raw)
    if orjson.dumps(whole) == orjson.dumps(document):
        return reject("event: a key appears twice, and its first value is not valid", raw)
    return event


def _with_whole_counts(node: Any) -> Any:
    """pandas writes a column with gaps as floats, and to JSON Schema 14.0 is an integer."""
    if not isinstance(node, dict):
        return node
    floats = {key: each for key in _COUNTS if isinstance(each := node.get(key), float)}
    counts = {key: int(each) for key, each in floats.items() if each.is_integer() and abs(each) < 2**53}
    return {key: _with_whole_counts(each) for key, each in node.items()} | counts


def declared_type(raw: bytes) -> str:
    """The `type` that an event claims, however wrong the rest of it is; empty if it claims none."""
    try:
        return msgspec.json.decode(unframed(raw), type=_Typed).type
    except (ValueError, RecursionError, msgspec.MsgspecError):
        return ""


def reject(reason: str, raw: bytes) -> Rejected:
    return Rejected(reason=reason[:_LONGEST_REASON], event=as_received(raw))


def as_received(raw: bytes) -> Any:
    """Its JSON, without any frame. What is too long or deep to repeat, or is not JSON, comes back as text."""
    text = raw if frame_fault(raw) else unframed(raw)
    if len(text) <= _LONGEST_ECHO and not _excessive_depth(text):
        try:
            document = orjson.loads(text)
            if len(orjson.dumps(document)) <= _LONGEST_ECHO:  # Numbers can grow when written again.
                return document
        except orjson.JSONDecodeError:
            pass
    return text[: _LONGEST_ECHO // 4].decode(errors="backslashreplace")


def _excessive_depth(text: bytes) -> int | None:
    """Found without parsing, since parsers recurse."""
    if text.count(b"[") + text.count(b"{") <= limits.NESTING:
        return None
    outside_strings = b"".join(text.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"')[::2])
    steps = (1 if bracket in b"[{" else -1 for bracket in outside_strings.translate(None, _NOT_BRACKETS))
    depth = max(accumulate(steps), default=0)
    return depth if depth > limits.NESTING else None

"""Events as JSON: one a line, spread over lines, or in an array. Whether one is valid is for the handlers to say."""

import codecs
import re
from collections.abc import Iterable, Iterator

import msgspec

from handlers.text.decoding import GUESSED, decode_text
from streams.errors import CannotRunError
from streams.files.event_lines import EventLine, Item, Notice

_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?')
_PADDING = b" \t\r\n\x1a\x1e"  # With DOS's end of file, and the separator of RFC 7464.
_OBJECT = re.compile(rb'\{\s*(?:"[^"]*"\s*:|$)')
_ARRAY = re.compile(rb"\[\s*(?:[{\]]|$)")


def bare(line: bytes) -> bytes:
    return line.removeprefix(codecs.BOM_UTF8).strip(_PADDING)


def opens_object(line: bytes) -> bool:
    return _OBJECT.match(bare(line)) is not None


def opens_array(line: bytes) -> bool:
    return _ARRAY.match(bare(line)) is not None


def read_objects(lines: Iterable[bytes], name: str, encoding: str | None) -> Iterator[Item]:
    """Each event as soon as its last line has been read."""
    held: list[bytes] = []
    place, depth, warned = name, 0, False
    for number, line in enumerate((part for each in lines for part in each.splitlines()), start=1):
        raw = bare(line)
        if not raw or raw.startswith((b"#", b"//")):
            continue
        if not raw.isascii() and raw.startswith((b"{", b'"')) and b"\0" not in raw:
            text, guessed = decode_text(raw, f"{name}:{number}", encoding)
            raw = text.encode()
            if guessed and not warned:
                warned = True
                yield Notice(GUESSED, f"{name}:{number}")
        # An event that was cut short must not take the next with it.
        if held and raw.startswith(b"{") and not (line[:1].isspace() and held[-1].endswith((b"[", b",", b":"))):
            yield EventLine(b" ".join(held), place)
            held = []
        if not held:
            place, depth = f"{name}:{number}", 0
        held.append(raw)
        if depth or (raw.startswith(b"{") and raw.count(b"{") != raw.count(b"}")):
            structure = _STRING.sub(b"", raw)
            depth += structure.count(b"{") - structure.count(b"}")
        if depth <= 0:
            event = b" ".join(held)
            yield EventLine(event[:-1] if event.endswith(b"},") else event, place)
            held = []
    if held:
        yield EventLine(b" ".join(held), place)


def read_array(text: str, name: str) -> Iterator[Item]:
    try:
        events = msgspec.json.decode(text, type=list[msgspec.Raw])
    except (msgspec.DecodeError, RecursionError) as error:
        raise CannotRunError(f"{name} starts as a JSON array, but is not one: {error}") from error
    for number, event in enumerate(events, start=1):
        yield EventLine(msgspec.json.format(bytes(event), indent=-1), f"{name}, item {number}")

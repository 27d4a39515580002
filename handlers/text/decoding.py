"""Bytes as text, in whatever encoding they were saved."""

import codecs
import re
from contextlib import suppress

from handlers.text.errors import UnreadableError

GUESSED = "not UTF-8, so read as Windows-1252; if names look wrong, give the code page with --encoding"

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte order mark or by where the first characters' zeros are."""
    marked = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)
    return marked or _ZEROS.get("".join("x" if byte else "0" for byte in start[:4]))


def is_packed(start: bytes) -> bool:
    return start.startswith(_PACKED)


def decode_text(raw: bytes, name: str, stated: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. Dates and numbers are the same in all of them; names are not."""
    if is_packed(raw):
        raise UnreadableError(f"{name} is an archive or a workbook; unpack it, or save it as CSV")
    wide, guessed, stated = wide_encoding(raw), False, stated or _declared(raw)
    try:
        text = raw.decode(wide or "utf-8")
    except UnicodeDecodeError:
        guessed = not (wide or stated)
        encoding = wide or stated
        try:
            text = raw.removeprefix(codecs.BOM_UTF8).decode(encoding) if encoding else _western(raw)
        except UnicodeDecodeError as error:
            raise UnreadableError(f"{name} is not {encoding} at byte {error.start}; save it as UTF-8") from error
    if "\0" in text:
        raise UnreadableError(f"{name} is not text; save it as UTF-8")
    # Files joined by `cat` carry their marks on later lines too, and DOS ended a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a"), guessed


def _declared(raw: bytes) -> str | None:
    """By XML. One that says UTF-8 and is not has been through an editor."""
    if found := re.match(rb"\s*<\?xml[^>]* encoding\s*=\s*[\"']((?!utf)[\w-]+)", raw, re.IGNORECASE):
        with suppress(LookupError):
            "".encode(name := found[1].decode())
            return name
    return None


def _western(raw: bytes) -> str:
    """Only the bytes that are not UTF-8, as a file may have been edited in both."""
    text = raw.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)

"""Files as events. What a file holds is told from its content, never from its name."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from handlers.text.decoding import GUESSED, decode_text, is_packed, wide_encoding
from handlers.text.errors import UnreadableError
from streams.errors import CannotRunError
from streams.files.event_lines import Item, Notice
from streams.files.foreign import ForeignFiles
from streams.files.json_events import bare, opens_array, opens_object, read_array, read_objects
from streams.files.options import FileOptions
from streams.files.tables.events import read_csv, read_workbook

STANDARD_INPUT = "-"

_JSON_WITHIN = 20  # Lines.


def read_events(files: Sequence[str], options: FileOptions) -> Iterator[Item]:
    """In order. JSON Lines in UTF-8 flow line by line; any other file is read whole."""
    options.require_named_among(files)
    reader = _Reader(options, alone=len(files) == 1)
    for file in files:
        name = "<stdin>" if file == STANDARD_INPUT else file
        try:
            with nullcontext(sys.stdin.buffer) if file == STANDARD_INPUT else Path(file).open("rb") as stream:
                yield from reader.read(stream, name)
        except OSError as error:
            raise CannotRunError(f"cannot read {name}: {error.strerror}") from error
        except UnreadableError as error:
            raise CannotRunError(str(error)) from error
    yield from reader.foreign.close()


class _Reader:
    def __init__(self, options: FileOptions, *, alone: bool) -> None:
        self._options, self._alone = options, alone
        self.foreign = ForeignFiles(options)

    def read(self, stream: BinaryIO, name: str) -> Iterator[Item]:
        encoding = self._options.said("encoding", name)
        head, is_json_lines = _head(stream)
        if is_json_lines:
            yield from read_objects(chain(head, stream), name, encoding)
            return
        raw = b"".join(head) + stream.read()
        if raw.startswith(b"PK\x03\x04"):
            yield from read_workbook(raw, name, self._options, alone=self._alone)
            return
        text, guessed = decode_text(raw, name, encoding)
        if guessed:
            yield Notice(GUESSED, name)
        yield from self._text(text, name)

    def _text(self, text: str, name: str) -> Iterator[Item]:
        lines = text.encode().splitlines(keepends=True)
        first = next((bare(line) for line in lines if bare(line) and not bare(line).startswith(b"#")), b"")
        if opens_array(first):
            return read_array(text, name)
        if not first and name != "<stdin>":  # As a failed export leaves it.
            return iter([Notice("the file is empty", name)])
        if not first or _head(iter(lines))[1]:
            return read_objects(lines, name, None)
        if (foreign := self.foreign.read(text, name)) is not None:
            return foreign
        if (table := read_csv(text, name, self._options, alone=self._alone)) is not None:
            return table
        if first.startswith(b"{"):
            return read_objects(lines, name, None)
        raise CannotRunError(
            f"{name} is not JSON or XML, and has no header that is known. Trades need the columns id and netting_set; "
            "netting sets, id and counterparty; quotes, quote and value; fixings, index, date and rate"
        )


def _head(lines: Iterator[bytes]) -> tuple[list[bytes], bool]:
    """No more lines than it takes to tell whether they are JSON objects in a narrow encoding, and whether they are."""
    head: list[bytes] = []
    for line in lines:
        head.append(line)
        if is_packed(head[0]) or wide_encoding(head[0]) or opens_array(line) or bare(line).startswith(b"<"):
            break
        if opens_object(line):
            return head, True
        if len(head) >= _JSON_WITHIN and bare(line) and not bare(line).startswith(b"#"):
            break
    return head, False

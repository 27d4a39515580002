"""Events as JSON Lines. Lines stay bytes: whether one is a valid event is for the handlers to say."""

import codecs
import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from streams.errors import CannotRunError

STANDARD_INPUT = "-"


@dataclass(frozen=True, slots=True)
class EventLine:
    raw: bytes
    place: str  # file:line


@dataclass(frozen=True, slots=True)
class Refusal:
    """What cannot be made into an event. It is reported as `rejected`, and the command exits with 1."""

    reason: str
    place: str
    shown: object  # What stands for the event in the report: anything that JSON can hold.


@dataclass(frozen=True, slots=True)
class Notice:
    """What the user should know of how a file was read. It is reported as a `warning`."""

    reason: str
    place: str


Item: TypeAlias = EventLine | Refusal | Notice


def read_event_lines(files: Sequence[str]) -> Iterator[EventLine]:
    """Every line that is not blank, in order, as soon as it can be read."""
    for file in files:
        name = "<stdin>" if file == STANDARD_INPUT else file
        try:
            with nullcontext(sys.stdin.buffer) if file == STANDARD_INPUT else Path(file).open("rb") as lines:
                for number, line in enumerate(lines, start=1):
                    if number == 1 and line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                        raise CannotRunError(f"{name} is in UTF-16; save it as UTF-8")
                    # Files joined by `cat` carry their byte order marks on later lines too.
                    if raw := line.removeprefix(codecs.BOM_UTF8).strip():
                        yield EventLine(raw, f"{name}:{number}")
        except OSError as error:
            raise CannotRunError(f"cannot read {name}: {error.strerror}") from error

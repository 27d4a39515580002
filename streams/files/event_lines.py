"""What reading a file gives."""

from dataclasses import dataclass
from typing import TypeAlias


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

"""Rejections and warnings, cut down to what a page shows."""

from contextlib import suppress

import msgspec

_REASON_CHARACTERS, _EVENT_BYTES = 1_000, 400


class Notice(msgspec.Struct, frozen=True, kw_only=True):
    type: str
    reason: str
    event: str  # Its beginning.
    netting_set: str | None
    id: str | None
    of_what_if: bool
    at: float
    place: str | None  # In a file.


class _Published(msgspec.Struct):
    type: str
    reason: str
    event: msgspec.Raw


class _Subject(msgspec.Struct):
    type: object = None
    id: object = None
    netting_set: object = None


def notice_of(raw: bytes, at: float, place: str | None = None) -> Notice:
    published, subject = msgspec.json.decode(raw, type=_Published), _Subject()
    with suppress(msgspec.ValidationError):  # What was rejected can be anything.
        subject = msgspec.json.decode(published.event, type=_Subject)
    event = bytes(published.event)
    return Notice(
        type=published.type,
        reason=published.reason[:_REASON_CHARACTERS],
        event=event[:_EVENT_BYTES].decode(errors="ignore") + "…" * (len(event) > _EVENT_BYTES),
        netting_set=_name(subject.id if subject.type == "netting_set" else subject.netting_set),
        id=_name(subject.id),
        of_what_if=subject.type == "what_if",
        at=at,
        place=place,
    )


def _name(value: object) -> str | None:
    return value[:_EVENT_BYTES] if isinstance(value, str) else None

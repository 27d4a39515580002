"""The engine's own stored records: how far it had read when it committed, and what workers send to the keeper."""

from typing import TypeVar

import msgspec

from handlers.events.outputs import WhatIfResult
from handlers.reporting.roll_up import Group
from model_state.conventions.indices import Index
from streams.errors import CannotRunError
from streams.kafka.origins import SeenOrigins

FORMAT = 1


class _Stored(msgspec.Struct, kw_only=True):
    format: int = FORMAT


class ModelClaim(_Stored, kw_only=True):
    revision: int
    fingerprint: str
    currency: str
    indices: dict[str, Index]


class BookCheckpoint(_Stored, kw_only=True):
    """The last record of each transaction that a partition commits."""

    partitions: int  # Of the state topic: which sets a partition owns depends on it.
    offset: int = 0  # The next booking to read.
    seen: SeenOrigins = msgspec.field(default_factory=SeenOrigins)
    records: int = 0  # How many keys the book has stored, so that the loss of one is noticed.
    market_reported: int = 0  # On partition 0: the market's notices are published up to this offset.
    claim: ModelClaim | None = None  # That stands on the bookings' log at `offset`.


class MarketCheckpoint(_Stored, kw_only=True):
    """The market as it was before the event at `offset`."""

    offset: int
    seen: SeenOrigins
    first_claim: ModelClaim | None
    claim: ModelClaim | None
    time: float | None
    snapshot: bytes


class RollUpCheckpoint(_Stored, kw_only=True):
    seq: int = 0
    live: list[Group] = []  # So that a successor can publish the zeros of a group that has emptied since.


class WhatIfCheckpoint(_Stored, kw_only=True):
    offset: int = 0  # The next answer to read.
    unfinished: dict[str, int] = {}  # For each asking that lacks an answer, the offset of its first.


class SummaryPart(_Stored, kw_only=True):
    """A slice of an encoded `SetSummary`."""

    netting_set: str
    seq: int
    part: int
    parts: int
    data: bytes


class Answer(_Stored, kw_only=True):
    """One set's answer to a what-if that names `of` sets. A set that rejected it has no `result`."""

    asking: str
    netting_set: str
    of: int
    result: WhatIfResult | None


Stored = TypeVar("Stored", bound=_Stored)


def dump(record: _Stored) -> bytes:
    return msgspec.msgpack.encode(record, enc_hook=dict)  # For tables of derivatives.


def load(stored: bytes, kind: type[Stored]) -> Stored:
    try:
        found = msgspec.msgpack.decode(stored, type=_Stored).format
        if found == FORMAT:
            return msgspec.msgpack.decode(stored, type=kind)
    except ValueError as error:
        raise CannotRunError(f"a stored record cannot be read: {error}") from error
    raise CannotRunError(f"a stored record has format {found}, and this version of xvastream reads {FORMAT}: upgrade")

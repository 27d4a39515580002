"""The engine's own stored records: how far it had read when the state beside them was committed."""

from typing import TypeVar

import msgspec

from streams.errors import CannotRunError
from streams.kafka.origins import SeenOrigins

FORMAT = 1


class _Stored(msgspec.Struct, kw_only=True):
    format: int = FORMAT


class BookCheckpoint(_Stored, kw_only=True):
    """The last record of each transaction that a partition commits."""

    partitions: int  # Of the bookings topic: which sets a partition owns depends on it.
    offset: int = 0  # The next booking to read.
    seen: SeenOrigins = msgspec.field(default_factory=SeenOrigins)
    records: int = 0  # How many keys the book has stored, so that the loss of one is noticed.
    market_reported: int = 0  # On partition 0: the market's notices are published up to this offset.


class MarketCheckpoint(_Stored, kw_only=True):
    """The market as it was before the event at `offset`."""

    offset: int
    seen: SeenOrigins
    snapshot: bytes


Checkpoint = TypeVar("Checkpoint", BookCheckpoint, MarketCheckpoint)


def dump(checkpoint: BookCheckpoint | MarketCheckpoint) -> bytes:
    return msgspec.msgpack.encode(checkpoint)


def load(stored: bytes, kind: type[Checkpoint]) -> Checkpoint:
    try:
        found = msgspec.msgpack.decode(stored, type=_Stored).format
        if found == FORMAT:
            return msgspec.msgpack.decode(stored, type=kind)
    except msgspec.DecodeError as error:
        raise CannotRunError(f"a stored checkpoint cannot be read: {error}") from error
    raise CannotRunError(f"a stored checkpoint has format {found}, but this version of xvastream reads only {FORMAT}")

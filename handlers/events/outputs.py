"""What consumers read. Amounts are in the base currency, signed as adjustments to the bank's value."""

from datetime import date
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct

Derivatives: TypeAlias = dict[str, dict[str, float]]
"""Measure to quote to the derivative for one unit of the quote. Zeros are left out."""


class _Event(Struct, frozen=True, kw_only=True, tag_field="type"):
    pass


class Booking(Struct, frozen=True):
    id: str
    version: int


class _Result(_Event, frozen=True, kw_only=True):
    """All outputs of one calculation share these fields."""

    netting_set: str
    as_of: date | None
    seq: int
    market_seq: int  # How many market and fixings events had been handled.
    market_id: str | None  # The last `id` on a market event.
    bookings: int  # How many trade and netting_set events have changed this set.
    last_booking: Booking | None


class FitStatus(Struct, frozen=True, kw_only=True):
    error: float  # How far the regression can misstate `npv` at the edge of the fitted region.
    distance: float  # Of the market from the region's centre. Past 1, trades are fitted again.
    refits: int  # How often that has happened to the set's currencies.


class Xva(_Result, frozen=True, kw_only=True, tag="xva"):
    """The numbers cover the `trades` that are valued. `complete` says that none is `pending`."""

    counterparty: str | None
    currency: str
    npv: float
    cva: float
    dva: float
    fca: float
    fva: float
    mva: float
    total: float
    standard_error: dict[str, float]
    trades: int
    matured: int
    complete: bool
    pending: dict[str, str]
    warnings: list[str]
    fit: FitStatus


class Exposure(_Result, frozen=True, kw_only=True, tag="exposure"):
    dates: list[date]
    epe: list[float]
    ene: list[float]
    pfe: list[float]


class Sensitivities(_Result, frozen=True, kw_only=True, tag="sensitivities"):
    first: Derivatives
    second: dict[str, Derivatives]


class AllocatedTrade(Struct, frozen=True, kw_only=True):
    id: str
    desk: str | None
    npv: float
    cva: float
    dva: float
    fca: float
    fva: float
    mva: float
    total: float
    fit_error: float
    first: Derivatives


class Allocation(_Result, frozen=True, kw_only=True, tag="allocation"):
    part: int  # From 1.
    parts: int
    trades: list[AllocatedTrade]


class Rejected(_Event, frozen=True, kw_only=True, tag="rejected"):
    """`event` is the input as received: its JSON or, if it has none, its text."""

    reason: str
    event: Any


class Caution(_Event, frozen=True, kw_only=True, tag="warning"):
    """The event was applied, but for a part that could not matter."""

    reason: str
    event: Any


class Piece(Struct, frozen=True, kw_only=True):
    until: date | None  # The last has no end.
    value: float


class Repriced(Struct, frozen=True, kw_only=True):
    quoted: float
    model: float
    error: float
    used: bool  # In the calibration.


class Calibration(_Event, frozen=True, kw_only=True, tag="calibration"):
    """The volatilities that quotes gave, by driver, and how well the model reprices each volatility quote."""

    as_of: date
    market_seq: int
    volatilities: dict[str, list[Piece]]
    quotes: dict[str, Repriced]


class Comparison(Struct, frozen=True, kw_only=True):
    what: str
    engine: float
    reference: float
    error: float  # A share, as is the limit.
    limit: float


class Verification(_Event, frozen=True, kw_only=True, tag="verification"):
    netting_set: str
    measures: dict[str, Comparison]
    sensitivities: list[Comparison]  # The worst for each kind of quote.
    trades: list[Comparison]  # The worst first.
    pending: dict[str, str]
    failures: list[str]


Output: TypeAlias = Xva | Exposure | Sensitivities | Allocation | Rejected | Caution | Calibration | Verification

_ENCODER = msgspec.json.Encoder()
_DECODER: msgspec.json.Decoder[Output] = msgspec.json.Decoder(Output)


def type_of(output: Output) -> str:
    return str(output.__struct_config__.tag)


def encode(output: Output | AllocatedTrade) -> bytes:
    return _ENCODER.encode(output)


def decode_output(raw: bytes) -> Output:
    return _DECODER.decode(raw)

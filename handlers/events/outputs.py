"""What consumers read. Amounts are in the base currency, signed as adjustments to the bank's value."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct

from model_state.products import Product

Derivatives: TypeAlias = Mapping[str, dict[str, float]]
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
    model: str  # The model's fingerprint.


class FitStatus(Struct, frozen=True, kw_only=True):
    error: float  # How far the regression can misstate `npv` at the edge of the fitted region.
    distance: float  # Of the market from the region's centre. Past 1, trades are fitted again.
    refits: int  # How often that has happened to the set's currencies.


class MarginStatus(Struct, frozen=True, kw_only=True):
    """`mva` and its sensitivities take longer than the rest. Until there are new ones, results repeat the last."""

    today: float  # What the bank posts.
    current: bool  # No event has come since.
    market_seq: int | None  # As on a result. Null until the first calculation, and `mva` is then zero.
    bookings: int | None


class Xva(_Result, frozen=True, kw_only=True, tag="xva"):
    """The numbers cover the `trades` that are valued. `complete` says that none is `pending`, or missing from `mva`."""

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
    pending: dict[str, str]  # As many as fit in a record.
    pending_count: int
    fault: str | None  # Why the calculation failed, or its MVA did.
    warnings: list[str]
    fit: FitStatus
    margin: MarginStatus | None = None  # If the bank posts any.
    allocated: bool = False  # Whether an allocation, an explain and hedges have this `seq` too.


class Exposure(_Result, frozen=True, kw_only=True, tag="exposure"):
    dates: list[date]
    epe: list[float]
    ene: list[float]
    pfe: list[float]
    margin: list[float] = []  # Expected and discounted, if the bank posts any.


class Sensitivities(_Result, frozen=True, kw_only=True, tag="sensitivities"):
    first: Derivatives
    second: dict[str, Derivatives]


class _Measures(Struct, frozen=True, kw_only=True):
    npv: float
    cva: float
    dva: float
    fca: float
    fva: float
    mva: float
    total: float


class AllocatedTrade(_Measures, frozen=True, kw_only=True):
    id: str
    desk: str | None
    tags: dict[str, str] = {}
    fit_error: float
    first: Derivatives
    second: dict[str, Derivatives] = {}


class Allocation(_Result, frozen=True, kw_only=True, tag="allocation"):
    part: int  # From 1.
    parts: int
    trades: list[AllocatedTrade]


class Explain(_Result, frozen=True, kw_only=True, tag="explain"):
    """`start` and the `parts`, by cause, add up to `now`. Each is by measure."""

    start: dict[str, float]
    now: dict[str, float]
    parts: dict[str, dict[str, float]]


class Hedge(Struct, frozen=True, kw_only=True):
    quote: str
    action: str
    notional: float
    currency: str
    product: Product | None


class Hedges(_Result, frozen=True, kw_only=True, tag="hedges"):
    hedges: dict[str, list[Hedge]]  # By the measure that they flatten.


class ProposedTrade(_Measures, frozen=True, kw_only=True):
    id: str


class WhatIfResult(_Event, frozen=True, kw_only=True, tag="what_if_result"):
    id: str
    netting_set: str
    as_of: date | None
    market_seq: int
    market_id: str | None
    model: str
    live: dict[str, float] | None  # Under a scenario, the measures without it.
    before: dict[str, float]
    after: dict[str, float]
    change: dict[str, float]
    first: Derivatives  # Their change.
    trades: list[ProposedTrade]
    running_spread: float | None
    pending: dict[str, str]  # Trades of the set that are in neither `before` nor `after`.
    pending_count: int
    warnings: list[str] = []  # What `after` leaves out.
    rank: int = 1
    of: int = 1


class RollUp(_Event, frozen=True, kw_only=True, tag="roll_up"):
    by: str
    key: str | None
    as_of: date | None
    seq: int
    netting_sets: dict[str, int]  # The `seq` of each that contributes.
    trades: int
    complete: bool
    npv: float
    cva: float
    dva: float
    fca: float
    fva: float
    mva: float
    total: float
    first: Derivatives


class Heartbeat(_Event, frozen=True, kw_only=True, tag="heartbeat"):
    """From each partition, every second. Its sets' results reflect every input that Kafka had at `current_to`."""

    partition: int
    partitions: int
    time: datetime
    current_to: datetime | None  # Null while it recovers.
    market_seq: int
    market_id: str | None
    market_time: datetime | None  # Kafka's timestamp on the last market event.
    model: str


class Source(Struct, frozen=True):
    """Where on Kafka an input was."""

    topic: str
    partition: int
    offset: int


class Rejected(_Event, frozen=True, kw_only=True, omit_defaults=True, tag="rejected"):
    """`event` is the input as received: its JSON or, if it has none, its text. The service adds the last two."""

    reason: str
    event: Any
    source: Source | None = None
    raw: bytes | None = None  # In base64.


class Caution(_Event, frozen=True, kw_only=True, omit_defaults=True, tag="warning"):
    """The event was applied, but for a part that could not matter."""

    reason: str
    event: Any
    source: Source | None = None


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
    samples: list[str]  # A sentence for each margin that was repriced only on a sample.


Output: TypeAlias = (
    Xva
    | Exposure
    | Sensitivities
    | Allocation
    | Rejected
    | Caution
    | Calibration
    | Verification
    | Explain
    | Hedges
    | WhatIfResult
    | RollUp
    | Heartbeat
)

_ENCODER = msgspec.json.Encoder(enc_hook=lambda table: msgspec.Raw(table.json()))  # See `DerivativeTable`.
_DECODER: msgspec.json.Decoder[Output] = msgspec.json.Decoder(Output)


def type_of(output: Output) -> str:
    return str(output.__struct_config__.tag)


def encode(output: object) -> bytes:
    return _ENCODER.encode(output)


def decode_output(raw: bytes) -> Output:
    return _DECODER.decode(raw)

"""What is stored: trades, terms, and the market that the fits were made on. All else is rebuilt from these."""

from datetime import date
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct

from handlers.events.inputs import Trade
from handlers.events.outputs import Booking
from model_state.netting.terms import Csa, InitialMargin, Terms

FORMAT = 1


class UnknownFormatError(Exception):
    """A stored record is from a later version of the product, or is not ours."""


class _Record(Struct, kw_only=True, tag_field="record"):
    format: int = FORMAT


class TradeRecord(_Record, kw_only=True, tag="trade"):
    """The latest version of a trade. Only the book that values it keeps the `event`."""

    id: str
    version: int
    netting_set: str
    digest: str
    cancelled: bool = False
    event: Trade | None = None


class DefinedRecord(_Record, kw_only=True, tag="defined"):
    """That a netting set exists. Only the book that values it keeps its terms."""

    id: str


class ExplainRecord(Struct, kw_only=True):
    """Each list is by measure."""

    day: int | None
    start: list[float]
    parts: dict[str, list[float]]


class NettingSetRecord(_Record, kw_only=True, tag="netting_set"):
    id: str
    counterparty: str | None = None
    csa: Csa | None = None
    initial_margin: InitialMargin | None = None
    seq: int = 0
    bookings: int = 0
    last_booking: Booking | None = None
    explain: ExplainRecord | None = None
    margin_explain: ExplainRecord | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.counterparty, self.csa, self.initial_margin)


class RegionRecord(Struct, kw_only=True):
    pillars: dict[str, list[float]]
    values: dict[str, list[float]]
    volatility: float
    breaks: list[int]


class AnchorRecord(Struct, kw_only=True, omit_defaults=True):
    """A curve, a volatility or a price that options were fitted on."""

    values: list[float]
    pillars: tuple[float, ...] | None = None
    breaks: tuple[int, ...] | None = None


class MarketRecord(_Record, kw_only=True, tag="market"):
    seq: int
    id: str | None
    as_of: date | None
    quotes: dict[str, float]
    fixings: dict[str, dict[date, float]]
    regions: dict[str, RegionRecord]
    anchors: dict[str, AnchorRecord]
    refits: dict[str, int]


BookRecord: TypeAlias = TradeRecord | DefinedRecord | NettingSetRecord


class _Header(Struct):
    format: int


_HEADER, _BOOK_RECORD, _MARKET_RECORD = (msgspec.json.Decoder(each) for each in (_Header, BookRecord, MarketRecord))


def write(record: _Record) -> bytes:
    return msgspec.json.encode(record)


def read_book_record(raw: bytes) -> BookRecord:
    record: BookRecord = _read(raw, _BOOK_RECORD)
    return record


def read_market_record(raw: bytes) -> MarketRecord:
    record: MarketRecord = _read(raw, _MARKET_RECORD)
    return record


def _read(raw: bytes, decoder: msgspec.json.Decoder[Any]) -> Any:
    try:
        found = _HEADER.decode(raw).format
    except ValueError:
        raise UnknownFormatError("a stored record has no format version: is the state topic ours?") from None
    if found != FORMAT:
        raise UnknownFormatError(f"a stored record has format {found}, and this version reads {FORMAT}: upgrade")
    try:
        return decoder.decode(raw)
    except ValueError as error:
        raise UnknownFormatError(f"a stored record does not follow its format: {error}") from None

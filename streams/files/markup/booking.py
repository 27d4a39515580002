"""A document's trade as events: all of it, or a refusal that names it."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import msgspec

from handlers.events.decoding import decode
from handlers.events.inputs import Input, Trade
from handlers.events.outputs import Rejected
from model_state.errors import InvalidError
from model_state.products import Product
from streams.files.event_lines import EventLine, Item, Notice, Refusal
from streams.files.markup.matching import Matcher
from streams.files.markup.tolerance import Tolerance
from streams.files.options import FileOptions

Parts: TypeAlias = dict[str, Product]
"""The products that one trade comes to. Each is booked as `id/key`, or as `id` if its key is empty."""


class Booking(NamedTuple):
    netting_set: str
    parts: Parts
    desk: str | None = None
    version: int = 1


def book(trade_id: str, place: str, options: FileOptions, read: Callable[[Matcher], Booking]) -> list[Item]:
    tolerance = Tolerance(options.near_dates)
    try:
        booking, items = read(Matcher(options.indices, tolerance)), list[Item]()
        for part, product in booking.parts.items():
            trade = Trade(
                id=f"{trade_id}/{part}" if part else trade_id,
                netting_set=booking.netting_set,
                action="new" if booking.version == 1 else "amend",
                version=booking.version,
                desk=booking.desk,
                product=product,
            )
            items.append(checked(trade, place))
            product.cash_flows(options.indices)  # So that one part cannot be rejected later, and another booked.
    except InvalidError as error:
        return [refusal("trade", trade_id, error, place)]
    if differences := list(dict.fromkeys(tolerance.differences)):
        items.append(Notice(f"trade {trade_id} is booked on our dates: {'; '.join(differences)}", place))
    return items


def checked(event: Input, place: str) -> EventLine:
    """Ranges and patterns are checked only by decoding."""
    raw = msgspec.json.encode(event)
    if isinstance(found := decode(raw), Rejected):
        raise InvalidError(found.reason)
    return EventLine(raw, place)


def refusal(kind: str, name: str, error: InvalidError, place: str) -> Refusal:
    return Refusal(f"{kind.replace('_', ' ')} {name:.256}: {error}", place, {"type": kind, "id": name[:256]})

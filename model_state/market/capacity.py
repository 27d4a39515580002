"""Whether the market has room for more quotes. A new value for one that it holds always has."""

from collections.abc import Iterator, Mapping

from model_state import limits
from model_state.market.quotes import Group, Quotes

_VALUE_BYTES = 28  # The longest number, and the punctuation around a stored quote.
_SHARE_FAMILIES = ("equity", "eqvol")
_SHARE_COPIES = 6  # A share's name and numbers are stored again with the fits, and with the count of refits.


def enlarging(held: Mapping[Group, Quotes], changes: Mapping[Group, Quotes]) -> list[Group]:
    """The groups that gain a quote, or another spelling of one."""
    return [
        group
        for group, quotes in changes.items()
        if (own := held.get(group)) is None
        or any(slot not in own or own[slot].name != quote.name for slot, quote in quotes.items())
    ]


def curve_excess(group: Group, held: Quotes, added: Quotes) -> str | None:
    """The limit that one curve or surface would pass."""
    field, slots = next(iter(added.values())).name, held.keys() | added.keys()
    if len(slots) > (limit := limits.CURVE_QUOTES.get(group.family, len(slots))):
        return limits.over(field, len(slots), "quotes on one curve or surface", limit)
    if group.family == "credit":
        years = -(-sum(tenor.months for slot in slots for tenor in slot.tenors) // 12)
        if years > limits.CDS_YEARS:
            return limits.over(field, years, "years in the sum of one name's CDS tenors", limits.CDS_YEARS)
    return None


def market_excess(held: Mapping[Group, Quotes], changes: Mapping[Group, Quotes]) -> str | None:
    """The limit that the whole market would pass."""
    merged = {**held, **{group: {**held.get(group, {}), **quotes} for group, quotes in changes.items()}}
    return next((limits.over("quotes", *size) for size in _sizes(merged) if size[0] > size[2]), None)


def _sizes(market: Mapping[Group, Quotes]) -> Iterator[tuple[int, str, int]]:
    yield sum(map(len, market.values())), "quotes in the market", limits.HELD_QUOTES
    yield len(market), "curves, surfaces and prices in the market", limits.HELD_CURVES
    shares = {group.subject for group in market if group.family in _SHARE_FAMILIES}
    yield len(shares), "shares in the market", limits.HELD_SHARES
    # Names with the same tenors share the slow part of a build.
    layouts = {frozenset(quotes) for group, quotes in market.items() if group.family in ("credit", "eqvol")}
    yield len(layouts), "different sets of CDS tenors or EQVOL expiries in the market", limits.HELD_TENOR_SETS
    stored = sum(
        (_SHARE_COPIES if group.family in _SHARE_FAMILIES else 1) * (_name_bytes(quote.name) + _VALUE_BYTES)
        for group, quotes in market.items()
        for quote in quotes.values()
    )
    yield stored, "bytes of stored quotes", limits.HELD_QUOTE_BYTES


def _name_bytes(name: str) -> int:
    """At most. An escape takes up to six."""
    return len(name.encode()) + name.count('"') + name.count("\\") if name.isprintable() else 6 * len(name)

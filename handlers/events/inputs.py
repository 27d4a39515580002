"""What producers send."""

from datetime import date
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct, field

from model_state.errors import InvalidError
from model_state.products import Product
from model_state.terms import Csa, InitialMargin, Terms

Name = Annotated[str, Meta(min_length=1, max_length=256)]


class _Event(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    pass


class Market(_Event, frozen=True, tag="market"):
    """A snapshot or a tick. The producer's own `id` for it comes back on results as `market_id`."""

    # Values are checked one by one later, so that a null or a string costs its own curve and not the whole event.
    quotes: dict[str, Any] = field(default_factory=dict)
    withdraw: list[str] = field(default_factory=list)  # Quotes to forget, before the new ones are applied.
    as_of: date | None = None
    id: Name | None = None

    def __post_init__(self) -> None:
        if self.as_of and not 1960 <= self.as_of.year <= 2090:
            raise InvalidError(f"as_of: {self.as_of} is outside 1960 to 2090")


class Fixings(_Event, frozen=True, tag="fixings"):
    index: Name
    rates: dict[date, float]


class NettingSet(_Event, frozen=True, tag="netting_set"):
    """It carries all the terms: one that is left out no longer holds."""

    id: Name
    counterparty: Name
    csa: Csa | None = None
    initial_margin: InitialMargin | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.counterparty, self.csa, self.initial_margin)

    def __post_init__(self) -> None:
        if "/" in self.counterparty:
            raise InvalidError(f"counterparty: {self.counterparty!r} has a slash, so no CDS quote could name it")


class Trade(_Event, frozen=True, tag="trade"):
    """A `new` and an `amend` both carry the whole trade."""

    id: Name
    netting_set: Name
    action: Literal["new", "amend", "cancel"] = "new"
    version: Annotated[int, Meta(ge=1, le=2**53)] = 1
    desk: Annotated[str, Meta(max_length=256)] | None = None
    tags: Annotated[dict[Name, Name], Meta(max_length=32)] = field(default_factory=dict)
    product: Product | None = None

    def __post_init__(self) -> None:
        if self.product is None and self.action != "cancel":
            raise InvalidError(f"product: the field is required when the action is {self.action}")


class Proposed(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """With the id of a trade in the set, it replaces that trade."""

    id: Name
    product: Product


class ProposedTerms(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """In place of the set's own."""

    csa: Csa | None = None
    initial_margin: InitialMargin | None = None


class WhatIf(_Event, frozen=True, tag="what_if"):
    """For one netting set, or for each of several. With `quotes`, it is priced on the market that they would make."""

    id: Name
    netting_set: Name | None = None
    netting_sets: Annotated[list[Name], Meta(max_length=1000)] = field(default_factory=list)
    add: list[Proposed] = field(default_factory=list)
    remove: list[Name] = field(default_factory=list)
    quotes: dict[str, Any] = field(default_factory=dict)
    terms: ProposedTerms | None = None

    def __post_init__(self) -> None:
        if (self.netting_set is None) == (not self.netting_sets):
            raise InvalidError("netting_set: give either this or netting_sets")
        if len({each.id for each in self.add}) < len(self.add):
            raise InvalidError("add: two trades have the same id")

    @property
    def names(self) -> list[str]:
        return [self.netting_set] if self.netting_set else list(dict.fromkeys(self.netting_sets))


Input: TypeAlias = Market | Fixings | NettingSet | Trade | WhatIf

"""What producers send."""

from datetime import date
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct, field

from model_state import limits
from model_state.errors import InvalidError
from model_state.netting.terms import Csa, InitialMargin, Terms
from model_state.products import CapFloor, EquityOption, FxOption, Product, Swap, Swaption, XccySwap

Name = Annotated[str, Meta(min_length=1, max_length=limits.NAME_CHARACTERS)]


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
        limits.require_at_most("quotes", len(self.quotes), "quotes in one event", limits.EVENT_QUOTES)
        limits.require_at_most("withdraw", len(self.withdraw), "quotes in one event", limits.EVENT_QUOTES)
        if self.as_of and not 1960 <= self.as_of.year <= 2090:
            raise InvalidError(f"as_of: {self.as_of} is outside 1960 to 2090")


class Fixings(_Event, frozen=True, tag="fixings"):
    index: Name
    rates: dict[date, float]

    def __post_init__(self) -> None:
        limits.require_at_most("rates", len(self.rates), "fixings in one event", limits.EVENT_FIXINGS)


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
    desk: Annotated[str, Meta(max_length=limits.NAME_CHARACTERS)] | None = None
    tags: Annotated[dict[Name, Name], Meta(max_length=limits.TAGS)] = field(default_factory=dict)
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


def _require_quick(products: list[Product]) -> None:
    """A worker does nothing else while it fits a what-if's trades."""
    options = [each for each in products if isinstance(each, Swaption | CapFloor | FxOption | EquityOption)]
    limits.require_at_most("add", len(options), "options", limits.WHAT_IF_OPTIONS)
    exercises = sum(len(each.exercise_dates) for each in options if isinstance(each, Swaption))
    limits.require_at_most("add", exercises, "exercise dates in all", limits.EXERCISE_DATES)
    americans = sum(isinstance(each, EquityOption) and each.exercise == "american" for each in options)
    limits.require_at_most("add", americans, "American options", limits.WHAT_IF_AMERICANS)
    limits.require_at_most("add", sum(map(_years, options)), "years of options' schedules", limits.WHAT_IF_OPTION_YEARS)
    limits.require_at_most("add", sum(map(_years, products)), "years of schedules in all", limits.WHAT_IF_YEARS)


def _years(product: Product) -> int:
    terms = product.underlying if isinstance(product, Swaption) else product
    return terms.end.year - terms.start.year if isinstance(terms, Swap | XccySwap | CapFloor) else 0


class WhatIf(_Event, frozen=True, tag="what_if"):
    """For one netting set, or for each of several. With `quotes`, it is priced on the market that they would make."""

    id: Name
    netting_set: Name | None = None
    netting_sets: Annotated[list[Name], Meta(max_length=limits.WHAT_IF_SETS)] = field(default_factory=list)
    add: list[Proposed] = field(default_factory=list)
    remove: list[Name] = field(default_factory=list)
    quotes: dict[str, Any] = field(default_factory=dict)
    terms: ProposedTerms | None = None

    def __post_init__(self) -> None:
        limits.require_at_most("quotes", len(self.quotes), "quotes in one event", limits.EVENT_QUOTES)
        limits.require_at_most("add", len(self.add), "trades", limits.WHAT_IF_TRADES)
        limits.require_at_most("remove", len(self.remove), "trades", limits.WHAT_IF_REMOVALS)
        _require_quick([each.product for each in self.add])
        if (self.netting_set is None) == (not self.netting_sets):
            raise InvalidError("netting_set: give either this or netting_sets")
        if len({each.id for each in self.add}) < len(self.add):
            raise InvalidError("add: two trades have the same id")

    @property
    def names(self) -> list[str]:
        return [self.netting_set] if self.netting_set else list(dict.fromkeys(self.netting_sets))


Input: TypeAlias = Market | Fixings | NettingSet | Trade | WhatIf

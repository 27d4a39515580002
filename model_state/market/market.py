"""One immutable market: quotes and fixings, and whatever can be built from them, built on demand."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from model_state.conventions.dates import Day
from model_state.errors import InvalidError, MissingError
from model_state.market.claims import Fixings
from model_state.market.credit_curves import CdsQuotes, Credit, cds_quotes, credit_curves
from model_state.market.parameters import ByQuote, Curve, Parameters, Volatility, chain, constant_volatility, quoted
from model_state.market.quotes import Group, Quotes, Slot, pair_of
from model_state.market.rate_curves import BasisLeg, basis_curve, index_curve
from model_state.model.lognormal_calibration import Source, calibrate_lognormal, option_basket, rates_source
from model_state.model.rates_calibration import calibrate_rates
from model_state.settings import ModelSettings

Built = TypeVar("Built")
_ANY = "*"  # The subject read by whatever looks at which groups of a family exist.


class _Entry(NamedTuple):
    result: Any
    fault: Exception | None  # What stopped the build, if anything.
    reads: set[Group]


def _kept(build: Callable[["Market", str], Built]) -> Callable[["Market", str], Built]:
    """Builds once, and notes which quotes were read, so that a later market can keep what a tick did not touch.

    Only a curve's own builder raises `InvalidError`. To whatever depends on that curve, it is missing.
    """

    kind = build.__name__

    def attempt(market: "Market", subject: str) -> _Entry:
        market._reading.append(reads := set[Group]())
        try:
            return _Entry(build(market, subject), None, reads)
        except (InvalidError, MissingError) as error:
            return _Entry(None, type(error)(str(error)), reads)  # Its traceback would keep this market alive.
        finally:
            market._reading.pop()

    @wraps(build)
    def get(market: "Market", subject: str) -> Built:
        if (entry := market._built.get((kind, subject))) is None:
            entry = market._built[kind, subject] = attempt(market, subject)
        if market._reading:
            market._reading[-1] |= entry.reads
        if entry.fault:
            raise (MissingError if market._reading else type(entry.fault))(str(entry.fault))
        result: Built = entry.result
        return result

    return get


def _names(quotes: Quotes) -> list[str]:
    return [quote.name for quote in quotes.values()]


def _except(by_name: dict[str, Built], names: list[str]) -> dict[str, Built]:
    """With no names it is shared: what either market adds to it holds for both."""
    if names:
        by_name = by_name.copy()
        for name in names:
            by_name.pop(name, None)
    return by_name


class Market:
    def __init__(self, settings: ModelSettings, today: Day, quotes: Mapping[Group, Quotes], fixings: Fixings) -> None:
        self.settings, self.today, self.quotes, self.fixings = settings, today, quotes, fixings
        self._indices = settings.index_table
        self._built: dict[tuple[str, str], _Entry] = {}
        self._reading: list[set[Group]] = []
        # Credit names are many, so they are kept apart, where a tick in anything else need not look through them.
        self._cds: dict[str, CdsQuotes] = {}
        self._credit: dict[str, Credit | InvalidError] = {}
        self._once: dict[object, Any] = {}
        self._per_layout: dict[object, Any] = {}

    def with_quotes(self, changes: Mapping[Group, Quotes]) -> "Market":
        quotes, moved, same_layout = dict(self.quotes), [], True
        for group, changed in changes.items():
            held = self.quotes.get(group)
            quotes[group] = merged = {**(held or {}), **changed}
            if merged != held:
                moved += [group] if held is not None else [group, Group(group.family, _ANY)]
                same_layout &= held is not None and _names(merged) == _names(held)
        return self._successor(quotes, self.fixings, moved, same_layout=same_layout)

    def without(self, places: Iterable[tuple[Group, Slot]]) -> "Market":
        quotes, moved = dict(self.quotes), []
        for group, slot in places:
            if slot in quotes.get(group, ()):
                quotes[group] = {each: quote for each, quote in quotes[group].items() if each != slot}
                moved += [group, Group(group.family, _ANY)]
        if not moved:
            return self
        left = {group: each for group, each in quotes.items() if each}
        return self._successor(left, self.fixings, moved, same_layout=False)

    def with_fixings(self, fixings: Fixings) -> "Market":
        """Today's fixing is part of its index's par swaps."""
        moved = [
            Group("rates", name)
            for name, rates in fixings.items()
            if rates.get(self.today) != self.fixings.get(name, {}).get(self.today)
        ]
        return self._successor(self.quotes, fixings, moved, same_layout=True)

    def _successor(
        self, quotes: Mapping[Group, Quotes], fixings: Fixings, moved: Iterable[Group], *, same_layout: bool
    ) -> "Market":
        market, touched = Market(self.settings, self.today, quotes, fixings), set(moved)
        market._built = {key: entry for key, entry in self._built.items() if touched.isdisjoint(entry.reads)}
        names = [subject for family, subject in touched if family == "credit"]
        market._cds = _except(self._cds, names)
        if ("discount", self.settings.base_currency) in market._built:
            market._credit = _except(self._credit, names)
        if same_layout:
            market._per_layout = self._per_layout
        return market

    def once(self, key: object, make: Callable[[], Built]) -> Built:
        """Keeps what is made from this market alone, for all netting sets to share."""
        if key not in self._once:
            self._once[key] = make()
        return cast(Built, self._once[key])

    def per_layout(self, key: object, make: Callable[[], Built]) -> Built:
        """Keeps what depends only on the day and on the quotes' names, for as long as ticks only move values."""
        if key not in self._per_layout:
            self._per_layout[key] = make()
        kept: Built = self._per_layout[key]
        return kept

    def has_layout_of(self, other: "Market") -> bool:
        """Whether nothing but values has changed on the way from one to the other."""
        return self._per_layout is other._per_layout

    def _read(self, family: str, subject: str) -> Quotes:
        self._reading[-1].add(group := Group(family, subject))
        return self.quotes.get(group, {})

    def _partner(self, family: str, currency: str, known: Iterable[str]) -> str | None:
        """The next currency on the shortest way from `currency` to a `known` one, by the family's quoted pairs."""
        self._read(family, _ANY)
        return self.per_layout((family, currency, *known), lambda: self._search(family, currency, list(known)))

    def _search(self, family: str, currency: str, reached: list[str]) -> str | None:
        for near in reached:  # The list grows as it is walked: a breadth-first search.
            for far in sorted(self._indices.currencies, key=lambda each: each != "USD"):
                if far not in reached and Group(family, pair_of(near, far)) in self.quotes:
                    if far == currency:
                        return near
                    reached.append(far)
        return None

    @_kept
    def projection(self, name: str) -> Curve:
        """The curve that forecasts an index."""
        index = self._indices.index(name)
        if not (quotes := self._read("rates", name)):
            raise MissingError(f"no curve for {name}: send SWAP/{name}/<tenor> quotes")
        overnight = self._indices.overnight(index.currency)
        discount = None if name == overnight else self.projection(overnight)
        return index_curve(name, index, self.today, quotes, self.fixings.get(name, {}).get(self.today), discount)

    @_kept
    def discount(self, currency: str) -> Curve:
        """The overnight curve; for a foreign currency, adjusted by any basis quotes that link it to the base."""
        base, name = self.settings.base_currency, self._indices.overnight(currency)
        other = base if currency == "USD" else "USD"
        if currency == base or not (quotes := self._read("xccy", pair_of(currency, other))):
            return self.projection(name)
        legs = (BasisLeg(each, self.projection(each)) for each in (name, self._indices.overnight(other)))
        return basis_curve(self._indices, self.today, quotes, next(legs), next(legs), self.discount(other))

    @_kept
    def spot(self, currency: str) -> Parameters:
        """One value: the logarithm of the price of one unit in the base currency."""
        base = self.settings.base_currency
        if currency == base:
            return Parameters(np.zeros(1), {})
        if not (partner := self._partner("fx", currency, [base])):
            raise MissingError(f"no FX rate from {currency} to the base_currency, {base}: send FX/{currency}{base}")
        (quote,) = self._read("fx", pair_of(currency, partner)).values()
        sign, onward = 1 if quote.name == f"FX/{currency}{partner}" else -1, self.spot(partner)
        by_quote = chain([(quoted([quote.name], [quote.value]), np.array([[sign / quote.value]])), (onward, np.eye(1))])
        return Parameters(onward.values + sign * np.log(quote.value), by_quote)

    def credit(self, name: str) -> Credit:
        if (found := self._credit.get(name)) is None:
            if not self._cds_of(name).tenors:
                raise MissingError(f"no credit curve for {name}: send CDS/{name}/<tenor> quotes")
            self._build_credit([name])
            found = self._credit[name]
        if isinstance(found, InvalidError):
            raise InvalidError(str(found))
        return found

    def prepare_credit(self, names: Iterable[str]) -> None:
        """Builds many names' curves together, which is far quicker. It changes no result, and raises nothing."""
        alike: dict[object, list[str]] = {}
        for name in dict.fromkeys(names):
            if name not in self._credit and (tenors := self._cds_of(name).tenors):
                alike.setdefault(tenors, []).append(name)
        for batch in alike.values():
            with suppress(InvalidError, MissingError):  # Each name then finds the fault in `credit`.
                self._build_credit(batch)

    def _cds_of(self, name: str) -> CdsQuotes:
        if (found := self._cds.get(name)) is None:
            found = cds_quotes(self.quotes.get(Group("credit", name), {}))
            if found.tenors:  # Anyone may ask for a name that the market does not have.
                self._cds[name] = found
        return found

    def _build_credit(self, names: list[str]) -> None:
        try:
            discount = self.discount(self.settings.base_currency)
        except InvalidError as error:
            raise MissingError(str(error)) from None
        built = credit_curves(self.today, [self._cds[name] for name in names], discount)
        self._credit.update(zip(names, built, strict=True))

    @_kept
    def rates_volatility(self, currency: str) -> Volatility:
        rates, overnight = self.settings.rates_of(currency), self._indices.overnight(currency)
        if rates.volatility is not None:
            return constant_volatility(rates.volatility)
        if not (quotes := self._read("swaption", currency)):
            raise MissingError(
                f"no volatility for {currency} rates: send SWAPTION/{currency}/<expiry>/<tenor> quotes, "
                f"or set rates.{currency}.volatility in the model file"
            )
        if rates.swaptions:
            slots = [Slot("SWAPTION", tenors) for tenors in rates.basket]
            if missing := [text for text, slot in zip(rates.swaptions, slots, strict=True) if slot not in quotes]:
                raise MissingError(f"no SWAPTION/{currency}/{missing[0]}, which is in rates.{currency}.swaptions")
            quotes = {slot: quotes[slot] for slot in slots}
        name = rates.swaption_index or overnight
        curves = self.projection(overnight), self.projection(name)
        return calibrate_rates(name, self._indices.index(name), rates, self.today, quotes, *curves)

    @_kept
    def equity(self, name: str) -> Parameters:
        """Two values: the logarithm of the price, and the dividend yield."""
        quotes = {slot.kind: quote for slot, quote in self._read("equity", name).items()}
        if "EQUITY" not in quotes:
            raise MissingError(f"no price for {name}: send EQUITY/{name}")
        price, dividend = quotes["EQUITY"], quotes.get("DIVIDEND")
        if dividend is None:
            return Parameters(np.array([np.log(price.value), 0.0]), {(price.name,): np.array([[1 / price.value], [0]])})
        jacobian: ByQuote = {(price.name, dividend.name): np.diag([1 / price.value, 1])}
        return Parameters(np.array([np.log(price.value), dividend.value]), jacobian)

    @_kept
    def equity_volatility(self, name: str) -> Volatility:
        settings, currency = self.settings, self.settings.equity_currency(name)
        if (fixed := settings.equity_of(name).volatility) is not None:
            return constant_volatility(fixed)
        if not (quotes := self._read("eqvol", name)):
            raise MissingError(
                f"no volatility for {name}: send EQVOL/{name}/<expiry> quotes, "
                f"or set equity.{name}.volatility in the model file"
            )
        rates = self.rates_volatility(currency)
        return self._lognormal(f"equity.{name}", quotes, [(rates_source(settings, currency, 1, rates), rates)])

    @_kept
    def fx_volatility(self, currency: str) -> Volatility:
        settings, base = self.settings, self.settings.base_currency
        fixed = {base: 0.0} | {each: fx.volatility for each, fx in settings.fx.items() if fx.volatility is not None}
        if currency in fixed:
            return constant_volatility(fixed[currency])
        partner = self._partner("fxvol", currency, [base]) or self._partner("fxvol", currency, fixed)
        if not partner:
            raise MissingError(
                f"no volatility for {currency} against {base}: send FXVOL/{currency}{base}/<expiry> quotes, "
                f"or set fx.{currency}.volatility in the model file"
            )
        quotes = self._read("fxvol", pair_of(currency, partner))
        own_rates, partner_rates = self.rates_volatility(currency), self.rates_volatility(partner)
        others = [
            (rates_source(settings, currency, -1, own_rates), own_rates),
            (rates_source(settings, partner, 1, partner_rates), partner_rates),
        ]
        if partner != base:
            partner_fx = self.fx_volatility(partner)
            others.append((Source(f"fx.{partner}", -1, None, partner_fx.breaks), partner_fx))
        return self._lognormal(f"fx.{currency}", quotes, others)

    def _lognormal(self, driver: str, quotes: Quotes, others: list[tuple[Source, Volatility]]) -> Volatility:
        sources, volatilities = zip(*others, strict=True)
        basket = self.per_layout(driver, lambda: option_basket(self.settings, self.today, quotes, driver, sources))
        return calibrate_lognormal(basket, quotes, volatilities)

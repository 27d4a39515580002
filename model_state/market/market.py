"""One immutable market: quotes and fixings, and whatever can be built from them, built on demand."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from model_state.arrays import Floats
from model_state.conventions.dates import Day
from model_state.errors import InvalidError, MissingError
from model_state.market.claims import Fixings
from model_state.market.credit_curves import Credit, cds_slots, credit_curves
from model_state.market.parameters import ByQuote, Curve, Parameters, Volatility, chain, constant_volatility, quoted
from model_state.market.quotes import Group, Quotes, Slot, locate, pair_of
from model_state.market.rate_curves import BasisLeg, basis_curve, index_curve
from model_state.model.lognormal_calibration import Source, calibrate_lognormal, rates_source
from model_state.model.rates_calibration import calibrate_rates
from model_state.settings import ModelSettings

Built = TypeVar("Built")
_ANY = "*"  # The subject read by whatever looks at which groups of a family exist.


class _Entry(NamedTuple):
    result: Any  # What was built, or the error that stopped it.
    reads: frozenset[Group]


def _kept(build: Callable[["Market", str], Built]) -> Callable[["Market", str], Built]:
    """Builds once, and notes which quotes were read, so that a later market can keep what a tick did not touch.

    Only a curve's own builder raises `InvalidError`. To whatever depends on that curve, it is missing.
    """

    @wraps(build)
    def get(market: "Market", subject: str) -> Built:
        key = build.__name__, subject
        if key not in market._built:
            market._reading.append(set())
            try:
                result: Any = build(market, subject)
            except (InvalidError, MissingError) as error:
                result = error
            finally:
                reads = frozenset(market._reading.pop())
            market._built[key] = _Entry(result, reads)
        result, reads = market._built[key]
        if market._reading:
            market._reading[-1] |= reads
        if isinstance(result, Exception):
            raise (MissingError if market._reading else type(result))(str(result))
        return cast(Built, result)

    return get


class Market:
    def __init__(self, settings: ModelSettings, today: Day, quotes: Mapping[Group, Quotes], fixings: Fixings) -> None:
        self.settings, self.today, self.quotes, self.fixings = settings, today, quotes, fixings
        self._indices = settings.index_table
        self._built: dict[tuple[str, str], _Entry] = {}
        self._prepared: dict[str, Credit] = {}
        self._once: dict[object, Any] = {}
        self._reading: list[set[Group]] = []

    def with_quotes(self, changes: Mapping[Group, Quotes]) -> "Market":
        merged = {group: {**self.quotes.get(group, {}), **quotes} for group, quotes in changes.items()}
        moved = [group for group, quotes in merged.items() if quotes != self.quotes.get(group)]
        moved += [Group(group.family, _ANY) for group in moved if group not in self.quotes]
        return self._successor({**self.quotes, **merged}, self.fixings, moved)

    def without(self, places: Iterable[tuple[Group, Slot]]) -> "Market":
        quotes, moved = dict(self.quotes), []
        for group, slot in places:
            if slot in quotes.get(group, ()):
                quotes[group] = {each: quote for each, quote in quotes[group].items() if each != slot}
                moved += [group, Group(group.family, _ANY)]
        return self._successor({g: each for g, each in quotes.items() if each}, self.fixings, moved) if moved else self

    def with_fixings(self, fixings: Fixings) -> "Market":
        """Today's fixing is part of its index's par swaps."""
        moved = [
            Group("rates", name)
            for name, rates in fixings.items()
            if rates.get(self.today) != self.fixings.get(name, {}).get(self.today)
        ]
        return self._successor(self.quotes, fixings, moved)

    def _successor(self, quotes: Mapping[Group, Quotes], fixings: Fixings, moved: Iterable[Group]) -> "Market":
        market, touched = Market(self.settings, self.today, quotes, fixings), set(moved)
        market._built = {key: entry for key, entry in self._built.items() if touched.isdisjoint(entry.reads)}
        return market

    def moves_since(self, earlier: "Market", names: tuple[str, ...]) -> Floats | None:
        """How far the quotes of one group have moved, if at all. One that has been withdrawn has not."""
        group = locate(names[0], self._indices)[0]
        now, then = self.quotes.get(group, {}), earlier.quotes[group]
        if now is then:
            return None
        values, before = dict(now.values()), dict(then.values())
        return np.array([values.get(name, before[name]) - before[name] for name in names])

    def once(self, key: object, make: Callable[[], Built]) -> Built:
        """Keeps what is made from this market alone, for all netting sets to share."""
        if key not in self._once:
            self._once[key] = make()
        return cast(Built, self._once[key])

    def _read(self, family: str, subject: str) -> Quotes:
        self._reading[-1].add(group := Group(family, subject))
        return self.quotes.get(group, {})

    def _partner(self, family: str, currency: str, known: Iterable[str]) -> str | None:
        """The next currency on the shortest way from `currency` to a `known` one, by the family's quoted pairs."""
        self._read(family, _ANY)
        reached = list(known)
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

    @_kept
    def credit(self, name: str) -> Credit:
        if not cds_slots(quotes := self._read("credit", name)):
            raise MissingError(f"no credit curve for {name}: send CDS/{name}/<tenor> quotes")
        discount = self.discount(self.settings.base_currency)
        return self._prepared.pop(name, None) or credit_curves(self.today, [quotes], discount)[0]

    def prepare_credit(self, names: Iterable[str]) -> None:
        """Builds many names' curves together, which is far quicker. It changes no result, and raises nothing."""
        alike: dict[object, dict[str, Quotes]] = {}
        for name in names:
            if ("credit", name) not in self._built and name not in self._prepared:
                quotes = self.quotes.get(Group("credit", name), {})
                alike.setdefault(cds_slots(quotes), {})[name] = quotes
        for group in (group for slots, group in alike.items() if slots):
            with suppress(InvalidError, MissingError):  # Each name then finds its own fault, if any, in `credit`.
                built = credit_curves(self.today, list(group.values()), self.discount(self.settings.base_currency))
                self._prepared |= zip(group, built, strict=True)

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
        others = [(rates_source(settings, currency, 1, rates), rates)]
        return calibrate_lognormal(settings, self.today, quotes, f"equity.{name}", others)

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
        return calibrate_lognormal(settings, self.today, quotes, f"fx.{currency}", others)

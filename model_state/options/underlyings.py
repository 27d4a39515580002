"""The part of the market that one option depends on, as one vector: its prices, then its volatilities."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, FIXING, PAY, START
from model_state.market.market import Market
from model_state.market.parameters import Curve, Parameters, Volatility, pillar_weights
from model_state.model.hull_white import HullWhite
from model_state.model.states import State, kernel_products
from model_state.numerics.arrays import Floats, Ints
from model_state.options.anchors import FORWARD_RANGE, RANGES, Anchors, Key
from model_state.options.gaussians import Assets, Gaussians, Legs, add_covariances
from model_state.settings import ModelSettings

_MOST_REFINEMENT = 6


def keys_for(currencies: tuple[str, ...], index_name: str | None = None, share: str | None = None) -> tuple[Key, ...]:
    prices = [Key(kind, currency) for currency in currencies for kind in ("discount", "spot")]
    prices += [Key(kind, subject) for kind, subject in (("projection", index_name), ("equity", share)) if subject]
    volatilities = [Key(kind, currency) for currency in currencies for kind in ("rates_volatility", "fx_volatility")]
    return (*prices, *volatilities, *([Key("equity_volatility", share)] if share else []))


def _plain_legs(drivers: tuple[str, ...], days: Ints | Floats) -> Legs:
    return Legs(drivers, np.repeat(days[:, None], len(drivers), axis=1), np.ones((len(days), len(drivers))))


class Underlyings:
    """Lasts until one of its anchors is replaced."""

    def __init__(self, keys: tuple[Key, ...], anchors: Anchors, settings: ModelSettings) -> None:
        self.anchors, self.settings = {key: anchors[key] for key in keys}, settings
        self.anchor = np.concatenate([each.values for each in self.anchors.values()])
        ends = np.cumsum([len(each.values) for each in self.anchors.values()]).tolist()
        self.place = {key: slice(first, end) for key, first, end in zip(keys, [0, *ends], ends, strict=False)}
        volatilities = {key: each for key, each in self.anchors.items() if isinstance(each, Volatility)}
        self.prices = self.place[next(iter(volatilities))].start
        """How many of the vector are prices."""

        self.volatility_keys = len(volatilities)
        self._last_on: tuple[Market | None, list[Parameters]] = None, []
        self._last_vector: tuple[object, Floats] = None, self.anchor

        self.states: list[State] = []
        self.edges = np.unique([0, *(day for each in volatilities.values() for day in each.breaks), 1 << 19])
        pieces: list[Ints] = []
        for (kind, subject), volatility in volatilities.items():
            driver = f"{kind.removesuffix('_volatility')}.{subject}"
            if kind == "rates_volatility":
                reversion = settings.rates_of(subject).mean_reversion
                self.states += [State(driver, "z", reversion), State(driver, "y", reversion)]
            elif driver != f"fx.{settings.base_currency}":
                self.states.append(State(driver, "w"))
            first = self.place[Key(kind, subject)].start - self.prices
            pieces += [first + np.searchsorted(volatility.breaks, self.edges[1:])] * (len(self.states) - len(pieces))
        self.piece = np.array(pieces)
        """[state, interval between `edges`]: which volatility scales it there."""
        drivers = [state.driver for state in self.states]
        self._correlation = np.array([[settings.correlation_of(one, other) for other in drivers] for one in drivers])

    def holds_on(self, anchors: Anchors) -> bool:
        return all(anchors.get(key) is anchor for key, anchor in self.anchors.items())

    def on(self, market: Market) -> list[Parameters]:
        """Many netting sets ask on each tick, so the last answer is kept."""
        asked, parameters = self._last_on
        if asked is not market:
            self._last_on = market, (parameters := [key.on(market) for key in self.anchors])
        return parameters

    def vector(self, parameters: list[Parameters]) -> Floats:
        """Likewise."""
        asked, vector = self._last_vector
        if asked is not parameters:
            self._last_vector = parameters, (vector := np.concatenate([each.values for each in parameters]))
        return vector

    def split(self, parameters: list[Parameters], gradient: Floats) -> Iterator[tuple[Parameters, Floats]]:
        """Gives each of `parameters` its part of a gradient [..., vector]."""
        return ((each, gradient[..., place]) for each, place in zip(parameters, self.place.values(), strict=True))

    def model(self, currency: str) -> HullWhite:
        return HullWhite(self.settings.rates_of(currency).mean_reversion)

    def state(self, driver: str, kind: str, days: Ints, weights: Floats | float = 1.0) -> Gaussians:
        number = next((n for n, state in enumerate(self.states) if state[:2] == (driver, kind)), None)
        return Gaussians.of(0, days, 0.0) if number is None else Gaussians.of(number, days, weights)

    def bonds(self, currency: str, seen: Ints, maturity: Ints | Floats) -> Assets:
        """As they stand on the days `seen`."""
        rates, times = f"rates.{currency}", maturity / DAYS_A_YEAR
        y = self.state(rates, "y", seen) - self.state(rates, "z", seen, self.model(currency).h(times))
        log_price = self._curve(Key("discount", currency), times)
        log_price[:, self.place[Key("spot", currency)]] = 1
        legs = _plain_legs((rates, f"fx.{currency}"), maturity)
        return Assets(y + self.state(f"fx.{currency}", "w", seen), log_price, legs)

    def claims(
        self, currency: str, index_name: str | None, seen: Ints, days: Ints, watched: Ints | None = None
    ) -> Assets:
        """Claims on one unit; see `Claims`. `watched` may put other days for the fixing's and the end's."""
        bonds, rates, times = self.bonds(currency, seen, days[:, PAY]), f"rates.{currency}", days / DAYS_A_YEAR
        if index_name is None:
            return bonds
        watched = days if watched is None else watched
        opened, h = np.minimum(watched[:, FIXING], seen), self.model(currency).h(times)
        overnight = self.settings.index_table.index(index_name).overnight
        closed = np.minimum(watched[:, END], seen) if overnight else opened
        y = bonds.y + self.state(rates, "y", opened) - self.state(rates, "z", opened, h[:, START])
        y = y - self.state(rates, "y", closed) + self.state(rates, "z", closed, h[:, END])
        floating = 1.0 * (overnight | (days[:, FIXING] > seen) | (seen == 0))
        legs = bonds.legs.plus(rates, days[:, START], floating).plus(rates, days[:, END], -floating)
        return Assets(y, bonds.log_price + self.log_growth(index_name, times), legs)

    def log_growth(self, index_name: str, times: Floats) -> Floats:
        key = Key("projection", index_name)
        return self._curve(key, times[:, START]) - self._curve(key, times[:, END])

    def shares(self, name: str, currency: str, seen: Ints, delivery: Ints | Floats) -> Assets:
        log_price = np.zeros((len(seen), self.prices))
        log_price[:, self.place[Key("equity", name)]] = np.column_stack([np.ones(len(seen)), -delivery / DAYS_A_YEAR])
        log_price[:, self.place[Key("spot", currency)]] = 1
        share, fx = f"equity.{name}", f"fx.{currency}"
        return Assets(
            self.state(share, "w", seen) + self.state(fx, "w", seen), log_price, _plain_legs((share, fx), seen)
        )

    def _curve(self, key: Key, times: Floats) -> Floats:
        curve, rows = self.anchors[key], np.zeros((len(times), self.prices))
        assert isinstance(curve, Curve)
        rows[:, self.place[key]] = pillar_weights(curve.pillars, times)
        return rows

    def reach(self, log_prices: Floats) -> Floats:
        """The most that each row of `log_prices` can move while every anchor holds, and then under a shock."""
        reach = np.zeros(len(log_prices))
        for key, anchor in self.anchors.items():
            rows = log_prices[:, self.place[key]]
            if isinstance(anchor, Curve):
                by_forward = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1] * np.diff(anchor.pillars, prepend=0)
                reach += (FORWARD_RANGE + self._largest_shock(key)) * np.abs(by_forward).sum(axis=1)
            elif key.kind in RANGES and key.subject != self.settings.base_currency:
                reach += np.abs(rows) @ RANGES[key.kind] + np.abs(rows[:, 0]) * self._largest_shock(key)
        return reach

    @cached_property
    def refinement(self) -> int:
        """How many times as many intervals a table needs, to reach as far as the shocks and be no coarser."""
        prices = [key for key in self.anchors if self.place[key].start < self.prices]
        shares = (self._largest_shock(key) / RANGES.get(key.kind, [FORWARD_RANGE])[0] for key in prices)
        return min(1 + round(max(shares)), _MOST_REFINEMENT)

    def driver_of(self, key: Key) -> str:
        """Of a price."""
        if key.kind == "projection":
            return f"rates.{self.settings.index_table.index(key.subject).currency}"
        return {"discount": "rates", "spot": "fx", "equity": "equity"}[key.kind] + f".{key.subject}"

    def _largest_shock(self, key: Key) -> float:
        shocks, (kind, _, name) = self.settings.shock_table, (driver := self.driver_of(key)).partition(".")
        scaled = kind == "rates" and self.settings.rates_of(name).shock_level
        return shocks.largest(driver) * (2 if scaled else 1) if shocks else 0.0

    def covariances(self, first: Gaussians, second: Gaussians | None = None) -> Floats:
        """[variable, volatility, volatility]: each covariance, or variance, as a symmetric quadratic form."""
        size, products = len(self.anchor) - self.prices, kernel_products(tuple(self.states))
        forms, terms = np.zeros((first.count, size, size)), (first.tidied.terms, (second or first).tidied.terms)
        add_covariances(forms, *terms, products, self._correlation, self.edges, self.piece)
        return forms

    def quadratic(self, forms: Floats, vector: Floats) -> Floats:
        """The value of each form under the volatilities of `vector`."""
        return np.asarray(forms @ vector[self.prices :] @ vector[self.prices :])

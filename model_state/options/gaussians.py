"""Linear combinations of the model's states, and the lognormal assets made of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled

Terms: TypeAlias = tuple[Ints, Ints, Ints, Floats]


@dataclass(frozen=True)
class Gaussians:
    """`count` variables, each a sum of terms: a weight times one of the states on a day from today."""

    count: int
    owner: Ints
    state: Ints
    day: Ints
    weight: Floats

    @classmethod
    def of(cls, state: int, days: Ints, weights: Floats | float = 1.0) -> "Gaussians":
        """One for each day."""
        return cls(len(days), np.arange(len(days)), np.full(len(days), state), days, weights * np.ones(len(days)))

    def __add__(self, other: "Gaussians") -> "Gaussians":
        owner, state = np.concatenate([self.owner, other.owner]), np.concatenate([self.state, other.state])
        day, weight = np.concatenate([self.day, other.day]), np.concatenate([self.weight, other.weight])
        return Gaussians(self.count, owner, state, day, weight)

    def __sub__(self, other: "Gaussians") -> "Gaussians":
        return self + Gaussians(other.count, other.owner, other.state, other.day, -other.weight)

    @property
    def terms(self) -> Terms:
        return self.owner, self.state, self.day, self.weight

    @cached_property
    def tidied(self) -> "Gaussians":
        """In order of owner, with like terms added, and those that are zero left out."""
        keys = (self.owner << 32) + (self.state << 20) + self.day
        first, weight = _like_terms(keys, keys.argsort(kind="stable"), self.day, self.weight)
        return Gaussians(self.count, self.owner[first], self.state[first], self.day[first], weight)


@compiled
def _like_terms(keys: Ints, order: Ints, days: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """One term of each key, and the key's weight. Every state is zero until today."""
    terms, sums, count, running = np.empty_like(order), np.empty(len(order)), 0, 0.0
    for place, term in enumerate(order):
        running += weights[term]
        if place + 1 == len(order) or keys[order[place + 1]] != keys[term]:
            if running != 0 and days[term] > 0:
                terms[count], sums[count] = term, running
                count += 1
            running = 0.0
    return terms[:count], sums[:count]


@compiled
def add_covariances(
    forms: Floats, first: Terms, second: Terms, products: Floats, correlation: Floats, edges: Ints, piece: Ints
) -> None:
    """For tidied terms. See `Underlyings.covariances`, and `kernel_products` for the `products`."""
    (owners, states, days, weights), (other_owners, other_states, other_days, other_weights) = first, second
    start = 0
    for one, owner in enumerate(owners):
        while start < len(other_owners) and other_owners[start] < owner:
            start += 1
        for other in range(start, len(other_owners)):
            if other_owners[other] != owner:
                break
            a, b, day = states[one], other_states[other], min(days[one], other_days[other])
            weight = weights[one] * other_weights[other] * correlation[a, b] / 2
            for interval in range(len(edges) - 1):
                if edges[interval] < day:
                    half = weight * (products[a, b, min(edges[interval + 1], day)] - products[a, b, edges[interval]])
                    forms[owner, piece[a, interval], piece[b, interval]] += half
                    forms[owner, piece[b, interval], piece[a, interval]] += half


class Legs(NamedTuple):
    """What an instant shock does to some logarithms. Each is a sum of those of plain prices, one for each driver."""

    drivers: tuple[str, ...]
    days: np.ndarray  # [variable, leg]: for a rates driver, the price is of the bond that matures then.
    weights: Floats  # [variable, leg]

    @classmethod
    def none(cls, count: int) -> "Legs":
        return cls((), np.zeros((count, 0)), np.zeros((count, 0)))

    def plus(self, driver: str, days: Ints | Floats, weights: Floats | float = 1.0) -> "Legs":
        return self.joined(Legs((driver,), days[:, None], (weights + 0.0 * days)[:, None]), 1)

    def joined(self, other: "Legs", sign: int) -> "Legs":
        days = np.concatenate([self.days, other.days], axis=1)
        return Legs(self.drivers + other.drivers, days, np.concatenate([self.weights, sign * other.weights], axis=1))

    def where(self, chosen: np.ndarray) -> "Legs":
        return Legs(self.drivers, self.days[chosen], self.weights[chosen])


@dataclass(frozen=True)
class Assets:
    """Each is worth exp(`log_price` · the market's prices) today, and deflated, that times exp(Y − ½ Var Y)."""

    y: Gaussians
    log_price: Floats  # [asset, price]
    legs: Legs

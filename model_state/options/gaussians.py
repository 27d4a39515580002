"""Linear combinations of the model's states, and the lognormal assets made of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints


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
        return Gaussians(self.count, owner, state, np.append(self.day, other.day), np.append(self.weight, other.weight))

    def __sub__(self, other: "Gaussians") -> "Gaussians":
        return self + Gaussians(other.count, other.owner, other.state, other.day, -other.weight)

    def where(self, chosen: np.ndarray) -> "Gaussians":
        kept, renumbered = chosen[self.owner], np.cumsum(chosen) - 1
        return Gaussians(
            int(chosen.sum()), renumbered[self.owner[kept]], self.state[kept], self.day[kept], self.weight[kept]
        )

    def tidied(self) -> "Gaussians":
        """In order of owner, with like terms added, and those that are zero left out."""
        keys = (self.owner << 32) + (self.state << 20) + self.day
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        weight, first = np.bincount(np.searchsorted(keys[order[firsts]], keys), self.weight), order[firsts]
        kept = (weight != 0) & (self.day[first] > 0)
        owner, state, day = (each[first[kept]] for each in (self.owner, self.state, self.day))
        return Gaussians(self.count, owner, state, day, weight[kept].astype(np.float64))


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

    def where(self, chosen: np.ndarray) -> "Assets":
        return Assets(self.y.where(chosen), self.log_price[chosen], self.legs.where(chosen))

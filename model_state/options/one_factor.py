"""What options on one currency's rates share. Given the state z, every bond and unfixed coupon is known."""

from collections.abc import Sequence

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, PAY, START
from model_state.numerics.arrays import Floats, Ints
from model_state.options.anchors import Key
from model_state.options.gaussians import Legs
from model_state.options.lattice import NODES, REACH
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings


class OneFactor:
    """Values are counted in bonds that mature on `last_day`. In those terms the state, x, is a driftless Gaussian.

    `coupons` [coupon, 4] and their `notionals` give the rate that best stands for the option's underlying.
    """

    def __init__(
        self, underlyings: Underlyings, currency: str, index_name: str, coupons: Ints, notionals: Floats, last_day: int
    ) -> None:
        self.underlyings, self.currency, self.last_day = underlyings, currency, last_day + 1
        self._model, self._rates = underlyings.model(currency), f"rates.{currency}"
        self._last_h = self._model.h(np.array(self.last_day / DAYS_A_YEAR))
        times, paid = coupons / DAYS_A_YEAR, underlyings.bonds(currency, 0 * coupons[:, PAY], coupons[:, PAY])
        weights = np.abs(notionals) * np.exp(paid.log_price @ underlyings.anchor[: underlyings.prices]) + 1e-12
        self._starts, h = coupons[:, START], self._model.h(times)
        self._weights, self._growth = weights, underlyings.log_growth(index_name, times)
        self._periods = coupons[:, [START, END]].T.ravel()
        self._length = weights * (h[:, END] - h[:, START])

    def loading(self, days: Ints) -> Floats:
        """Of claims [claim, 4] that have not begun to fix: in last bonds each is exp(loading (x − ½ loading Var x))."""
        h = self._model.h(days / DAYS_A_YEAR)
        return np.asarray(self._last_h - (h[:, START] - h[:, END] + h[:, PAY]))

    def variance_forms(self, days: Ints) -> Floats:
        return self.underlyings.covariances(self.underlyings.state(self._rates, "z", days))

    def entries(
        self, target: Ints, gate: Ints, seen: Ints, since: Ints, expiry: Ints, features: Sequence[int]
    ) -> Entries:
        """Tables in the state on the days `seen`, shifted by the rate of the coupons that start from `since`."""
        underlyings = self.underlyings
        upper, lower = (underlyings.bonds(self.currency, seen, each) for each in (seen, 0 * seen + self.last_day))
        at_expiry = underlyings.state(self._rates, "z", np.maximum(expiry, seen), self._span(seen))
        shares = self._span(seen)[:, None] * self._shares(since)
        days = np.broadcast_to(self._periods, (len(seen), len(self._periods)))
        legs = Legs((self._rates,) * len(self._periods), days, np.hstack([shares, -shares]))
        shift = shares @ self._growth
        return Entries(target, gate, lower, upper, lower, at_expiry, shift, tuple(features), shift_legs=legs)

    def state_at(self, points: Floats, seen: Ints, variance: Floats) -> Floats:
        """x at the `points` [entry, point] of such entries."""
        span = self._span(seen)[:, None]
        return np.asarray(points / span + span * variance[:, None] / 2)

    def grids(self, days: Ints) -> Floats:
        """[day, node]: values of x that cover the paths and the region, for backward induction."""
        variance = self.underlyings.quadratic(self.variance_forms(days), self.underlyings.anchor)
        moves = self.underlyings.reach(self._shares(days) @ self._growth)
        half_width = REACH * np.sqrt(variance) + 2 * self._span(days) * variance + 1.5 * np.maximum.accumulate(moves)
        return np.asarray(half_width[:, None] * np.linspace(-1, 1, NODES))

    def features(self, log_prices: Floats, last_expiry: int) -> list[int]:
        """The pillars that `log_prices` read, and the pieces of the rates volatility until `last_expiry`."""
        underlyings = self.underlyings
        spot = underlyings.place[Key("spot", self.currency)].start
        pillars = [place for place in np.flatnonzero(log_prices.any(axis=0)).tolist() if place != spot]
        pieces = underlyings.piece[0, underlyings.edges[:-1] < last_expiry]
        several = len(underlyings.anchors[Key("rates_volatility", self.currency)].values) > 1
        return pillars + (sorted(set((underlyings.prices + pieces).tolist())) if several else [])

    def _span(self, seen: Ints) -> Floats:
        return np.asarray(self._last_h - self._model.h(seen / DAYS_A_YEAR))

    def _shares(self, since: Ints) -> Floats:
        """[day, coupon]: the move in x that changes the underlying's rate as a move in that coupon's growth does."""
        chosen = self._starts >= np.minimum(since, self._starts.max())[:, None]
        return np.asarray(chosen * self._weights / (chosen @ self._length)[:, None])

"""An American option on a share, by backward induction on the share's forward and the short rate together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
import scipy  # Its submodules load on first use.

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.model.timeline import Timeline, standard_days
from model_state.numerics.arrays import Floats, Ints
from model_state.options.anchors import Key
from model_state.options.gaussians import Assets, Gaussians
from model_state.options.lattice import NODES, REACH, expect, positive_part
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings
from model_state.products.contingent import American as Terms

_RATES = np.linspace(-4, 4, 17)  # In standard deviations.
_SPREAD, _SPREAD_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6  # Gauss-Hermite.
_FEWEST_STEPS, _LONGEST_STEP = 128, 31  # The second in days. Exercising only at steps costs about r Δ / 2 of the value.
_TILTS = np.array([0.0, -0.5, -0.25, 0.25, 0.5])  # The tables' deflators, in standard deviations of the rate.
_THROUGH_FOUR = np.linalg.inv(np.vander(np.arange(-1.0, 3), increasing=True)).T
_WORTH_EXERCISING = 1e-8  # Of the strike. Without interest or dividends, all that is left to gain is rounding.


@cache
def _rate_splines() -> Callable[[Floats], Floats]:
    return scipy.interpolate.CubicSpline(_RATES, np.eye(len(_RATES)), bc_type="natural")


def between_rates(rates: Floats) -> Floats:
    """[..., rate node]: weights for rates in standard deviations."""
    return _rate_splines()(rates)


def rate_nodes(covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(covariance[1, 1]) * _RATES)


@dataclass(frozen=True)
class Step:
    """In bonds maturing at expiry, for one share. The arrays are [scenario, rate node, forward node]."""

    worth: Floats  # Just before the decision.
    gain: Floats
    covariance: Floats  # Of (the forward's logarithm, z), from today.


class American:
    """Both are driftless Gaussians in terms of that bond. On the paths, the holder decides on the standard days."""

    smoothing = 0.2, 8  # There are many decisions, and each matters little.

    def __init__(self, terms: Terms, expiry: int, underlyings: Underlyings, timeline: Timeline) -> None:
        self.underlyings, self._terms, self._expiry = underlyings, terms, expiry
        self._rates, self._model = f"rates.{terms.share.currency}", underlyings.model(terms.share.currency)
        standard, unpaid = standard_days(timeline.today), timeline.paid_by < expiry
        self._seen, paid_by = timeline.grid[unpaid], timeline.paid_by[unpaid]
        edges = np.append(standard[standard < expiry], expiry)
        counts = [ceil(gap / min(expiry / _FEWEST_STEPS, _LONGEST_STEP)) for gap in np.diff(edges).tolist()]
        self.days = np.interp(np.arange(sum(counts) + 1), np.cumsum([0, *counts]), edges)  # Of the steps.
        self._whole_days = np.union1d(np.floor(self.days), np.ceil(self.days)).astype(np.int64)
        self._whole_days = np.union1d(self._whole_days, self._seen)
        forward, rate = self._forward(self._whole_days), underlyings.state(self._rates, "z", self._whole_days)
        self._forms = [underlyings.covariances(*pair) for pair in ((forward, forward), (forward, rate), (rate, rate))]
        self._shares, self._cash = self._assets(np.zeros(len(self.days), np.int64), self.days)

        variance = self.covariance(underlyings.anchor, self.days)[:, 0, 0]
        moves = underlyings.reach(self._shares.log_price[-1:] - self._cash.log_price[-1:])
        self.grids = (REACH * np.sqrt(variance) + 2 * variance + 1.5 * moves)[:, None] * np.linspace(-1, 1, NODES)

        self.decided = edges[1:-1][edges[1:-1] <= paid_by[-1]]
        features = self._features()
        date, tilt = np.divmod(np.arange(len(self._seen) * len(_TILTS)), len(_TILTS))
        self._date, self._tilt = date[(date > 0) | (tilt == 0)], tilt[(date > 0) | (tilt == 0)]
        seen = self._seen[self._date]
        shares, bonds = self._assets(seen, 0 * seen + expiry)
        deviation = np.sqrt(self.covariance(underlyings.anchor, seen)[:, 1, 1])
        self._tilts = np.divide(_TILTS[self._tilt], deviation, where=deviation > 0, out=0 * deviation)
        deflator = Assets(bonds.y + underlyings.state(self._rates, "z", seen, self._tilts), bonds.log_price, bonds.legs)
        gate, final = np.searchsorted(self.decided, paid_by[self._date], side="right"), self._forward(0 * seen + expiry)
        self.entries = [Entries(self._date, gate, deflator, shares, bonds, final, None, features)]

        # The decision is a boundary that depends on the rate, less the forward's level: a table for each.
        days, number = self.decided, np.arange(len(self.decided))
        (shares, bonds), final = self._assets(days, 0 * days + expiry), self._forward(0 * days + expiry)
        soon = underlyings.bonds(terms.share.currency, days, days)
        self.decisions = [
            Entries(number, 0 * number, bonds, shares, bonds, final),
            Entries(number, 0 * number, bonds, soon, bonds, None, None, features),
        ]

    def _assets(self, seen: Ints, paid: Ints | Floats) -> tuple[Assets, Assets]:
        name, currency = self._terms.share.name, self._terms.share.currency
        return self.underlyings.shares(name, currency, seen, paid), self.underlyings.bonds(currency, seen, paid)

    def _forward(self, seen: Ints) -> Gaussians:
        shares, bonds = self._assets(seen, 0 * seen + self._expiry)
        return shares.y - bonds.y

    def _features(self) -> tuple[int, ...]:
        underlyings, share = self.underlyings, self._terms.share
        curve, equity = underlyings.place[Key("discount", share.currency)], underlyings.place[Key("equity", share.name)]
        pillars = curve.start + np.flatnonzero(self._cash.log_price[:, curve].any(axis=0))
        pieces = underlyings.prices + underlyings.piece[[0, -1]][:, underlyings.edges[:-1] < self._expiry]
        return (*pillars.tolist(), equity.stop - 1, *sorted(set(pieces.ravel().tolist())))

    def covariance(self, vector: Floats, days: Ints | Floats) -> Floats:
        """[day, 2, 2]: of the forward's logarithm and z."""
        forward, cross, rate = (
            np.interp(days, self._whole_days, self.underlyings.quadratic(forms, vector)) for forms in self._forms
        )
        return np.array([[forward, cross], [cross, rate]]).transpose(2, 0, 1)

    def induct(self, vectors: Floats) -> list[Step]:
        return list(self.backwards(self.today(vectors), vectors[0]))[::-1]

    def today(self, vectors: Floats) -> Floats:
        """[share and cash, step, scenario]: the price of each, delivered at that step."""
        prices = vectors[:, : self.underlyings.prices]
        return np.array([np.exp(prices @ assets.log_price.T).T for assets in (self._shares, self._cash)])

    def backwards(self, today: Floats, vector: Floats) -> Iterator[Step]:
        """From expiry, under the volatilities of `vector`."""
        (shares, cash), covariances = today[..., None, None], self.covariance(vector, self.days)
        spans, side = self.span(self.days), 1 if self._terms.call else -1
        later: Step | None = None
        for number in range(len(self.days) - 1, -1, -1):
            covariance, grid = covariances[number], self.grids[number]
            rates = rate_nodes(covariance)[:, None]
            bond = np.exp(spans[number] * (rates - spans[number] * covariance[1, 1] / 2))
            exercise = side * (
                shares[number] * np.exp(grid - covariance[0, 0] / 2) - self._terms.strike * cash[number] * bond
            )
            floor = _WORTH_EXERCISING * self._terms.strike * cash[number]
            waiting = self.expect(later, number + 1, grid, covariance) if later else 0.0
            # Before expiry the two meet smoothly, and there is no kink to round.
            worth = np.maximum(exercise, waiting) if later else positive_part(exercise)
            yield (later := Step(worth, exercise - waiting - floor, covariance))

    def expect(self, later: Step, number: int, forwards: Floats, covariance: Floats) -> Floats:
        """[scenario, rate node, forward]: the mean of step `number`'s worth, from a day with that `covariance`."""
        nodes, change, grid = _RATES, later.covariance - covariance, self.grids[number]
        now, then = np.sqrt(covariance[1, 1]), np.sqrt(later.covariance[1, 1])
        # The forward moves with the rate by this much. Net of that, the two can be averaged one after the other.
        slope = change[0, 1] / change[1, 1] if change[1, 1] > 0 else 0.0
        half = (change[0, 0] - slope * change[0, 1]) / 2
        worth = later.worth.swapaxes(0, 1)
        net = np.array(
            [
                expect(np.ascontiguousarray(each), grid, grid + slope * then * node, half)
                for each, node in zip(worth, nodes, strict=True)
            ]
        )
        if then > 0:
            reached = (now * nodes[:, None] + np.sqrt(max(change[1, 1], 0)) * _SPREAD) / then
            net = np.tensordot(_SPREAD_WEIGHTS @ between_rates(reached), net, 1)
        return np.stack(
            [expect(each, grid, forwards - slope * now * node, half) for each, node in zip(net, nodes, strict=True)],
            axis=1,
        )

    def boundary(self, step: Step, number: int, rates: Floats) -> Floats:
        """[scenario, rate]: the `level` below which the holder exercises."""
        grid, side = self.grids[number], 1 if self._terms.call else -1
        margin = 24  # Nodes so near the grid's end feel it.
        gain, inwards = step.gain[..., ::side][..., margin:-margin], grid[::side][margin:-margin]
        first = np.where((gain[0] > 0).any(axis=-1), (gain[0] > 0).argmax(axis=-1), len(inwards))
        first = first.clip(2, len(inwards) - 2)
        around = np.take_along_axis(gain, (first[:, None] + np.arange(-2, 2))[None], axis=-1)
        crosses = (around[0, :, 1] <= 0) & (around[0, :, 2] > 0)
        # The root of the cubic through four nodes. A straight line's would move in jerks.
        cubics = np.where(crosses[:, None], around, np.arange(-2, 2)) @ _THROUGH_FOUR
        a, b, c, d = cubics.transpose(2, 0, 1)
        share = -a / (b + c + d)
        for _ in range(4):
            slope = np.maximum(b + share * (2 * c + 3 * share * d), (b + c + d) / 4)
            share = share - (a + share * (b + share * (c + share * d))) / slope
        on_nodes = inwards[first - 1] + share * (inwards[1] - inwards[0]) - step.covariance[0, 0] / 2
        nodes = rate_nodes(step.covariance)
        if not nodes.any():
            return np.asarray(self.level(on_nodes[:, :1]) + 0 * rates)
        levels = scipy.interpolate.PchipInterpolator(nodes, self.level(on_nodes), axis=1)
        return np.asarray(levels(rates.clip(nodes[0], nodes[-1])))

    def level(self, log_change: Floats) -> Floats:
        """The forward over today's, or for a call its inverse. The boundary's is zero where exercise never pays."""
        return np.exp(-log_change if self._terms.call else log_change)

    def bond(self, vectors: Floats) -> Floats:
        """[scenario]: today's price of the bond that values are counted in."""
        return np.asarray(np.exp(vectors[:, : self.underlyings.prices] @ self._cash.log_price[-1]))

    def next_step(self, day: int) -> int:
        return int(np.searchsorted(self.days, day - 1e-6))

    def values(self, vectors: Floats, points: list[Floats]) -> list[Floats]:
        steps, weights = self.induct(vectors), np.exp(-(_RATES**2) / 2)
        tables = np.empty((len(vectors), *points[0].shape))
        for date, covariance in enumerate(self.covariance(vectors[0], self._seen)):
            own, number = np.flatnonzero(self._date == date), self.next_step(self._seen[date])
            worth = self.expect(steps[number], number, points[0][own[0]] + covariance[0, 0] / 2, covariance)
            tilts = self._tilts[own]
            design = np.exp(tilts * (rate_nodes(covariance)[:, None] - tilts * covariance[1, 1] / 2))
            tables[:, own] = np.linalg.pinv(design * weights[:, None] ** 0.3) * weights**0.3 @ worth

        prices = vectors[:, : self.underlyings.prices]
        bond = self.bond(vectors)[:, None, None]
        shift = (prices - self.underlyings.anchor[: prices.shape[1]]) @ (self._shares.log_price - self._cash.log_price)[
            -1
        ]
        boundaries = np.empty((len(vectors), *points[2].shape))
        for decision, (day, span) in enumerate(zip(self.decided.tolist(), self.span(self.decided), strict=True)):
            step = steps[number := self.next_step(day)]
            rates = points[2][decision] / span + span * step.covariance[1, 1] / 2
            boundaries[:, decision] = self.boundary(step, number, rates)
        scale = bond * self.level(shift)[:, None, None]
        return [self._terms.quantity * tables, -scale * self.level(points[1]), scale * boundaries]

    def span(self, days: Ints | Floats) -> Floats:
        return np.asarray(self._model.h(np.array(self._expiry / DAYS_A_YEAR)) - self._model.h(days / DAYS_A_YEAR))

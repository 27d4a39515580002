"""Every claim and option repriced under every shock, on one date. Each change is [path, shock], and deflated."""

from collections.abc import Callable
from itertools import islice

import numpy as np
import scipy  # Its submodules load on first use.

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.margin.shocks import Shocks
from model_state.market.claims import END, FIXING, PAY, START, Claims
from model_state.numerics.arrays import Floats, Ints
from model_state.options.lattice import expect
from model_state.options.level import LEVEL_YEARS, limited
from model_state.products.contingent import FxRate, Share
from model_state.settings import ModelSettings
from model_state.verification.full_options import Currencies, FullAmerican, FullBermudan, FullEuropean, FullOption

LEVELS = 6  # Chebyshev points, between the lowest and the highest path's scale.
_SHOCKS_AN_INDUCTION = 16  # More would push an American option's lattice out of the cache.


class ShockedDate:
    """What has been fixed, has accrued or has been decided by then does not move."""

    def __init__(self, date: int, day: int, shocks: Shocks, settings: ModelSettings, currencies: Currencies) -> None:
        self._date, self._day, self._shocks, self._settings, self._currencies = date, day, shocks, settings, currencies

    def claims(self, claims: Claims, held: Floats | float = 1.0) -> Floats:
        values = held * self._currencies(claims.currency).by_claim(claims, self._day)
        rates, fx = self._claim_moves(claims), self._price(f"fx.{claims.currency}")
        return self._on_levels(claims.currency, lambda scale: values.T @ np.expm1(scale * rates + fx))

    def option(self, option: FullOption) -> Floats | float:
        if isinstance(option, FullEuropean):
            unpaid = np.flatnonzero(option.flow.days[:, PAY] > self._day).tolist()
            return sum((self._payoff(option, each) for each in unpaid), np.zeros(()))
        if isinstance(option, FullAmerican):
            return self._american(option) if self._date < len(option.seen) else 0.0
        entered = sum(
            self.claims(claims, held) for claims, held in option.entered(np.array([self._date])) if held.any()
        )
        return entered + (self._right(option) if self._date < len(option.waiting) else 0.0)

    def _payoff(self, option: FullEuropean, payoff: int) -> Floats:
        flow, seen, days = option.flow, np.array([self._day]), option.flow.days[[payoff]]

        def bond_in(currency: str) -> Floats:
            return self._level(currency)[:, None] * self._bonds(currency, days[:, PAY]) + self._price(f"fx.{currency}")

        by_bond = bond_in(flow.currency)
        if isinstance(flow.underlying, FxRate):
            by_ratio = bond_in(flow.underlying.foreign) - by_bond
        elif isinstance(flow.underlying, Share):
            by_ratio = self._price(f"equity.{flow.underlying.name}") + self._price(f"fx.{flow.currency}") - by_bond
        else:
            by_ratio = self._level(flow.currency)[:, None] * self._growth(flow.currency, flow.underlying, days)
        bond, ratio = option.states(payoff, seen)
        shocked = option.black(payoff, seen, (bond.T + by_bond).reshape(1, -1), (ratio.T + by_ratio).reshape(1, -1))
        return np.asarray(shocked.reshape(-1, self._shocks.count) - option.black(payoff, seen, bond, ratio).T)

    def _right(self, option: FullBermudan) -> Floats:
        right, valuer, seen, number = option.right, option.valuer, np.array([self._day]), option.made[self._date]
        underlyings, (deflator, place) = valuer.underlyings, option.states(seen)
        at_exercise, now = (
            underlyings.quadratic(valuer.factor.variance_forms(days), underlyings.anchor)
            for days in (right.exercises, seen)
        )
        states, today = valuer.factor.state_at(place, seen, now)[0], valuer.today(underlyings.anchor[None])
        rates = np.concatenate([self._claim_moves(claims) for tranche in right.tranches for claims in tranche])
        fx, held = self._price(f"fx.{right.currency}"), right.sign * deflator * option.waiting[self._date]

        def changes(scale: float) -> Floats:
            worth = valuer.induct(np.vstack([today, today * np.exp(scale * rates + fx).T]), at_exercise).worth
            values = expect(worth[number], valuer.grids[number], states, at_exercise[number] - now[0])
            return np.asarray((held * (values[1:] - values[0])).T)

        return self._on_levels(right.currency, changes)

    def _american(self, option: FullAmerican) -> Floats:
        valuer, share, anchor = option.valuer, option.terms.share, option.valuer.underlyings.anchor
        rates, fx = self._bonds(share.currency, valuer.days), self._price(f"fx.{share.currency}")
        today, steps_back = valuer.today(anchor[None]), len(valuer.days) - 1 - valuer.next_step(self._day)

        def changes(scale: float) -> Floats:
            moves, found = np.array([0 * rates + self._price(f"equity.{share.name}"), scale * rates]) + fx, []
            for first in range(0, self._shocks.count, _SHOCKS_AN_INDUCTION):
                prices = np.dstack([today, today * np.exp(moves[..., first : first + _SHOCKS_AN_INDUCTION])])
                values = option.on_date(self._date, next(islice(valuer.backwards(prices, anchor), steps_back, None)))
                found.append(values[1:] - values[0])
            return np.concatenate(found).T

        return self._on_levels(share.currency, changes)

    def _price(self, driver: str) -> Floats:
        """[shock]: the change in its logarithm, as are the next three [..., shock] before any scaling."""
        return np.asarray(self._shocks.moves @ self._shocks.loadings(driver, np.zeros(())))

    def _bonds(self, currency: str, maturity: Ints | Floats) -> Floats:
        loadings = self._shocks.loadings(f"rates.{currency}", (maturity - self._day) / DAYS_A_YEAR)
        return np.asarray(loadings @ self._shocks.moves.T)

    def _growth(self, currency: str, index_name: str, days: Ints) -> Floats:
        # Today, whatever has been published is no longer among the claims.
        floats = (days[:, FIXING] > self._day) | (
            not self._day or self._settings.index_table.index(index_name).overnight
        )
        return np.asarray(
            floats[:, None] * (self._bonds(currency, days[:, START]) - self._bonds(currency, days[:, END]))
        )

    def _claim_moves(self, claims: Claims) -> Floats:
        growth = self._growth(claims.currency, claims.index_name, claims.days) if claims.index_name else 0.0
        return self._bonds(claims.currency, claims.days[:, PAY]) + growth

    def _level(self, currency: str) -> Floats:
        """[path], or one for all: what the currency's rates shocks are multiplied by."""
        if not (reference := self._settings.rates_of(currency).shock_level):
            return np.ones(1)
        seen, span = np.full(2, self._day), round(LEVEL_YEARS * DAYS_A_YEAR)
        soon, late = self._currencies(currency).prices(seen, seen + np.array([0, span]))
        return limited(np.log(soon / late) / LEVEL_YEARS / reference)

    def _on_levels(self, currency: str, changes: Callable[[float], Floats]) -> Floats:
        """Each path's at its own scale. They are smooth in it, so a polynomial saves an induction for each path."""
        level = self._level(currency)
        if np.ptp(level) < 1e-9:
            return changes(level[0])
        scales = level.min() + np.ptp(level) * (1 + np.polynomial.chebyshev.chebpts1(LEVELS)) / 2
        weights = scipy.interpolate.BarycentricInterpolator(scales, np.eye(LEVELS))(level)
        return np.asarray(sum(weights[:, [each]] * changes(scale) for each, scale in enumerate(scales)))

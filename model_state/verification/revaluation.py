"""Full revaluation: every cash flow priced on every path and date, with coupons fixed along each path."""

from collections.abc import Sequence

import numpy as np

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, FIXING, PAY, START, Claims, outstanding_claims
from model_state.market.market import Market
from model_state.measures.weights import ADJUSTMENTS, SIDE, Weights
from model_state.model.timeline import timeline
from model_state.products import Product
from model_state.verification.fine_paths import CurrencyOnPaths, FinePaths


class Revaluation:
    """It shares the engine's paths and curves, and nothing of its regression."""

    def __init__(self, market: Market, products: Sequence[Product]) -> None:
        settings = market.settings
        flows = [flow for product in products for flow in product.cash_flows(settings.index_table)]
        self._claims = outstanding_claims(flows, market.today, market.fixings)
        self._timeline = timeline(market.today, settings.grid, settings.horizon)
        observed = [claims.days[:, [FIXING, END]].ravel() for claims in self._claims if claims.index_name]
        self._paths = FinePaths(settings, self._timeline, np.concatenate([[0], *observed]))

    def values(self, market: Market) -> Floats:
        """[date, path]: deflated, in the base currency, on any market of the same day."""
        values = np.zeros((len(self._timeline.grid), market.settings.paths))
        currencies = {each: self._paths.currency(market, each) for each in {c.currency for c in self._claims}}
        for claims in self._claims:
            today = _value_today(market, claims)
            for date, day in enumerate(self._timeline.grid.tolist()):
                if (unpaid := claims.days[:, PAY] > day).any():
                    change = _log_change(market, claims, unpaid, day, currencies[claims.currency])
                    values[date] += today[unpaid] @ np.exp(change)
        return values

    def measures(self, market: Market, counterparty: str) -> dict[str, float]:
        values, bank = self.values(market), market.settings.bank
        exposure = np.stack([values.clip(0, None).mean(axis=1), values.clip(None, 0).mean(axis=1)])
        weights = Weights(self._timeline, [market.credit(counterparty)], market.credit(bank) if bank else None)
        adjustments = (weights.values[0] * exposure[SIDE]).sum(axis=1)
        return {"npv": float(values[0, 0]), **dict(zip(ADJUSTMENTS, adjustments.tolist(), strict=True))}


def _value_today(market: Market, claims: Claims) -> Floats:
    times = claims.days / DAYS_A_YEAR
    log_value = market.spot(claims.currency).values[0] + market.discount(claims.currency).log_at(times[:, PAY])
    if claims.index_name:
        projection = market.projection(claims.index_name)
        log_value += projection.log_at(times[:, START]) - projection.log_at(times[:, END])
    return np.asarray(claims.amount * np.exp(log_value))


def _log_change(market: Market, claims: Claims, unpaid: np.ndarray, day: int, paths: CurrencyOnPaths) -> Floats:
    """[unpaid claim, path]: from today to `day`."""
    days = claims.days[unpaid]
    times = days / DAYS_A_YEAR
    change = paths.bond(np.array([day]), times[:, PAY])
    if claims.index_name:
        opened = np.minimum(days[:, FIXING], day)
        # A term rate is set on its fixing date. An overnight one follows the bank account until the period ends.
        overnight = market.settings.index_table.index(claims.index_name).overnight
        closed = np.minimum(days[:, END], day) if overnight else opened
        change += paths.bond(opened, times[:, START]) - paths.bond(closed, times[:, END])
        change += paths.account(closed) - paths.account(opened)
    return change

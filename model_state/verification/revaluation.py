"""Full revaluation: every cash flow priced on every path and date, with coupons fixed along each path."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from model_state.devices.device import Device
from model_state.market.claims import END, FIXING, PAY
from model_state.market.market import Market
from model_state.measures.weights import ADJUSTMENTS, SIDE, Weights
from model_state.measures.wrong_way import PathWeights
from model_state.netting.portfolio import Portfolio
from model_state.numerics.arrays import Floats
from model_state.options.bermudan import OpenRight
from model_state.options.european import OpenPayoffs
from model_state.options.outstanding import Outstanding, outstanding
from model_state.simulation import Simulation
from model_state.verification.full_options import Currencies, full_option
from model_state.verification.full_paths import CurrencyOnPaths, FullPaths


class Revaluation:
    """Of a portfolio's fitted trades. It shares the engine's random numbers and curves, and none of its regression."""

    def __init__(self, simulation: Simulation, portfolio: Portfolio, paths: int | None = None) -> None:
        """On all paths, or on the first few."""
        self._simulation, self.paths = simulation, paths or simulation.settings.paths
        market, self.timeline, self._fits = simulation.market, simulation.timeline, dict(portfolio.fits)
        indices = market.settings.index_table
        self.left = {
            name: outstanding(list(portfolio.products[name].cash_flows(indices)), market) for name in sorted(self._fits)
        }
        claims, days = [each for left in self.left.values() for each in left.claims], [np.zeros(1, np.int64)]
        for option in (option for left in self.left.values() for option in left.options):
            if isinstance(option, OpenRight):
                claims += [each for tranche in option.tranches for each in tranche]
                days.append(option.exercises)
            elif isinstance(option, OpenPayoffs):
                days.append(option.days[:, [FIXING, END]].ravel())
        days += [each.days[:, [FIXING, END]].ravel() for each in claims if each.index_name]
        self._paths = FullPaths(simulation, np.concatenate(days), self.paths)
        last = max((day for left in self.left.values() for day in _last_payments(left, market.today)), default=0)
        self.dates = int((self.timeline.paid_by < last).sum())
        """How many have something left to pay."""

    def earlier(self, simulation: Simulation, portfolio: Portfolio) -> "Revaluation":
        """On the dates that a CSA looks back to. Filling the paths in is slow, and these serve both."""
        other = Revaluation(simulation, portfolio, self.paths)
        other._paths = self._paths
        return other

    def currencies(self, market: Market) -> Currencies:
        return cache(partial(CurrencyOnPaths, self._paths, market))

    def by_trade(self, market: Market, *, smooth: bool = False) -> Iterator[tuple[str, Floats]]:
        """Each [date, path]: deflated, in the base currency, on any market of the same day.

        A small bump moves no path across an exercise boundary, so to be bumped, exercise must be `smooth`.
        """
        currencies, timeline = self.currencies(market), self.timeline
        for name, left in self.left.items():
            values = np.zeros((len(timeline.grid), self.paths))
            for claims in left.claims:
                values += currencies(claims.currency).values(claims, timeline)
            for option, fit in zip(left.options, self._fits[name].options, strict=True):
                full_option(option, market, timeline, currencies, fit.choice if smooth else None).add_to(values)
            yield name, values

    def values(self, market: Market, *, smooth: bool = False) -> Floats:
        start = np.zeros((len(self.timeline.grid), self.paths))
        return sum((values for _, values in self.by_trade(market, smooth=smooth)), start)

    def measures(
        self, market: Market, counterparty: str, values: Floats, owed: np.ndarray | None = None
    ) -> dict[str, float]:
        """Of `values`; or their share of the netting set that is `owed` on those paths."""
        owed, bank = values > 0 if owed is None else owed, market.settings.bank
        parties = market.credit(counterparty), market.credit(bank) if bank else None
        if counterparty in market.settings.credit:
            simulation = self._simulation.scenario(market, self._simulation.regions, self._simulation.anchors)
            dependence, device = simulation.dependence(counterparty), simulation.device
            plain = Device() if device.xp is np else device
            on_paths = PathWeights(dependence, len(values), self.timeline, *parties, simulation.numeraire(), plain)
            weights = device.download(on_paths.values)
        else:
            weights = Weights(self.timeline, [parties[0]], parties[1]).values[0, ..., None]
        adjustments = (weights * values * np.stack([owed, ~owed])[SIDE]).mean(axis=2).sum(axis=1)
        return {"npv": float(values[0, 0]), **dict(zip(ADJUSTMENTS, adjustments.tolist(), strict=True))}


def _last_payments(left: Outstanding, today: int) -> Iterator[int]:
    yield from (claims.days[:, PAY].max() for claims in left.claims)
    for option in left.options:
        if isinstance(option, OpenPayoffs):
            yield option.days[:, PAY].max()
        elif not isinstance(option, OpenRight):
            yield option.expiry - today
        elif option.physical:
            yield from (claims.days[:, PAY].max() for tranche in option.tranches for claims in tranche)
        else:
            yield option.exercises[-1]

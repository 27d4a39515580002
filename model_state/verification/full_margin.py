"""Initial margin by repricing under every shock and sorting the losses; and how much of that there is time for."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from model_state.margin.shocks import Shocks
from model_state.market.claims import PAY
from model_state.market.market import Market
from model_state.netting.terms import InitialMargin
from model_state.numerics.arrays import Floats, Ints
from model_state.options.bermudan import OpenRight
from model_state.options.european import OpenPayoffs
from model_state.options.outstanding import Outstanding
from model_state.settings import PATHS_A_STEP, ModelSettings
from model_state.verification.full_options import full_option
from model_state.verification.full_shocks import LEVELS, ShockedDate
from model_state.verification.revaluation import Revaluation

_SAMPLE_DATES, _FEWEST_IN_TAIL = 6, 2
# Rough seconds under one shock on one date. They are constants, so that a sample does not depend on the machine.
_A_CLAIM, _A_LEG, _A_PAYOFF = 1e-10, 5e-9, 6e-8  # On one path.
_AN_EXERCISE, _AN_AMERICAN = 2e-5, 1e-2


class Sample(NamedTuple):
    dates: Ints  # Today's comes first.
    shocks: Shocks
    paths: int
    complete: bool


def sample_of(
    revaluation: Revaluation, terms: InitialMargin, settings: ModelSettings, paths: int, seconds: float
) -> Sample:
    """Everything, if on `paths` it takes about `seconds` or less. Otherwise a few dates, and every k-th shock."""
    shocks, dates = settings.shock_table, np.arange(max(revaluation.dates, 1))
    assert shocks

    def cost(dates: Ints, paths: int) -> float:
        return shocks.count * _cost(
            revaluation.left, revaluation.timeline.grid[dates], paths, settings, revaluation.timeline.today
        )

    if cost(dates, paths) <= seconds:
        return Sample(dates, shocks, paths, complete=True)
    # Closer together early on, where most of the margin is.
    some = np.unique(np.ceil(dates[-1] * (np.arange(_SAMPLE_DATES) / _SAMPLE_DATES) ** 1.5)).astype(np.int64)
    stride = max(min(ceil(cost(some, PATHS_A_STEP) / seconds), terms.tail(shocks.count) // _FEWEST_IN_TAIL), 1)
    complete = (len(some), stride, PATHS_A_STEP) == (len(dates), 1, paths)
    return Sample(some, replace(shocks, moves=shocks.moves[::stride]), PATHS_A_STEP, complete)


def _cost(trades: Mapping[str, Outstanding], days: Ints, paths: int, settings: ModelSettings, today: int) -> float:
    levels, cost = LEVELS if any(each.shock_level for each in settings.rates.values()) else 1, 0.0
    for left in trades.values():
        claims = list(left.claims)
        for option in left.options:
            if isinstance(option, OpenPayoffs):
                cost += _A_PAYOFF * paths * (days < option.days[:, PAY, None]).sum()
            elif isinstance(option, OpenRight):
                cost += (
                    levels * _AN_EXERCISE * (len(option.exercises) + paths / 256) * (days < option.exercises[-1]).sum()
                )
                claims += [each for tranche in option.tranches for each in tranche if option.physical]
            else:
                cost += levels * _AN_AMERICAN * (1 - days / (option.expiry - today)).clip(0).sum()
        cost += levels * paths * len(days) * sum(_A_LEG + _A_CLAIM * len(each.amount) for each in claims)
    return cost


def full_margin(revaluation: Revaluation, market: Market, terms: InitialMargin, side: int, sample: Sample) -> Floats:
    """[date, path], deflated, and zero off the sample's dates. A loss is `side` times the change in value."""
    timeline, currencies, trades = revaluation.timeline, revaluation.currencies(market), revaluation.left.values()
    options = [full_option(each, market, timeline, currencies, None) for left in trades for each in left.options]
    margin, count = np.zeros((len(timeline.grid), revaluation.paths)), terms.tail(sample.shocks.count)
    for date, day in zip(sample.dates.tolist(), timeline.grid[sample.dates].tolist(), strict=True):
        shocked = ShockedDate(date, day, sample.shocks, market.settings, currencies)
        changes = np.zeros((revaluation.paths, sample.shocks.count))
        for claims in (each for left in trades for each in left.claims if each.days[:, PAY].max() > day):
            changes += shocked.claims(claims)
        for option in options:
            changes += shocked.option(option)
        worst = np.sort(side * changes, axis=1)[:, -count:]
        margin[date] = (worst.mean(axis=1) if terms.measure == "es" else worst[:, 0]).clip(0)
    return margin

"""How much each date's exposure counts towards each measure: the paper's equation for xVA, with first-to-default."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import exprel

from model_state.arrays import Floats
from model_state.conditioning.sets import OWED, OWING
from model_state.market.credit_curves import Credit
from model_state.market.parameters import Parameters, pillar_weights
from model_state.model.timeline import Timeline

ADJUSTMENTS = ("cva", "dva", "fca")
SIDE = np.array([OWED, OWING, OWED])
"""The conditioning set of each adjustment."""
_DEFAULTER = np.array([0, 1, 1])  # The counterparty, or the bank.


class Weights:
    """An adjustment is `values` [adjustment, date] times the exposure on its side, summed over dates."""

    def __init__(self, timeline: Timeline, counterparty: Credit, bank: Credit | None) -> None:
        self._parties = [counterparty, bank] if bank else [counterparty]
        self._interpolation = [_on_grid(timeline, party.survival.pillars) for party in self._parties]
        log_survival, self._loss = np.zeros((2, len(timeline.grid))), np.zeros((2, 1))
        for row, (party, interpolation) in enumerate(zip(self._parties, self._interpolation, strict=True)):
            log_survival[row], self._loss[row] = interpolation @ party.survival.values, 1 - party.recovery.values

        self._hazard = np.maximum(-np.diff(log_survival), 0)  # [party, step], integrated over the step
        self._both_alive = np.exp(log_survival[:, :-1].sum(axis=0))  # [step], at its start
        self._either = self._hazard.sum(axis=0)
        self._alive = self._both_alive * exprel(-self._either)  # Its mean over the step.
        self.values = np.zeros((len(ADJUSTMENTS), len(timeline.grid)))
        self.values[:, 1:] = -(self._loss * self._hazard * self._alive)[_DEFAULTER]

    def gradients(self, exposure: Floats) -> Iterator[tuple[Parameters, Floats]]:
        """By credit curves and recoveries, each [..., adjustment, value], for `exposure` [..., adjustment, date]."""
        cost = -exposure[..., 1:] * self._loss[_DEFAULTER]
        hazard = self._hazard[_DEFAULTER]
        by_either = -cost * hazard * self._both_alive * _exprel_slope(-self._either)
        by_start = cost * hazard * self._alive
        for row, (party, interpolation) in enumerate(zip(self._parties, self._interpolation, strict=True)):
            defaults = np.equal(_DEFAULTER, row)[:, None]
            by_hazard = by_either + defaults * cost * self._alive
            yield party.survival, (by_start + by_hazard) @ interpolation[:-1] - by_hazard @ interpolation[1:]
            yield party.recovery, (defaults * exposure[..., 1:] * hazard * self._alive).sum(axis=-1, keepdims=True)


@lru_cache(maxsize=64)
def _on_grid(timeline: Timeline, pillars: tuple[float, ...]) -> Floats:
    return pillar_weights(pillars, timeline.grid_times)


def _exprel_slope(x: Floats) -> Floats:
    small = np.abs(x) < 1e-4
    return np.where(small, 1 / 2 + x / 3 + x**2 / 8, (np.exp(x) - exprel(x)) / np.where(small, 1, x))

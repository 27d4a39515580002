"""How much each date's exposure counts towards each measure: the paper's equation for xVA, with first-to-default."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model_state.arrays import Floats, exprel
from model_state.conditioning.sets import OWED, OWING
from model_state.market.credit_curves import Credit
from model_state.market.parameters import pillar_weights
from model_state.model.timeline import Timeline

ADJUSTMENTS = ("cva", "dva", "fca")
SIDE = np.array([OWED, OWING, OWED])
"""The conditioning set of each adjustment."""
COUNTERPARTY, BANK = range(2)
_DEFAULTER = np.array([COUNTERPARTY, BANK, BANK])


class Weights:
    """An adjustment is `values` [netting set, adjustment, date] times the exposure on its side, summed over dates."""

    def __init__(self, timeline: Timeline, counterparties: Sequence[Credit], bank: Credit | None) -> None:
        self.timeline, self.counterparties, self.bank = timeline, counterparties, bank
        theirs = np.stack([_on_grid(timeline, each.pillars) @ each.values for each in counterparties])
        ours = _on_grid(timeline, bank.pillars) @ bank.values if bank else np.append(0 * timeline.grid_times, 1)
        parties = np.stack(np.broadcast_arrays(theirs, ours), axis=1)  # [netting set, party, date and recovery]
        log_survival, self._loss = parties[..., :-1], 1 - parties[:, _DEFAULTER, -1:]

        hazards = log_survival[..., :-1] - log_survival[..., 1:]  # Integrated over each step.
        self._hazard, self._either = hazards[:, _DEFAULTER], hazards.sum(axis=1, keepdims=True)
        self._both_alive = np.exp(log_survival[..., :-1].sum(axis=1, keepdims=True))  # At the step's start.
        self._alive = self._both_alive * exprel(-self._either)  # Its mean over the step.
        by_step = -self._loss * self._hazard * self._alive
        self.values: Floats = np.concatenate([np.zeros_like(self._loss), by_step], axis=-1)

    def gradients(self, exposure: Floats) -> Floats:
        """[party, row, adjustment, date and recovery], for `exposure` [row, adjustment, date]; see `by_credit`."""
        cost = -exposure[..., 1:] * self._loss
        by_either = -cost * self._hazard * self._both_alive * _exprel_slope(-self._either)
        defaults = np.equal.outer([COUNTERPARTY, BANK], _DEFAULTER)[:, None, :, None]
        by_hazard = by_either + defaults * cost * self._alive
        by_recovery = defaults * (exposure[..., 1:] * self._hazard * self._alive).sum(axis=-1, keepdims=True)
        gradients = np.concatenate([np.zeros_like(by_recovery), -by_hazard, by_recovery], axis=-1)
        gradients[..., :-2] += by_hazard + cost * self._hazard * self._alive
        return gradients

    def by_credit(self, credit: Credit, gradient: Floats) -> Floats:
        """[..., value of `credit`], from that party's part of `gradients`."""
        return gradient @ _on_grid(self.timeline, credit.pillars)


@lru_cache(maxsize=64)
def _on_grid(timeline: Timeline, pillars: tuple[float, ...]) -> Floats:
    """Takes a credit's values to its log survival on each date, then its recovery."""
    matrix = np.pad(pillar_weights(pillars, timeline.grid_times), ((0, 1), (0, 1)))
    matrix[-1, -1] = 1
    return matrix


def _exprel_slope(x: Floats) -> Floats:
    small = np.abs(x) < 1e-3
    return np.where(small, 1 / 2 + x * (1 / 3 + x * (1 / 8 + x / 30)), (np.exp(x) - exprel(x)) / np.where(small, 1, x))

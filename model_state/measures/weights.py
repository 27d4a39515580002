"""How much each date's exposure counts towards each measure: the paper's equation for xVA, with first-to-default."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from model_state.conditioning.sets import OWED, OWING
from model_state.market.credit_curves import Credit, CreditBatch
from model_state.market.parameters import pillar_weights
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled

ADJUSTMENTS = ("cva", "dva", "fca")
SIDE = np.array([OWED, OWING, OWED])
"""The conditioning set of each adjustment."""
COUNTERPARTY, BANK = range(2)
_DEFAULTER = np.array([COUNTERPARTY, BANK, BANK])


class Weights:
    """An adjustment is `values` [netting set, adjustment, date] times the exposure on its side, summed over dates."""

    def __init__(self, timeline: Timeline, counterparties: Sequence[Credit], bank: Credit | None) -> None:
        self.timeline, self.counterparties, self.bank = timeline, counterparties, bank
        ours = on_grid(timeline, bank.pillars) @ bank.values if bank else np.append(0 * timeline.grid_times, 1)
        self._parties = np.array([(on_grid(timeline, each.pillars) @ each.values, ours) for each in counterparties])
        """[netting set, party, date and recovery]."""
        self.values = _weights(self._parties)

    @property
    def by_batch(self) -> dict[CreditBatch, tuple[list[int], list[int]]]:
        """For each batch of credit curves: which counterparties are in it, and where."""
        found: dict[CreditBatch, tuple[list[int], list[int]]] = {}
        for place, credit in enumerate(self.counterparties):
            places, rows = found.setdefault(credit.batch, ([], []))
            places.append(place)
            rows.append(credit.place)
        return found

    def gradients(self, exposure: Floats) -> Floats:
        """[party, row, adjustment, date and recovery], for `exposure` [row, side, date]; see `by_credit`.

        The rows are the netting sets, or the trades of the only one.
        """
        return _gradients(self._parties, exposure)

    def by_credit(self, credit: Credit, gradient: Floats) -> Floats:
        """[..., value of `credit`], from that party's part of `gradients`."""
        return gradient @ on_grid(self.timeline, credit.pillars)


@lru_cache(maxsize=64)
def on_grid(timeline: Timeline, pillars: tuple[float, ...]) -> Floats:
    """Takes a credit's values to its log survival on each date, then its recovery."""
    matrix = np.pad(pillar_weights(pillars, timeline.grid_times), ((0, 1), (0, 1)))
    matrix[-1, -1] = 1
    return matrix


@compiled
def _both_alive(parties: Floats, date: int) -> tuple[Any, Any]:
    """The chance that both survive, averaged over the step to `date`; and its derivative by the step's hazard."""
    start = parties[COUNTERPARTY, date - 1] + parties[BANK, date - 1]
    hazard = start - parties[COUNTERPARTY, date] - parties[BANK, date]
    if abs(hazard) < 0.01:
        mean = 1 - hazard / 2 * (1 - hazard / 3 * (1 - hazard / 4 * (1 - hazard / 5 * (1 - hazard / 6))))
        slope = -1 / 2 + hazard * (1 / 3 - hazard * (1 / 8 - hazard * (1 / 30 - hazard / 144)))
    else:
        mean = (1 - np.exp(-hazard)) / hazard
        slope = (np.exp(-hazard) - mean) / hazard
    return np.exp(start) * mean, np.exp(start) * slope


@compiled
def _weights(parties: Floats) -> Floats:
    weights = np.zeros((len(parties), len(SIDE), parties.shape[2] - 1), parties.dtype)
    for row in range(len(parties)):
        for date in range(1, weights.shape[2]):
            alive, _ = _both_alive(parties[row], date)
            for adjustment, party in enumerate(_DEFAULTER):
                hazard = parties[row, party, date - 1] - parties[row, party, date]
                weights[row, adjustment, date] = -(1 - parties[row, party, -1]) * hazard * alive
    return weights


@compiled
def _gradients(parties: Floats, exposure: Floats) -> Floats:
    gradients = np.zeros((2, len(exposure), len(SIDE), parties.shape[2]), exposure.dtype)
    for row in range(len(exposure)):
        own = parties[row % len(parties)]
        for date in range(1, exposure.shape[2]):
            alive, by_hazard = _both_alive(own, date)
            for adjustment, defaulter in enumerate(_DEFAULTER):
                at_risk = exposure[row, SIDE[adjustment], date]
                cost, hazard = -(1 - own[defaulter, -1]) * at_risk, own[defaulter, date - 1] - own[defaulter, date]
                gradients[defaulter, row, adjustment, -1] += at_risk * hazard * alive
                for party in range(2):
                    by_step = cost * (hazard * by_hazard + (party == defaulter) * alive)
                    gradients[party, row, adjustment, date - 1] += by_step + cost * hazard * alive
                    gradients[party, row, adjustment, date] -= by_step
    return gradients

"""The right to enter a swap on one date or several, by backward induction from an early start.

This is Longstaff and Schwartz's recursion, on states that spread far around today's, with each conditional expectation
taken by quadrature. So the fit has no sampling noise, and holds when the market moves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_state.market.claims import FIXING, PAY, Claims
from model_state.model.timeline import Timeline, standard_days
from model_state.numerics.arrays import Floats, Ints
from model_state.options.lattice import expect, positive_part
from model_state.options.one_factor import OneFactor
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings


@dataclass(frozen=True)
class OpenRight:
    """A `Right` with the exercises that are left, in days from today."""

    currency: str
    index_name: str
    exercises: Ints
    tranches: list[list[Claims]]  # For each exercise, the claims that it is the last chance to enter.
    physical: bool
    sign: int


class Induction(NamedTuple):
    """In last bonds, for the holder. Each is [exercise, scenario, node]."""

    worth: Floats  # Just before the decision.
    gain: Floats  # From exercising and not waiting.


class Bermudan:
    smoothing = 0.15, 12

    def __init__(self, right: OpenRight, underlyings: Underlyings, timeline: Timeline) -> None:
        self.underlyings, self._right, grid, exercises = underlyings, right, timeline.grid, right.exercises
        parts = [(number, claims) for number, tranche in enumerate(right.tranches) for claims in tranche]
        sizes = [len(claims.amount) for _, claims in parts]
        days = np.concatenate([claims.days for _, claims in parts])
        self._amount = np.concatenate([claims.amount for _, claims in parts])
        self._tranche = np.repeat([number for number, _ in parts], sizes)
        floats = np.repeat([claims.index_name is not None for _, claims in parts], sizes)
        self._log_price = underlyings.claims(right.currency, right.index_name, 0 * days[:, PAY], days).log_price

        last_day = int(days[:, PAY].max())
        coupons, notionals = days[floats], self._amount[floats]
        if not floats.any():  # All that is left has fixed.
            coupons, notionals = np.array([[0, 0, 1, 1]]) * last_day, np.ones(1)
        self.factor = factor = OneFactor(underlyings, right.currency, right.index_name, coupons, notionals, last_day)
        self.grids, self._loading = factor.grids(exercises), factor.loading(days)
        features = factor.features(self._log_price, last_day if right.physical else exercises[-1])

        # How many decisions have been made by each date. Today's value is taken just before any of today's.
        made = np.where(grid > 0, np.searchsorted(exercises, grid, side="right"), 0)
        # Cash paid on exercise leaves a value that looks back, as any other payment does.
        settled = np.where(timeline.paid_by > 0, np.searchsorted(exercises, timeline.paid_by, side="right"), 0)
        ended = made if right.physical else settled
        date = np.flatnonzero(ended < len(exercises))
        self._next, middle = made[date], exercises[(made[date] + len(exercises) - 1) // 2]
        waiting = factor.entries(date, ended[date], grid[date], exercises[made[date]], middle, features)
        self.entries, self._seen = [waiting], [grid[date]]

        if right.physical:
            # A claim is held if the holder exercised in time for its tranche. Claims on the same terms share an entry.
            date, claim = ((made > 0)[:, None] & (timeline.paid_by[:, None] < days[:, PAY])).nonzero()
            gate = np.minimum(made[date], self._tranche[claim] + 1)
            running = floats[claim] & (days[claim, FIXING] < grid[date])
            pairs, entry = np.unique((date << 16 | gate)[~running], return_inverse=True)
            self._holds = np.zeros((len(pairs), len(days)))
            self._holds[entry, claim[~running]] = 1
            seen = grid[pairs >> 16]
            self.entries.append(factor.entries(pairs >> 16, -(pairs & 0xFFFF), seen, seen, seen, features))
            self._seen.append(seen)
            date, self._running = date[running], claim[running]
            watched = _nearest(standard_days(timeline.today), days[self._running])
            coupon = underlyings.claims(right.currency, right.index_name, grid[date], days[self._running], watched)
            self.entries.append(Entries(date, -gate[running], coupon))

        decided = exercises[: max(int(np.abs(each.gate).max(initial=0)) for each in self.entries)]
        number = np.arange(len(decided))
        self.decisions = [factor.entries(number, 0 * number, decided, decided, 0 * decided + exercises[-1], features)]
        self._seen.append(decided)
        self._forms = [factor.variance_forms(each) for each in (exercises, *self._seen)]

    def induct(self, today: Floats, variance: Floats) -> Induction:
        """From the claims' prices `today` [scenario, claim]. `variance` is x's at each exercise."""
        worth, gain = np.empty((2, len(variance), len(today), self.grids.shape[1]))
        for number in range(len(variance) - 1, -1, -1):
            entered, waiting, later = self._tranche >= number, np.zeros(1), number + 1
            if later < len(variance):
                waiting = expect(
                    worth[later], self.grids[later], self.grids[number], variance[later] - variance[number]
                )
            gain[number] = today[:, entered] @ self._relative(entered, self.grids[number], variance[number]) - waiting
            worth[number] = waiting + positive_part(gain[number])
        return Induction(worth, gain)

    def values(self, vectors: Floats, points: list[Floats]) -> list[Floats]:
        at_exercise, *when_seen = (self.underlyings.quadratic(forms, vectors[0]) for forms in self._forms)
        worth, gain = self.induct(today := self.today(vectors), at_exercise)
        tabled = [*points[: len(self._seen) - 1], points[-1]]
        states = [self.factor.state_at(*each) for each in zip(tabled, self._seen, when_seen, strict=True)]
        waiting, *entered, decisions = (np.empty((len(vectors), *each.shape)) for each in states)
        for entry, number in enumerate(self._next.tolist()):
            to_come = at_exercise[number] - when_seen[0][entry]
            waiting[:, entry] = expect(worth[number], self.grids[number], states[0][entry], to_come)
        for number, state in enumerate(states[-1]):
            decisions[:, number] = expect(gain[number], self.grids[number], state, 0.0)
        if entered:
            for entry, held in enumerate(self._holds > 0):
                entered[0][:, entry] = today[:, held] @ self._relative(held, states[1][entry], when_seen[1][entry])
            entered.append(today[:, self._running, None])
        return [self._right.sign * each for each in (waiting, *entered)] + [decisions]

    def today(self, vectors: Floats) -> Floats:
        """[scenario, claim], in the order of the tranches."""
        return np.asarray(self._amount * np.exp(vectors[:, : self.underlyings.prices] @ self._log_price.T))

    def _relative(self, claims: np.ndarray, states: Floats, variance: float) -> Floats:
        """[claim, state]: in last bonds, relative to today."""
        loading = self._loading[claims, None]
        return np.asarray(np.exp(loading * (states - loading * variance / 2)))


def _nearest(standard: Ints, days: Ints) -> Ints:
    """An entered swap's coupons fix on the nearest standard day, on which the paths are known already."""
    return standard[np.searchsorted((standard[:-1] + standard[1:]) / 2, days)]

"""A strip of caplets or floorlets. Those that have yet to fix share one table a date."""

import numpy as np

from model_state.market.claims import END, FIXING, PAY
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats
from model_state.options.european import European, OpenPayoffs
from model_state.options.lattice import SMOOTHING, expect
from model_state.options.one_factor import OneFactor
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings


class Caplets:
    """Today, and once it is fixing, each caplet has an entry of its own, on its own rate."""

    smoothing = 0.0, 1

    def __init__(self, flow: OpenPayoffs, index_name: str, underlyings: Underlyings, timeline: Timeline) -> None:
        self.underlyings, self._flow, days, grid = underlyings, flow, flow.days, timeline.grid
        self.decisions: list[Entries] = []
        on_their_own = (days[:, FIXING, None] <= grid) | (grid == 0)
        payoff, date = (on_their_own & (timeline.paid_by < days[:, PAY, None])).nonzero()
        self._own = European(flow, underlyings, payoff, date, grid[date])

        everyone, self._fixings = np.arange(len(days)), days[:, FIXING]
        factor = self._factor = OneFactor(
            underlyings, flow.currency, index_name, days, 0.0 * everyone + 1, days[-1, PAY]
        )
        self._growth, self._bonds = flow.assets(underlyings, everyone, self._fixings)
        final, paid = flow.assets(underlyings, everyone, days[:, END])
        covariances = underlyings.covariances
        self._to_come = covariances(final.y - paid.y) - covariances(self._growth.y - self._bonds.y)
        self._loadings = factor.loading(days), factor.loading(days[:, [PAY] * 4])

        date = np.flatnonzero((grid > 0) & (grid < self._fixings[-1]))
        self._seen = seen = grid[date]
        features = factor.features(np.concatenate([self._growth.log_price, self._bonds.log_price]), days[-1, END])
        shared = factor.entries(date, 0 * date, seen, seen + 1, (seen + self._fixings[-1] + 1) // 2, features)
        self.entries = [*self._own.entries, shared]
        self._grids, self._forms = factor.grids(self._fixings), factor.variance_forms(np.append(self._fixings, seen))

    def values(self, vectors: Floats, points: list[Floats]) -> list[Floats]:
        underlyings, grids, prices = self.underlyings, self._grids, vectors[:, : self.underlyings.prices]
        at_fixing, when_seen = np.split(underlyings.quadratic(self._forms, vectors[0]), [len(grids)])
        growth, bonds = (
            (prices @ assets.log_price.T)[..., None] + each[:, None] * (grids - (each * at_fixing)[:, None] / 2)
            for assets, each in zip((self._growth, self._bonds), self._loadings, strict=True)
        )
        # Two roundings of the kink, combined so that neither's added variance is left.
        rounding = (SMOOTHING * (grids[:, 1] - grids[:, 0]) * np.subtract(*self._loadings)) ** 2
        to_come, everyone = underlyings.quadratic(self._to_come, vectors[0]), np.arange(len(grids))
        once, twice = (self._flow.black(everyone, growth - bonds, (to_come + n * rounding)[:, None]) for n in (1, 2))
        rest = np.ascontiguousarray((np.exp(bonds) * (2 * once - twice)).swapaxes(0, 1))  # [caplet, scenario, node]
        for caplet in range(len(grids) - 2, -1, -1):
            later = caplet + 1
            rest[caplet] += expect(rest[later], grids[later], grids[caplet], at_fixing[later] - at_fixing[caplet])

        states = self._factor.state_at(points[1], self._seen, when_seen)
        shared = np.empty((len(vectors), *states.shape))
        for entry, caplet in enumerate(np.searchsorted(self._fixings, self._seen, side="right").tolist()):
            shared[:, entry] = expect(rest[caplet], grids[caplet], states[entry], at_fixing[caplet] - when_seen[entry])
        return [*self._own.values(vectors, points[:1]), shared]

"""A curve's quoted instruments, as sums of terms whose logarithms are linear in the curves' values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, PAY, START, Claims
from model_state.market.parameters import Curve, pillar_weights
from model_state.numerics.arrays import Floats, ranges
from model_state.numerics.sparse import Csr, from_dense


@dataclass(frozen=True)
class Terms:
    """Each term is worth its amount, times the instrument's quote if `per_quote`, times a product of curve values."""

    amount: Floats
    per_quote: bool
    factors: Sequence[tuple[str, int, Floats]]  # The curve's role, its power, and the time at which it is read.


def claim_terms(claims: Claims, *, per_quote: bool, discount: str, projection: str) -> Terms:
    """`discount` and `projection` are the roles of the curves to read."""
    times = claims.days / DAYS_A_YEAR
    factors = [(discount, 1, times[:, PAY])]
    if claims.index_name:
        factors += [(projection, 1, times[:, START]), (projection, -1, times[:, END])]
    return Terms(claims.amount, per_quote, factors)


class Strip:
    """Instruments as sums of terms. It depends on dates alone, so one strip serves a whole day of ticks."""

    def __init__(self, instruments: Sequence[Sequence[Terms]]) -> None:
        self._terms = [terms for instrument in instruments for terms in instrument]
        sizes = [sum(len(terms.amount) for terms in instrument) for instrument in instruments]
        self.instrument = np.repeat(np.arange(len(sizes)), sizes)  # [term]
        self.sums = (self.instrument == np.arange(len(sizes))[:, None]).astype(np.float64)  # [instrument, term]
        self.starts = np.cumsum([0, *sizes])  # [instrument + 1]
        self.base = np.concatenate([terms.amount * (not terms.per_quote) for terms in self._terms])
        self.per_quote = np.concatenate([terms.amount * terms.per_quote for terms in self._terms])
        self._reads: dict[str, list[tuple[int, int, Floats]]] = {}  # By role: the first term, the power, the times.
        first = 0
        for terms in self._terms:
            for role, power, times in terms.factors:
                self._reads.setdefault(role, []).append((first, power, times))
            first += len(terms.amount)
        self._weights: dict[tuple[str, tuple[float, ...]], Floats] = {}
        self._sparse: dict[object, Csr] = {}

    def weights(self, role: str, pillars: tuple[float, ...]) -> Floats:
        """[term, pillar]: the derivative of each term's logarithm by the values of the curve in `role`."""
        if (role, pillars) not in self._weights:
            weights, reads = np.zeros((len(self.base), len(pillars))), self._reads.get(role, [])
            if reads:
                firsts, powers, times = zip(*reads, strict=True)
                read, place = ranges(np.array(list(map(len, times))))
                each = np.array(powers)[read, None] * pillar_weights(pillars, np.concatenate(times))
                entries = (np.array(firsts)[read] + place)[:, None] * len(pillars) + np.arange(len(pillars))
                np.add.at(weights.reshape(-1), entries.ravel(), each.ravel())
            self._weights[role, pillars] = weights
        return self._weights[role, pillars]

    def sparse_weights(self, curves: tuple[tuple[str, tuple[float, ...]], ...]) -> Csr:
        """The `weights` of several curves, side by side."""
        if curves not in self._sparse:
            self._sparse[curves] = from_dense(np.hstack([self.weights(*curve) for curve in curves]))
        return self._sparse[curves]

    def log_factor(self, curves: Mapping[str, Curve]) -> Floats:
        """[term]: the logarithm of what `curves` contribute to each term."""
        start = np.zeros(len(self.base))
        return sum((self.weights(role, curve.pillars) @ curve.values for role, curve in curves.items()), start)

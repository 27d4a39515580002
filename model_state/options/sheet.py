"""Basis functions for options. An entry is a deflator times a spline in the logarithm of a ratio of two assets.

The market enters exactly where it can: it scales the deflator and shifts the ratio. What is left moves the spline's
coefficients, through features: powers of the change in the volatility still to come, and each remaining move.
"""

from copy import copy
from dataclasses import dataclass
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from model_state.model.states import StatePool
from model_state.numerics.arrays import Floats, Ints
from model_state.options.gaussians import Assets, Gaussians, Legs
from model_state.options.splines import states
from model_state.options.underlyings import Underlyings

VOLATILITY_POWERS = 4
_DEVIATIONS = 5.5  # How far a table reaches either side of where the paths are.


@dataclass(frozen=True)
class Entries:
    """What an option's valuer asks for. Without an `upper` and a `lower` asset, the tables are constants."""

    target: Ints  # The date of the grid that each adds to, or the decision.
    gate: Ints  # 0: always counts. n: if the first n decisions were all to wait. −n: if one was to exercise.
    deflator: Assets
    upper: Assets | None = None
    lower: Assets | None = None
    at_expiry: Gaussians | None = None  # The ratio's Y when the option is decided. It tells the volatility to come.
    shift: Floats | None = None  # [entry, price], if the market should not shift the ratio as it does its assets.
    features: tuple[int, ...] = ()  # The places in the market's vector that the tables need as features.
    intervals: int = 80
    shift_legs: Legs | None = None  # With `shift`: the same for a shock.


class Links(NamedTuple):
    """Gaussians on the paths: each link adds a weight, times a volatility, times a row of the pool."""

    starts: Ints  # [entry + 1]
    owner: Ints
    row: Ints
    volatility: Ints
    weight: Floats

    def where(self, chosen: np.ndarray) -> "Links":
        kept = chosen[self.owner]
        owner = (chosen.cumsum() - 1)[self.owner[kept]]
        starts = owner.searchsorted(np.arange(chosen.sum() + 1))
        return Links(starts, owner, self.row[kept], self.volatility[kept], self.weight[kept])


class Sheet:
    """Entries laid out on the anchors. Options with the same underlying and dates share one, whatever their strikes."""

    def __init__(self, entries: Entries, underlyings: Underlyings, pool: StatePool) -> None:
        self.underlyings, self.target, self.gate = underlyings, entries.target, entries.gate
        self.features, self.is_constant = np.array(entries.features, dtype=np.int64), entries.upper is None
        intervals = entries.intervals * underlyings.refinement
        self._states = np.zeros(1) if self.is_constant else states(intervals)
        upper, lower = entries.upper or entries.deflator, entries.lower or entries.deflator
        ratio, covariances = upper.y - lower.y, underlyings.covariances
        self.scale = entries.deflator.log_price
        self.shift = upper.log_price - lower.log_price if entries.shift is None else entries.shift
        self.legs = entries.deflator.legs, entries.shift_legs or upper.legs.joined(lower.legs, -1)

        so_far, anchor = covariances(ratio), underlyings.anchor
        to_come = covariances(entries.at_expiry) - so_far if entries.at_expiry else 0 * so_far
        variance = underlyings.quadratic(so_far, anchor).clip(0)
        undecided = underlyings.quadratic(to_come, anchor) > 1e-9 * variance
        spread = np.where(undecided[:, None, None], to_come, so_far)
        spread /= np.maximum(underlyings.quadratic(spread, anchor), 1e-30)[:, None, None]
        with_lower = covariances(ratio, lower.y)
        offset = -so_far / 2 - with_lower
        self.forms = np.stack([offset, -covariances(entries.deflator.y) / 2, spread])
        """[(ratio's offset, deflator's, the squared volatility to come over its anchor), entry, volatility, same]."""

        self.deviation = np.sqrt(variance)
        tilt = np.abs(underlyings.quadratic(with_lower, anchor)) + variance
        half_width = _DEVIATIONS * self.deviation + tilt + underlyings.reach(self.shift) + 1e-9
        self.lowest, self.step = underlyings.quadratic(offset, anchor) - half_width, 2 * half_width / intervals
        self.ratio, self.deflator = _links(ratio, underlyings, pool), _links(entries.deflator.y, underlyings, pool)

    def where(self, chosen: np.ndarray) -> "Sheet":
        """Some of its entries."""
        part = copy(self)
        for name in ("target", "gate", "scale", "shift", "deviation", "lowest", "step"):
            setattr(part, name, getattr(self, name)[chosen])
        part.legs, part.forms = (self.legs[0].where(chosen), self.legs[1].where(chosen)), self.forms.compress(chosen, 1)
        part.ratio, part.deflator = self.ratio.where(chosen), self.deflator.where(chosen)
        return part

    @property
    def points(self) -> Floats:
        """[entry, state]: the values of each ratio's logarithm, less today's, at which its table is observed."""
        return np.asarray(self.lowest[:, None] + self.step[:, None] * self._states)

    @property
    def identity(self) -> tuple[Underlyings, bytes]:
        """Equal for sheets that are the same functions."""
        digest = blake2b(self._states.tobytes())
        for part in (self.target, self.gate, self.features, *self.ratio, *self.deflator):
            digest.update(part.tobytes())
        for part in (self.scale, self.shift, self.forms):
            digest.update((part.round(10) + 0.0).tobytes())
        return self.underlyings, digest.digest()

    def volatility_change(self, vector: Floats) -> tuple[Floats, Floats]:
        """[entry]: the share by which the volatility to come differs from its anchor; and that one's gradient."""
        by_volatility = self.forms[2] @ vector[self.underlyings.prices :]
        square = by_volatility @ vector[self.underlyings.prices :]
        ratio = np.sqrt(np.where(square.real > 1e-6, square, 1))  # Where there is none, it does not change.
        return ratio - 1, by_volatility / ratio[:, None]

    def feature_values(self, vector: Floats) -> Floats:
        """[entry, feature]."""
        if self.is_constant:
            return np.ones((len(self.target), 1))
        powers = self.volatility_change(vector)[0][:, None] ** np.arange(VOLATILITY_POWERS + 1)
        moves = (vector - self.underlyings.anchor)[self.features]
        return np.column_stack([powers, np.broadcast_to(moves, (len(powers), len(moves)))])


def _links(gaussians: Gaussians, underlyings: Underlyings, pool: StatePool) -> Links:
    """A state is the sum, over the pieces of its volatility, of that piece times the unit state's change over it."""
    terms, edges = gaussians.tidied, underlyings.edges
    pieces = underlyings.piece[terms.state]  # [term, interval]
    changes = np.diff(pieces, axis=1, prepend=-1, append=-1) != 0
    begun = edges[:-1] < terms.day[:, None]
    opens, closes = (
        begun & changes[:, :-1] & (edges[:-1] > 0),
        begun & (changes[:, 1:] | (edges[1:] >= terms.day[:, None])),
    )
    term, side, interval = np.stack([opens, closes], axis=1).nonzero()
    days = np.minimum(edges[interval + side], terms.day[term])
    rows = pool.row_ids([underlyings.states[state] for state in terms.state[term].tolist()], days)
    starts = np.searchsorted(terms.owner[term], np.arange(terms.count + 1))
    return Links(starts, terms.owner[term], rows, pieces[term, interval], terms.weight[term] * (2 * side - 1))

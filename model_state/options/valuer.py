"""What the regression needs from each sort of contingent flow."""

from typing import Protocol

from model_state.numerics.arrays import Floats
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings


class Valuer(Protocol):
    """It gives values, and no derivatives."""

    underlyings: Underlyings
    entries: list[Entries]
    """Each date's sum to the flow's value."""
    decisions: list[Entries]
    """Each decision's sum to a number that is positive where the holder exercises."""
    smoothing: tuple[float, int]
    """See `exercise`: the ramp's half-width in standard deviations, times the cube root of the paths; and its turns."""

    def values(self, vectors: Floats, points: list[Floats]) -> list[Floats]:
        """For `entries`, then `decisions`: each [scenario, entry, point], in the base currency for a deflator of one.

        `vectors` [scenario, vector] are markets with the same volatilities. `points` [entry, point] are the moves of
        each ratio's logarithm along a path.
        """
        ...

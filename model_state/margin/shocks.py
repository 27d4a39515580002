"""The scenarios that initial margin is measured under."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model_state.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Shocks:
    """`moves` [shock, column] holds changes in zero rates, and in the logarithms of prices.

    The columns of a driver are named as the model's drivers are. An FX price is in the base currency.
    """

    moves: Floats
    columns: Mapping[str, slice]
    tenors: Mapping[str, Floats]  # Of each rates driver's columns, in years and rising.
    digest: str = ""  # Of the file.

    @property
    def count(self) -> int:
        return len(self.moves)

    def loadings(self, driver: str, years: Floats) -> Floats:
        """[..., column]: of the change in the logarithm of a price; for rates, of bonds with `years` to run."""
        loadings = np.zeros((*years.shape, self.moves.shape[1]))
        if driver in self.tenors:
            tenors = self.tenors[driver]
            hats = np.stack([np.interp(years, tenors, unit) for unit in np.eye(len(tenors))], axis=-1)
            loadings[..., self.columns[driver]] = -np.maximum(years, 0)[..., None] * hats
        elif driver in self.columns:
            loadings[..., self.columns[driver]] = 1
        return loadings

    def largest(self, driver: str) -> float:
        return float(np.abs(self.moves[:, self.columns[driver]]).max()) if driver in self.columns else 0.0

    def scaled(self, scales: Mapping[str, float]) -> Floats:
        """The moves, with those of some drivers multiplied."""
        moves = self.moves.copy()
        for driver, scale in scales.items():
            moves[:, self.columns[driver]] *= scale
        return moves

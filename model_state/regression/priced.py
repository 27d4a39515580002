"""A band on one market: what its instruments are worth, and how that depends on the quotes."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from model_state.arrays import Floats
from model_state.market.parameters import Curve, Parameters
from model_state.regression.band import Band
from model_state.regression.on_paths import ColumnsOnPaths


class PricedBand:
    """A rates or FX tick makes a new one of these, and touches neither coefficients nor columns."""

    def __init__(self, band: Band, curves: Sequence[Curve], spot: Parameters, on_paths: ColumnsOnPaths) -> None:
        self.band, self.curves, self.spot, self.on_paths = band, curves, spot, on_paths
        fitted = band.region.curves.values()
        self._moves = np.concatenate(
            [*(now.values - then.values for now, then in zip(curves, fitted, strict=True)), spot.values]
        )
        self._prices = np.zeros(0)

    @property
    def prices(self) -> Floats:
        """[instrument], in the base currency."""
        if len(self._prices) < self.band.size:
            moves = self.band.instruments.weights[len(self._prices) :] @ self._moves
            self._prices = np.concatenate([self._prices, np.exp(moves)])
        return self._prices

    def loadings(self, worth: Floats | sparse.csc_array) -> Floats:
        """[column, row]: for rows that hold `worth` [instrument, row] of each instrument."""
        slots = self.band.instruments.slots.T @ worth
        return self.band.columns.fold(slots if isinstance(slots, np.ndarray) else slots.toarray(order="C"))

    def per_unit(self, by_column: Floats) -> Floats:
        """[instrument, row]: the transpose of `loadings`."""
        return np.asarray(self.band.instruments.slots @ self.band.columns.unfold(by_column))

    def gradients(self, by_price: Floats) -> Iterator[tuple[Parameters, Floats]]:
        """Gives each curve, and the spot, its part of a gradient [..., weight]."""
        first = 0
        for parameters in (*self.curves, self.spot):
            yield parameters, by_price[..., first : first + len(parameters.values)]
            first += len(parameters.values)

    def volatility_gradients(self, by_parameter: Floats) -> Iterator[tuple[Parameters, Floats]]:
        paths = self.on_paths.paths
        yield paths.rates, by_parameter[..., : len(paths.rates.values)]
        yield paths.fx, by_parameter[..., len(paths.rates.values) :]

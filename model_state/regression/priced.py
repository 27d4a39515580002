"""A band on one market: what its instruments are worth, and how that depends on the quotes."""

from collections.abc import Iterator, Sequence

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.market.parameters import Curve, Parameters
from model_state.regression.band import Band
from model_state.regression.folding import fold, unfold
from model_state.regression.on_paths import ColumnsOnPaths
from model_state.sparse import Csr, exp_product


class PricedBand:
    """A rates or FX tick makes a new one of these, and touches neither coefficients nor columns."""

    def __init__(self, band: Band, curves: Sequence[Curve], spot: Parameters, on_paths: ColumnsOnPaths) -> None:
        self.band, self.curves, self.spot, self.on_paths = band, curves, spot, on_paths
        fitted = band.region.curves.values()
        self._moves = np.concatenate(
            [*(now.values - then.values for now, then in zip(curves, fitted, strict=True)), spot.values]
        )
        self._moves = self._moves.astype(on_paths.device.host)
        self._prices = self._moves[:0]

    @property
    def prices(self) -> Floats:
        """[instrument], in the base currency."""
        if len(self._prices) < self.band.size:
            new = exp_product(self.band.instruments.weights, self._moves, len(self._prices))
            self._prices = np.concatenate([self._prices, new])
        return self._prices

    def fold(self, rows: Csr) -> tuple[Floats, Floats, Ints]:
        """For rows of coefficients: their value today, their loadings [row, column], and how many dates they last."""
        instruments, count = self.band.instruments, len(rows.starts) - 1
        found = (
            np.zeros(count, self._moves.dtype),
            np.empty((count, self.band.columns.count), self._moves.dtype),
            np.zeros(count, dtype=np.int64),
        )
        fold(*found, rows, self.prices, instruments.slots, instruments.last_date, self.band.columns.fold)
        return found

    def gradients(self, rows: Csr, seeds: Floats) -> Iterator[tuple[Parameters, Floats]]:
        """By each curve and the spot, [row, 4, value]: of the value today, then of three seeds times the loadings.

        `seeds` is [row, column, seed]. With a single row, it serves them all.
        """
        instruments = self.band.instruments
        by_weight = np.zeros((len(rows.starts) - 1, 1 + seeds.shape[2], len(self._moves)), seeds.dtype)
        unfold(
            by_weight,
            rows,
            self.prices,
            instruments.slots,
            instruments.weights,
            self.band.columns.fold,
            seeds,
        )
        first = 0
        for parameters in (*self.curves, self.spot):
            yield parameters, by_weight[..., first : first + len(parameters.values)]
            first += len(parameters.values)

    def volatility_gradients(self, by_parameter: Floats) -> Iterator[tuple[Parameters, Floats]]:
        paths = self.on_paths.paths
        yield paths.rates, by_parameter[..., : len(paths.rates.values)]
        yield paths.fx, by_parameter[..., len(paths.rates.values) :]

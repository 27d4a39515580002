"""A band on one market: what its instruments are worth, and how that depends on the quotes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import exp
from operator import is_

import numpy as np

from model_state.devices.device import Device
from model_state.devices.folding import Coefficients, Routes, Seeds
from model_state.market.parameters import Curve, Parameters
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.band import Band
from model_state.regression.fit import Row, stack
from model_state.regression.on_paths import ColumnsOnPaths


class Stacked:
    """Rows of coefficients in one band, on a device. Those of a batch of netting sets last until a booking."""

    def __init__(self, rows: Sequence[Row], band: Band, device: Device, *, lasting: bool) -> None:
        self._rows, matrix = rows, stack(rows)
        self.dates = 1 + np.maximum.reduceat(band.instruments.last_date[matrix.columns], matrix.starts[:-1])
        """[row]: on how many of the first something is unpaid."""
        self.held = device.stacked(Coefficients(matrix, self.dates), rows if lasting else ())

    def is_of(self, rows: Sequence[Row]) -> bool:
        return len(rows) == len(self._rows) and all(map(is_, rows, self._rows))


class PricedBand:
    """A rates or FX tick makes a new one of these, and touches neither coefficients nor columns."""

    def __init__(self, band: Band, curves: Sequence[Curve], spot: Parameters, on_paths: ColumnsOnPaths) -> None:
        self.band, self.curves, self.spot, self.on_paths, self.device = band, curves, spot, on_paths, on_paths.device
        fitted = band.region.curves.values()
        moves = (now.values - then.values for now, then in zip(curves, fitted, strict=True))
        self._moves = np.concatenate([*moves, spot.values], dtype=self.device.host)
        self._prices: OnDevice = None

    @cached_property
    def spot_rate(self) -> float:
        return exp(self.spot.values[0].real)

    @property
    def prices(self) -> OnDevice:
        """[instrument], in the base currency."""
        if self._prices is None or len(self._prices) < self.band.size:
            self._prices = self.device.prices(self._routes, self._moves, self._prices)
        return self._prices

    @property
    def _routes(self) -> Routes:
        instruments, columns = self.band.instruments, self.band.columns
        return self.device.resident(
            self.band, Routes(instruments.slots, instruments.weights, columns.fold, columns.starts)
        )

    def stacked(self, rows: Sequence[Row], *, lasting: bool = False) -> Stacked:
        """Netting sets' totals are `lasting`: each stays on the device until a booking, whatever batch it is in."""
        return Stacked(rows, self.band, self.device, lasting=lasting)

    def fold(self, rows: Stacked) -> tuple[Floats, OnDevice]:
        """Their value today, and their loadings [row, column]."""
        return self.device.fold(rows.held, self.prices, self._routes)

    def gradients(self, rows: Stacked, seeds: Seeds, mix: Floats | None = None) -> Iterator[tuple[Parameters, Floats]]:
        """By each curve and the spot, [chosen row, 4, value]: of the value today, then of three seeded sums.

        A matrix may `mix` those four.
        """
        by_move = self.device.unfold(rows.held, self.prices, self._routes, seeds, len(self._moves)).swapaxes(1, 2)
        by_move, first = by_move if mix is None else mix @ by_move, 0
        for parameters in (*self.curves, self.spot):
            if parameters.jacobian:
                yield parameters, by_move[..., first : first + len(parameters.values)]
            first += len(parameters.values)

    def volatility_gradients(self, by_parameter: Floats) -> Iterator[tuple[Parameters, Floats]]:
        paths = self.on_paths.paths
        yield paths.rates, by_parameter[..., : len(paths.rates.values)]
        yield paths.fx, by_parameter[..., len(paths.rates.values) :]

"""Rows of coefficients against weights that differ from path to path.

The columns are averaged with those weights in place of a conditioning set's ones and zeros. All that follows is as
before: a row's sensitivities are its coefficients against those moments.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from model_state.devices.device import Members, add_by_date
from model_state.devices.folding import Seeds
from model_state.measures.options import holdings_of, option_shares, option_values
from model_state.measures.valuation import Gradients, among
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.regression.band import Band
from model_state.regression.fit import Fit
from model_state.regression.priced import PricedBand, Stacked
from model_state.simulation import Simulation


class Weighting(NamedTuple):
    """Each adjustment is a weight for each date, times one of the seeds."""

    by_date: Floats  # [adjustment, date]
    seed: Ints  # [adjustment]

    def of(self, means: Floats) -> Floats:
        """[adjustment, date, ...], from `means` [seed, date, ...]."""
        return np.asarray(np.einsum("ad,ad...->ad...", self.by_date[:, : means.shape[1]], means[self.seed]))


class _InBand(NamedTuple):
    priced: PricedBand
    members: list[int]
    stacked: Stacked
    worth: Floats  # [member]
    loadings: Floats  # [member, column]


class Folded:
    """Trades, or a netting set's total, on one market."""

    def __init__(self, fits: Sequence[Fit], simulation: Simulation) -> None:
        self.count, self.simulation = len(fits), simulation
        self.options = {row: holdings_of(fit.options, simulation) for row, fit in enumerate(fits) if fit.options}
        self.bands: dict[Band, _InBand] = {}
        for band in sorted({band for fit in fits for band in fit.rows}, key=lambda band: band.name):
            priced, members = simulation.priced(band), [row for row, fit in enumerate(fits) if band in fit.rows]
            stacked = priced.stacked([fits[member].rows[band] for member in members])
            worth, loadings = priced.fold(stacked)
            self.bands[band] = _InBand(priced, members, stacked, worth, priced.device.download(loadings))

    @property
    def dates(self) -> int:
        """On how many of the first something is unpaid."""
        linear = [int(each.stacked.dates.max()) for each in self.bands.values()]
        return max([0, *linear, *(position.dates for row in self.options.values() for position, _ in row)])

    def on_paths(self, dates: int) -> OnDevice:
        """[row, date, path], deflated."""
        device = self.simulation.device
        values = device.zeros(self.count, dates, self.simulation.settings.paths)
        for priced, members, stacked, _, loadings in self.bands.values():
            lives = np.minimum(stacked.dates, dates)
            device.accumulate(values, priced.on_paths.rows, loadings, Members(np.array(members), lives))
        if options := option_values(list(self.options.values()), self.simulation, dates):
            values[device.upload(np.array(list(self.options)))] += options[1]
        return values


class Seeded:
    """The means of `seeds` [seed, date, path] times the values of any part of a `whole`.

    Only options need the seeds again. Without any, it keeps nothing with a path axis.
    """

    def __init__(self, seeds: OnDevice, whole: Folded, vega: Literal["whole", "parts"] | None) -> None:
        """`vega` says whose derivatives by calibrated volatilities are wanted. The parts' cost three times as much."""
        self._whole, self._shape, self._seeds = whole, seeds.shape[:2], seeds if whole.options else None
        self._moments: dict[Band, Floats] = {}
        self._by_date: dict[Band, Floats] = {}
        self._by_column: dict[Band, Floats] = {}
        for band, (priced, *_, loadings) in whole.bands.items():
            on_paths = priced.on_paths
            members = Members(np.arange(len(seeds)), np.full(len(seeds), min(seeds.shape[1], band.columns.dates)))
            self._moments[band] = moments = on_paths.device.project(on_paths.rows, members, seeds, None)
            if vega == "whole" and on_paths.paths.calibrated:
                self._by_date[band] = on_paths.value_tangents(seeds, moments, loadings[0])
            elif vega == "parts" and on_paths.paths.calibrated:
                self._by_column[band] = on_paths.weighted_tangents(seeds, moments)

    def means(self, rows: Folded) -> Floats:
        """[row, seed, date], on the whole grid."""
        simulation, (seeds, dates) = rows.simulation, self._shape
        device, paths = simulation.device, simulation.settings.paths
        means = np.zeros((rows.count, seeds, len(simulation.timeline.grid)), device.host)
        for band, (_, members, _, _, loadings) in rows.bands.items():
            add_by_date(means, np.array(members), loadings, self._moments[band][None], band.columns.starts)
        for row, holdings in rows.options.items():
            values = device.tables.values([holdings], dates, paths)
            means[row, :, :dates] += device.download((values * self._seeds).mean(axis=-1))
        return means

    def gradients(self, rows: Folded, weighting: Weighting) -> tuple[Floats, Gradients]:
        """The rows' values today, and gradients [row, (that value, then each adjustment), value]."""
        device, gradients = rows.simulation.device, Gradients()
        npv = np.zeros(rows.count, device.host)
        for band, (priced, members, stacked, worth, _) in rows.bands.items():
            npv[members] += worth
            moments = device.upload(self._moments[band][None])
            seeds = Seeds(np.arange(len(members)), weighting.by_date[None], moments, weighting.seed)
            found = list(priced.gradients(stacked, seeds))
            if (vega := self._vega(rows, band, weighting)) is not None:
                found += priced.volatility_gradients(np.concatenate([0 * vega[:, :1], vega], axis=1))
            gradients += among(rows.count, members, found)
        if rows.options:
            assert self._seeds is not None
            by_date = device.upload(weighting.by_date[:, : self._shape[1], None].astype(device.real))
            on_paths = [by_date * self._seeds[device.upload(weighting.seed)]] * len(rows.options)
            shares = option_shares(list(rows.options.values()), on_paths, rows.simulation)
            for row, share in zip(rows.options, shares, strict=True):
                npv[row] += share.npv
                gradients += among(rows.count, [row], [(each, gradient[None]) for each, gradient in share.gradients])
        return npv, gradients

    def _vega(self, rows: Folded, band: Band, weighting: Weighting) -> Floats | None:
        """[member, adjustment, parameter]."""
        if band in self._by_column:
            loadings, by_column = rows.bands[band].loadings, weighting.by_date[:, band.columns.date]
            tangents = (self._by_column[band][seed] for seed in weighting.seed)
            return np.stack([loadings * weights @ each for weights, each in zip(by_column, tangents, strict=True)], 1)
        if band in self._by_date and rows is self._whole:
            return np.asarray(weighting.of(self._by_date[band]).sum(axis=1)[None])
        return None

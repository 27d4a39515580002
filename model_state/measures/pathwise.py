"""Measures whose weights differ from path to path.

The columns are then averaged with each adjustment's own weights in place of a conditioning set's ones and zeros. All
that follows is as before: a row's sensitivities are its coefficients against those moments.
"""

from collections.abc import Sequence

import numpy as np

from model_state.devices.device import Members, add_by_date
from model_state.devices.folding import Seeds
from model_state.measures.options import holdings_of, option_shares, option_values
from model_state.measures.valuation import Gradients, among
from model_state.numerics.arrays import Floats, OnDevice
from model_state.regression.band import Band
from model_state.regression.fit import Fit
from model_state.simulation import Simulation


def values_on_paths(fits: Sequence[Fit], simulation: Simulation, dates: int) -> OnDevice:
    """[row, date, path], deflated."""
    device = simulation.device
    values = device.zeros(len(fits), dates, simulation.settings.paths)
    for band, members in _holders(fits).items():
        priced = simulation.priced(band)
        rows = priced.stacked([fits[member].rows[band] for member in members])
        loadings = device.download(priced.fold(rows)[1])
        device.accumulate(values, priced.on_paths.rows, loadings, Members(np.array(members), rows.dates.clip(0, dates)))
    if options := option_values([holdings_of(fit.options, simulation) for fit in fits], simulation, dates):
        values[device.upload(options[0])] += options[1]
    return values


class Seeded:
    """The means of `seeds` [seed, date, path] times rows' values."""

    def __init__(self, seeds: OnDevice, simulation: Simulation) -> None:
        self._seeds, self._simulation = seeds, simulation
        self._moments: dict[Band, Floats] = {}

    def means(self, fits: Sequence[Fit]) -> Floats:
        """[row, seed, date]."""
        simulation, (seeds, dates, _) = self._simulation, self._seeds.shape
        means = np.zeros((len(fits), seeds, len(simulation.timeline.grid)), simulation.device.host)
        for band, members in _holders(fits).items():
            priced = simulation.priced(band)
            loadings = priced.device.download(
                priced.fold(priced.stacked([fits[each].rows[band] for each in members]))[1]
            )
            add_by_date(means, np.array(members), loadings, self._moments_of(band)[None], band.columns.starts)
        for row, fit in enumerate(fits):
            if fit.options:
                values = values_on_paths([Fit({}, fit.options)], simulation, dates)
                means[row, :, :dates] += simulation.device.download((values * self._seeds).mean(axis=-1))
        return means[..., :dates]

    def gradients(self, fits: Sequence[Fit]) -> tuple[Floats, Gradients]:
        """The rows' values today, and gradients [row, (that value, then three seeds summed over dates), value]."""
        simulation, npv = self._simulation, np.zeros(len(fits), self._simulation.device.host)
        gradients: Gradients = []
        for band, members in _holders(fits).items():
            priced, device = simulation.priced(band), simulation.device
            rows = priced.stacked([fits[member].rows[band] for member in members])
            (worth, loadings), moments = priced.fold(rows), self._moments_of(band)
            npv[members] += worth
            ones = np.ones((1, len(moments), band.columns.dates), device.host)
            seeds = Seeds(np.arange(len(members)), ones, device.upload(moments[None]), np.arange(len(moments)))
            found = list(priced.gradients(rows, seeds))
            if priced.on_paths.paths.calibrated:
                tangents = priced.on_paths.weighted_tangents(self._seeds, moments)
                vega = np.pad(np.tensordot(device.download(loadings), tangents, (1, 1)), ((0, 0), (1, 0), (0, 0)))
                found += priced.volatility_gradients(vega)
            gradients += among(len(fits), members, found)
        held = {row: holdings_of(fit.options, simulation) for row, fit in enumerate(fits) if fit.options}
        shares = option_shares(list(held.values()), [self._seeds] * len(held), simulation)
        for row, share in zip(held, shares, strict=True):
            npv[row] += share.npv
            gradients += among(len(fits), [row], [(each, gradient[None]) for each, gradient in share.gradients])
        return npv, gradients

    def _moments_of(self, band: Band) -> Floats:
        if band not in self._moments:
            on_paths, count = self._simulation.priced(band).on_paths, len(self._seeds)
            members = Members(np.arange(count), np.full(count, min(self._seeds.shape[1], band.columns.dates)))
            self._moments[band] = on_paths.device.project(on_paths.rows, members, self._seeds, None)
        return self._moments[band]


def _holders(fits: Sequence[Fit]) -> dict[Band, list[int]]:
    bands = sorted({band for fit in fits for band in fit.rows}, key=lambda band: band.name)
    return {band: [row for row, fit in enumerate(fits) if band in fit.rows] for band in bands}

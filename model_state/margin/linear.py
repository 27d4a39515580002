"""Linear trades under a shock.

A shock multiplies each bond by a function of its time to run. So a book's change in value is its value in each of a few
key bonds, which depends on the path, times those bonds' changes, which depend on the shock.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # Its submodules load on first use.

from model_state.margin.shocks import Shocks
from model_state.market.claims import END, FIXING, PAY, START
from model_state.measures.valuation import Gradients
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled
from model_state.numerics.pausing import pause
from model_state.numerics.sparse import Csr
from model_state.regression.fit import Row, stack
from model_state.regression.priced import PricedBand

_LONGEST_GAP = 15  # Years between knots, beyond the last of the shocks' tenors.


class ShockedBand:
    """Between two of the shocks' tenors a bond's logarithm moves by a quadratic, so there are key bonds halfway too."""

    def __init__(self, priced: PricedBand, total: Row, shocks: Shocks, paths: int) -> None:
        band, self._priced, self._paths = priced.band, priced, paths
        self.drivers = rates, fx = f"rates.{band.currency}", f"fx.{band.currency}"
        self._instruments, self._times = total.instruments.astype(np.int64), band.instruments.times[total.instruments]
        self.dates = int(band.instruments.last_date[total.instruments].max()) + 1

        tenors, longest = shocks.tenors.get(rates, np.ones(1)), self._times.max()
        knots = np.concatenate([[0], tenors, tenors[-1] + np.arange(_LONGEST_GAP, 120, _LONGEST_GAP)])
        self._knots = knots[: np.searchsorted(knots, longest) + 1]
        keys = np.interp(np.arange(2 * len(self._knots) - 1) / 2, np.arange(len(self._knots)), self._knots)
        self._logs = shocks.loadings(rates, keys) + shocks.loadings(fx, keys)
        self._prices = priced.device.download(priced.prices)
        self._held = total.coefficients * self._prices[total.instruments]
        self._from_slots = _matrix(band.columns.fold.from_slots, band.columns.slots)
        self._in_tail = priced.on_paths.device.zeros(len(keys), self.dates, paths)

    def holdings(self, date: int) -> OnDevice:
        """[key bond, path]: the deflated value held in each."""
        device, columns = self._priced.on_paths.device, self._columns(date)
        loadings = np.zeros((len(self._logs), len(columns)), self._held.dtype)
        _bucket(loadings, self._held, *self._on_date(date))
        return device.upload(loadings.astype(device.real)) @ columns

    def changes(self, date: int, moves: Floats) -> Floats:
        """[key bond, shock]."""
        return np.asarray(np.expm1(self._logs @ moves.T))

    def keep(self, date: int, mean_changes: OnDevice) -> None:
        """[key bond, path]: over each path's tail. Trades need no more of the shocks than this."""
        self._in_tail[:, date] = mean_changes

    def shares(self, rows: Sequence[Row], weights: Floats, inside: OnDevice) -> tuple[Floats, Gradients]:
        """See `Tail.shares`. Each instrument's share is found once, and a row's is a dot product."""
        priced, on_paths, columns = self._priced, self._priced.on_paths, self._priced.band.columns
        device, seeds = on_paths.device, self._in_tail * inside[: self.dates]
        moments = np.zeros((len(seeds), columns.count, 1), device.host)
        for date in range(self.dates):
            means = device.download(seeds[:, date] @ self._columns(date).T) / self._paths
            moments[:, columns.starts[date] : columns.starts[date + 1], 0] = means
        if on_paths.paths.calibrated:
            moments = np.concatenate([moments, on_paths.weighted_tangents(seeds, moments[..., 0])], axis=2)

        by_date = np.zeros((len(self._held), weights.shape[1]), device.host)
        weighted = np.zeros((len(self._held), len(weights), moments.shape[2]), device.host)
        for date in range(self.dates):
            pause()
            found = np.zeros((len(self._held), moments.shape[2]), device.host)
            _unbucket(found, moments[:, columns.starts[date] : columns.starts[date + 1]].copy(), *self._on_date(date))
            by_date[:, date] = found[:, 0]
            weighted += weights[:, date, None] * found[:, None]

        starts, instruments, coefficients = stack(rows)
        places = np.searchsorted(self._instruments, instruments)
        held = scipy.sparse.csr_array(
            (coefficients * self._prices[instruments], places, starts), (len(rows), len(by_date))
        )
        parameters = (*priced.curves, priced.spot)
        ends = np.cumsum([len(each.values) for each in parameters])
        logs = _matrix(priced.band.instruments.weights, ends[-1])[self._instruments]
        by_price = np.stack([(held @ logs.multiply(each[:, None])).toarray() for each in weighted[..., 0].T], axis=1)
        gradients = list(zip(parameters, np.split(by_price, ends[:-1], axis=2), strict=True))
        if on_paths.paths.calibrated:
            vega = held @ weighted[..., 1:].reshape(len(weighted), -1)
            gradients += priced.volatility_gradients(vega.reshape(len(rows), len(weights), -1))
        return held @ by_date, gradients

    def _columns(self, date: int) -> OnDevice:
        data, starts = self._priced.on_paths.rows
        return data[starts[date] : starts[date + 1], : self._paths]

    def _on_date(self, date: int) -> tuple[Ints, Floats, Floats, Csr, Floats]:
        """What the compiled loops need. The last takes an instrument's slots to its loadings on the date's columns."""
        band, timeline = self._priced.band, self._priced.on_paths.paths.unit.timeline
        _, dates, powers, _ = band.columns.fold
        to_columns = self._from_slots[band.columns.starts[date] : band.columns.starts[date + 1]].toarray().T.copy()
        by_last_date = to_columns[: dates * powers].reshape(dates, powers, -1)
        by_last_date[date:] = by_last_date[date]
        years = self._times - timeline.grid_times[date]
        return self._instruments, years, self._knots, band.instruments.slots, to_columns


def _matrix(rows: Csr, width: int) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array(
        (rows.values, rows.columns.astype(int), rows.starts.astype(int)), (len(rows.starts) - 1, width)
    )


@compiled
def _keys(keys: Ints, shares: Floats, years: Floats, knots: Floats) -> int:
    """Fills the first two with the key bonds that an instrument moves as, and says how many."""
    floats, count = int(years[FIXING] > 0), 0  # Growth that is known does not move.
    cancels = floats * int(years[END] == years[PAY])
    for event, sign in ((START, floats), (END, cancels - floats), (PAY, 1 - cancels)):
        if sign:
            left = max(years[event], 0.0)
            knot = min(max(np.searchsorted(knots, left) - 1, 0), len(knots) - 2)
            x = (left - knots[knot]) / (knots[knot + 1] - knots[knot])
            for node, share in enumerate(((1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1))):
                keys[count], shares[count] = 2 * knot + node, sign * share
                count += 1
    return count


@compiled
def _unit_loadings(loadings: Floats, instrument: int, slots: Csr, to_columns: Floats) -> None:
    loadings[:] = 0
    for link in range(slots.starts[instrument], slots.starts[instrument + 1]):
        for column in range(len(loadings)):
            loadings[column] += slots.values[link] * to_columns[slots.columns[link], column]


@compiled
def _bucket(
    loadings: Floats, held: Floats, instruments: Ints, years: Floats, knots: Floats, slots: Csr, to_columns: Floats
) -> None:
    """Adds to `loadings` [key bond, column]."""
    keys, shares, unit = np.empty(9, np.int64), np.empty(9), np.empty(to_columns.shape[1])
    for place in np.flatnonzero(years[:, PAY] > 0):
        _unit_loadings(unit, instruments[place], slots, to_columns)
        for each in range(_keys(keys, shares, years[place], knots)):
            for column in range(len(unit)):
                loadings[keys[each], column] += held[place] * shares[each] * unit[column]


@compiled
def _unbucket(
    found: Floats, moments: Floats, instruments: Ints, years: Floats, knots: Floats, slots: Csr, to_columns: Floats
) -> None:
    """The transpose: adds to `found` [instrument, kind], from `moments` [key bond, column, kind]."""
    keys, shares, unit = np.empty(9, np.int64), np.empty(9), np.empty(to_columns.shape[1])
    for place in np.flatnonzero(years[:, PAY] > 0):
        _unit_loadings(unit, instruments[place], slots, to_columns)
        for each in range(_keys(keys, shares, years[place], knots)):
            for column in range(len(unit)):
                for kind in range(found.shape[1]):
                    found[place, kind] += shares[each] * unit[column] * moments[keys[each], column, kind]

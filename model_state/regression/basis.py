"""One currency's common basis, and the fit of claims on it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, Tenor
from model_state.market.claims import END, PAY, START, Claims
from model_state.market.rate_curves import DISCOUNT
from model_state.model.hull_white import HullWhite
from model_state.model.timeline import Timeline, month_days, standard_days
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.regression.band import Band, free_dates
from model_state.regression.columns import Columns, spans_well
from model_state.regression.design import design
from model_state.regression.region import FORWARD_RANGE, Region
from model_state.settings import ModelSettings

_BAND_YEARS = (32, 24, 16, 12, 8, 4, 2, 1)  # A book that ends in the first band pays nothing for the rest.


class Fitted(NamedTuple):
    """Some claims of several trades, all in one band."""

    band: Band
    trade: Ints  # [claim]
    first: Ints  # [claim]: the first instrument of its cell.
    coefficients: Floats  # [claim, instrument of its cell], in the band's currency.
    error: Floats  # [claim]: its largest residual on the region's surface.


class Basis:
    """Lasts until the market leaves its region."""

    def __init__(self, currency: str, settings: ModelSettings, timeline: Timeline, region: Region) -> None:
        self.currency, self.region, self._timeline = currency, region, timeline
        self._model = HullWhite(settings.rates_of(currency).mean_reversion)
        self._indices = settings.index_table.of_currency(currency)
        pillars = [round(pillar * DAYS_A_YEAR) for curve in region.curves.values() for pillar in curve.pillars]
        dates = standard_days(timeline.today), timeline.grid, timeline.paid_by
        self._knots = np.unique(np.concatenate([*dates, pillars]))
        self._bands: dict[int, Band] = {}

    @property
    def last_day(self) -> int:
        """The latest payment that it can fit, in days from today."""
        return self._band_days[-1]

    @cached_property
    def _band_days(self) -> list[int]:
        """The edges of the bands. Each is as wide as the volatility allows."""
        years, edges = month_days(self._timeline.today)[::12].tolist(), [0]
        while edges[-1] < years[-1]:
            ends = (years[min(years.index(edges[-1]) + width, len(years) - 1)] for width in _BAND_YEARS)
            ceiling = self.region.volatility_ceiling
            if not (
                end := next((e for e in ends if spans_well(self._timeline, self._model, (edges[-1], e), ceiling)), 0)
            ):
                break
            edges.append(end)
        return edges

    def fit(self, index_name: str | None, claims: Sequence[Claims], trades: Sequence[int]) -> Iterator[Fitted]:
        """`claims` are all on one index, or all bonds; `trades` says whose each is."""
        days, amount = np.concatenate([each.days for each in claims]), np.concatenate([each.amount for each in claims])
        trade = np.array(trades).repeat([len(each.amount) for each in claims])
        free, equals = free_dates(self._indices[index_name] if index_name else None)
        curves = self._logs[DISCOUNT], self._logs[index_name or DISCOUNT]
        cells, positions, slopes, value = _locate(days, amount, free, equals, self._knots, self._interval, *curves)
        regression = design(len(free))
        coefficients = regression.fit(positions)
        error = np.abs(value) * regression.residual(positions, coefficients, slopes)
        coefficients *= value[:, None]

        bands = self._band_of_interval[cells[:, -1]]
        numbers = np.bincount(bands).nonzero()[0].tolist()
        for number in numbers:
            band, inside = self._band(number), bands == number if len(numbers) > 1 else slice(None)
            first = band.first_instruments(index_name, cells[inside])
            yield Fitted(band, trade[inside], first, coefficients[inside], error[inside])

    @cached_property
    def _interval(self) -> Ints:
        """[day]: the last knot before it, or the first for today."""
        return np.concatenate([[0], np.arange(len(self._knots) - 1).repeat(np.diff(self._knots))])

    @cached_property
    def _band_of_interval(self) -> Ints:
        return np.searchsorted(self._band_days, self._knots, side="right") - 1

    @cached_property
    def _logs(self) -> dict[str, Floats]:
        """[knot]: each curve's logarithm. It is linear in between, since its pillars are knots."""
        return {role: curve.log_at(self._knots / DAYS_A_YEAR) for role, curve in self.region.curves.items()}

    def _band(self, number: int) -> Band:
        if number not in self._bands:
            region, timeline = self.region, self._timeline
            tenors = [index.tenor for name, index in self._indices.items() if index.tenor and name in region.curves]
            term_days = round(max((Tenor.parse(tenor).years for tenor in tenors), default=0) * DAYS_A_YEAR)
            days = self._band_days[number], self._band_days[number + 1]
            columns = Columns(timeline, self._model, days, region.volatility_ceiling, region.breaks, term_days)
            self._bands[number] = Band((self.currency, number), self._indices, region, timeline, self._knots, columns)
        return self._bands[number]


@compiled
def _locate(
    days: Ints,
    amount: Floats,
    free: Ints,
    equals: Ints,
    knots: Ints,
    interval: Ints,
    discount: Floats,
    projection: Floats,
) -> tuple[Ints, Floats, Floats, Floats]:
    """Each [claim, free date]: its cell, its position there, and the slope at the region's edge. Then its value."""
    shape = len(days), len(free)
    cells, positions, slopes, value = np.empty(shape, np.int64), np.empty(shape), np.empty(shape), np.empty(len(days))
    for claim in range(len(days)):
        for axis in range(len(free)):
            day = days[claim, free[axis]]
            cell = cells[claim, axis] = interval[day]
            half_width = (knots[cell + 1] - knots[cell]) / 2
            positions[claim, axis] = (day - knots[cell]) / half_width - 1
            slopes[claim, axis] = FORWARD_RANGE * half_width / DAYS_A_YEAR
        start, end, pay = equals[START], equals[END], equals[PAY]
        growth = _log(projection, cells[claim, start], positions[claim, start])
        growth -= _log(projection, cells[claim, end], positions[claim, end])
        value[claim] = amount[claim] * np.exp(growth + _log(discount, cells[claim, pay], positions[claim, pay]))
    return cells, positions, slopes, value


@compiled
def _log(logs: Floats, cell: int, position: float) -> float:
    return float(logs[cell] + (logs[cell + 1] - logs[cell]) * (1 + position) / 2)

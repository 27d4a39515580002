"""The engine's own paths, on every day that some trade looks at them, under any market of the day."""

from collections.abc import Iterator

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.market.claims import END, FIXING, PAY, START, Claims
from model_state.market.market import Market
from model_state.market.parameters import Volatility
from model_state.model.hull_white import HullWhite
from model_state.model.states import State, kernel_products
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats, Ints
from model_state.simulation import Simulation


class FullPaths:
    """The same random numbers serve every market, so bumps are free of noise."""

    def __init__(self, simulation: Simulation, days: Ints, count: int) -> None:
        """The first `count` paths. `days` are counted from today. Those past the grid's end are left out."""
        timeline, self._simulation, self.count = simulation.timeline, simulation, count
        self.days = np.union1d(timeline.nodes, days[days <= timeline.paid_by[-1]])
        self._steps: dict[State, Floats] = {}

    def state(self, state: State, volatility: Volatility) -> Floats:
        """[day, path]."""
        if state not in self._steps:
            pool, download = self._simulation.options.pool, self._simulation.device.download
            by_day = [download(pool.on_day(state, day))[: self.count] for day in self.days.tolist()]
            self._steps[state] = np.diff(by_day, axis=0)
        total = np.zeros((len(self.days), self._steps[state].shape[1]))
        for step, (change, scale) in enumerate(zip(self._steps[state], self.by_step(volatility), strict=True)):
            total[step + 1] = total[step] + scale * change
        return total

    def by_step(self, volatility: Volatility) -> Floats:
        return volatility.values[np.searchsorted(volatility.breaks, self.days[1:])]


class CurrencyOnPaths:
    """Logarithms of deflated prices over their prices today, each [..., path]."""

    def __init__(self, paths: FullPaths, market: Market, currency: str) -> None:
        settings, self._paths, self._market, self._currency = market.settings, paths, market, currency
        self._model = HullWhite(reversion := settings.rates_of(currency).mean_reversion)
        rates, fx = market.rates_volatility(currency), market.fx_volatility(currency)
        z, y, w = (
            State(f"rates.{currency}", "z", reversion),
            State(f"rates.{currency}", "y", reversion),
            State(f"fx.{currency}", "w"),
        )
        foreign = currency != settings.base_currency
        self._fx = paths.state(w, fx) if foreign else np.zeros((len(paths.days), 1))
        self._z, self._y = paths.state(z, rates), paths.state(y, rates) + self._fx

        scales = np.array([paths.by_step(each) for each in (rates, rates, fx)])
        rho = settings.correlation_of(z.driver, w.driver)
        steps = np.diff(kernel_products((z, y, w))[..., paths.days], prepend=0)
        steps[..., 1:] *= scales[:, None] * scales * np.array([[1, 1, rho], [1, 1, rho], [rho, rho, 1]])[..., None]
        self._covariance = steps.cumsum(axis=-1)  # [state, state, day]

    def _variance(self, row: Ints, maturity: Ints | Floats) -> tuple[Floats, Floats]:
        """Bonds' H and Var Y."""
        h = self._model.h(maturity / DAYS_A_YEAR)
        (zz, zy, zw), (_, yy, yw), (_, _, ww) = self._covariance[..., row]
        return h, h**2 * zz - 2 * h * (zy + zw) + yy + 2 * yw + ww

    def bond(self, seen: Ints, maturity: Ints | Floats) -> Floats:
        row = np.searchsorted(self._paths.days, seen)
        h, variance = self._variance(row, maturity)
        return np.asarray(self._y[row] - h[:, None] * self._z[row] - variance[:, None] / 2)

    def account(self, seen: Ints) -> Floats:
        """The currency's own bank account."""
        row = np.searchsorted(self._paths.days, seen)
        return np.asarray(self._fx[row] - self._covariance[2, 2, row, None] / 2)

    def share(self, name: str, seen: Ints) -> Floats:
        """With its dividends reinvested."""
        paths, volatility = self._paths, self._market.equity_volatility(name)
        rho = self._market.settings.correlation_of(f"equity.{name}", f"fx.{self._currency}")
        own, fx = paths.by_step(volatility), paths.by_step(self._market.fx_volatility(self._currency))
        variance = np.cumsum([0, *(own * (own + 2 * rho * fx) * np.diff(paths.days) / DAYS_A_YEAR)])
        row = np.searchsorted(paths.days, seen)
        motion = paths.state(State(f"equity.{name}", "w"), volatility)[row]
        return np.asarray(self.account(seen) + motion - variance[row, None] / 2)

    def growth(self, index_name: str, seen: Ints, days: Ints) -> Floats:
        """Of the forecast growth of coupons [coupon, 4], which is not deflated."""
        opened = np.minimum(days[:, FIXING], seen)
        # A term rate is set on its fixing date. An overnight one follows the bank account until the period ends.
        overnight = self._market.settings.index_table.index(index_name).overnight
        closed = np.minimum(days[:, END], seen) if overnight else opened
        accrued = self.account(closed) - self.account(opened)
        return self.bond(opened, days[:, START]) - self.bond(closed, days[:, END]) + accrued

    def today(self, maturity: Ints) -> Floats:
        """Not a change: the logarithm of bonds' prices today, in the base currency."""
        market, currency = self._market, self._currency
        return np.asarray(market.spot(currency).values[0] + market.discount(currency).log_at(maturity / DAYS_A_YEAR))

    def prices(self, seen: Ints, maturity: Ints) -> Floats:
        """[day, path]: deflated bonds, in the base currency."""
        return np.exp(self.today(maturity)[:, None] + self.bond(seen, maturity))

    def values(self, claims: Claims, timeline: Timeline) -> Floats:
        """[date, path]: the deflated value of `claims`, in the base currency."""
        today, values = self._claims_today(claims), np.zeros((len(timeline.grid), self._paths.count))
        for date in np.flatnonzero(timeline.paid_by < claims.days[:, PAY].max()):
            unpaid = claims.days[:, PAY] > timeline.paid_by[date]
            for some, relative in self._relative(claims, unpaid, timeline.grid[date]):
                values[date] += today[some] @ relative
        return values

    def by_claim(self, claims: Claims, day: int) -> Floats:
        """[claim, path]: the same on one day. What is paid by then is worth nothing."""
        today, values = self._claims_today(claims), np.zeros((len(claims.amount), self._paths.count))
        for some, relative in self._relative(claims, claims.days[:, PAY] > day, day):
            values[some] = today[some, None] * relative
        return values

    def _claims_today(self, claims: Claims) -> Floats:
        log_today, times = self.today(claims.days[:, PAY]), claims.days / DAYS_A_YEAR
        if claims.index_name:
            projection = self._market.projection(claims.index_name)
            log_today += projection.log_at(times[:, START]) - projection.log_at(times[:, END])
        return np.asarray(claims.amount * np.exp(log_today))

    def _relative(self, claims: Claims, unpaid: np.ndarray, day: int) -> Iterator[tuple[np.ndarray, Floats]]:
        """Some of the `unpaid` claims at a time, and their deflated prices over today's."""
        days, row = claims.days, np.searchsorted(self._paths.days, [day])
        running = unpaid & (days[:, FIXING] < day)
        if claims.index_name and running.any():
            seen = np.full(running.sum(), day)
            change = self.bond(seen, days[running, PAY]) + self.growth(claims.index_name, seen, days[running])
            yield running, np.exp(change)
        # The rest are three bonds each, all seen today, which is much quicker to put together first.
        h, variance = (each @ (1, -1, 1) for each in self._variance(row, days[unpaid & ~running][:, [START, END, PAY]]))
        change = np.multiply.outer(-h, self._z[row[0]])
        change += self._y[row[0]]
        change -= variance[:, None] / 2
        yield unpaid & ~running, np.exp(change, out=change)

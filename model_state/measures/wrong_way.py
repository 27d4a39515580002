"""Wrong-way risk: a counterparty's hazard rate and loss given default as functions of the path.

On step k the hazard is c(k) exp(X) and the loss 1 / (1 + ρ(k) exp(−Y)), where X and Y are linear in the underlyings and
X has a random part of its own. Step by step, c and ρ are set so that, among the survivors and after discounting, the
chance of default and the mean loss are the CDS curve's. So the model reprices that curve.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from model_state.devices.device import Device, Members, Rows
from model_state.market.credit_curves import Credit
from model_state.market.parameters import Parameters
from model_state.measures.weights import on_grid
from model_state.model.numeraire import Numeraire
from model_state.model.states import State, StatePool, kernel_products
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats, OnDevice
from model_state.settings import ModelSettings

_ITERATIONS, _SETTLED = 60, 1e-13


def dependence(name: str, settings: ModelSettings, timeline: Timeline, pool: StatePool) -> tuple[OnDevice, OnDevice]:
    """exp(X) and exp(−Y), each [date, path]. Underlyings count in standard deviations, so no tick changes them."""
    own, days, xp = settings.credit[name], timeline.grid, pool.device.xp

    def on_grid_dates(state: State, scale: Floats) -> OnDevice:
        return pool.device.upload(scale[:, None]) * xp.stack([pool.on_day(state, day) for day in days.tolist()])

    def standardised(driver: str) -> OnDevice:
        kind, _, subject = driver.partition(".")
        state = State(driver, "z", settings.rates_of(subject).mean_reversion) if kind == "rates" else State(driver, "w")
        return on_grid_dates(state, 1 / np.sqrt(kernel_products((state,))[0, 0, np.maximum(days, 1)]))

    random = State(f"credit.{name}", "z", own.mean_reversion)
    hazard = on_grid_dates(random, own.volatility / random.kernel(timeline.grid_times))
    loss = sum((slope * standardised(driver) for driver, slope in own.loss.items()), 0 * hazard)
    return xp.exp(sum((slope * standardised(driver) for driver, slope in own.hazard.items()), hazard)), xp.exp(-loss)


class PathWeights:
    """As `Weights`, for one netting set, with a path axis. `values` is [adjustment, date, path].

    Their derivatives are carried forward, by the counterparty's values, the bank's, and the base currency's volatility.
    """

    def __init__(
        self,
        dependence: tuple[OnDevice, OnDevice],
        dates: int,
        timeline: Timeline,
        counterparty: Credit,
        bank: Credit | None,
        numeraire: Numeraire,
        device: Device,
    ) -> None:
        xp, upload, paths = device.xp, device.upload, dependence[0].shape[1]
        rates = numeraire.paths.rates
        self._device, self._parameters = device, [counterparty, *([bank] if bank else []), rates]
        self._ends = np.cumsum([len(each.values) for each in self._parameters])
        count, pieces = self._ends[-1], len(rates.values)

        def of_party(party: Credit | None, first: int) -> tuple[Floats, Floats]:
            """Its log survival on each date, then its recovery; and their derivatives."""
            slopes = np.zeros((len(timeline.grid) + 1, count))
            if party is None:
                return np.append(0 * timeline.grid_times, 1), slopes
            slopes[:, first : first + len(party.values)] = on_grid(timeline, party.pillars)
            return on_grid(timeline, party.pillars) @ party.values, slopes

        (theirs, d_theirs), (ours, d_ours) = of_party(counterparty, 0), of_party(bank, self._ends[0])
        d_theirs, d_ours, loss = upload(d_theirs), upload(d_ours), 1 - theirs[-1]
        self.values, slopes = device.zeros(3, dates, paths), device.zeros(2, dates, count, paths)
        alive, d_log_alive = xp.ones(paths), xp.zeros((count, paths), device.host)
        by_volatility = numeraire.tangents.bond.data.reshape(len(timeline.grid), -1, paths)[:, :pieces]
        for date in range(1, dates):
            g, e = dependence[0][date], dependence[1][date]
            weight, d_log_weight = alive / numeraire.on_paths[date], d_log_alive.copy()
            d_log_weight[-pieces:] += by_volatility[date]
            weight = weight / weight.sum()

            survives, d_hazard = np.exp(theirs[date] - theirs[date - 1]), d_theirs[date - 1] - d_theirs[date]
            c = 0.0
            for _ in range(_ITERATIONS):
                stays = xp.exp(-c * g)
                c += (step := (weight @ stays - survives) / (weight @ (g * stays)))
                if abs(step) < _SETTLED:
                    break
            stays = xp.exp(-c * g)
            dc = (d_log_weight @ (weight * (stays - survives)) + survives * d_hazard) / (weight @ (g * stays))

            mean, by_rate = _mean_survival(c * g, xp)
            defaults, rho = weight * g * mean / (weight @ (g * mean)), 0.0
            for _ in range(_ITERATIONS):
                lgd = 1 / (1 + rho * e)
                rho += (step := (defaults @ lgd - loss) / (defaults @ (lgd * lgd * e)))
                if abs(step) < _SETTLED * (1 + abs(rho)):
                    break
            lgd = 1 / (1 + rho * e)
            excess = defaults * (lgd - loss)
            d_rho = (d_log_weight @ excess + dc * (excess @ (g * by_rate)) + d_theirs[-1]) / (
                defaults @ (lgd * lgd * e)
            )

            our_hazard, d_our_hazard = ours[date - 1] - ours[date], d_ours[date - 1] - d_ours[date]
            mean, by_rate = _mean_survival(c * g + our_hazard, xp)
            both = alive * np.exp(ours[date - 1]) * mean
            d_log_both = d_log_alive + d_ours[date - 1, :, None] + (dc[:, None] * g + d_our_hazard[:, None]) * by_rate
            cva, funding = -lgd * c * g * both, -(1 - ours[-1]) * our_hazard * both
            self.values[0, date], self.values[1:, date] = cva, funding
            slopes[0, date] = cva * (d_log_both - d_rho[:, None] * (lgd * e)) - dc[:, None] * (lgd * g * both)
            slopes[1, date] = (
                funding * d_log_both - ((1 - ours[-1]) * d_our_hazard - our_hazard * d_ours[-1])[:, None] * both
            )
            alive, d_log_alive = alive * stays, d_log_alive - dc[:, None] * g
        self._slopes = [Rows(each.reshape(-1, paths), np.arange(dates + 1) * count) for each in slopes]

    def gradients(self, sides: tuple[OnDevice, OnDevice]) -> Iterator[tuple[Parameters, Floats]]:
        """Each [row, adjustment, value], for the rows' exposures [row, date, path] on each of the two sides."""
        (owed, owing), (theirs, ours), (rows, dates, _) = sides, self._slopes, sides[0].shape
        members = Members(np.arange(rows), np.full(rows, dates))
        by_date = [
            self._device.project(slopes, members, side, None)
            for slopes, side in ((theirs, owed), (ours, owing), (ours, owed))
        ]
        gradient = np.stack(by_date, axis=1).reshape(rows, 3, dates, -1).sum(axis=2)
        return zip(self._parameters, np.split(gradient, self._ends[:-1], axis=2), strict=True)


def _mean_survival(hazard: OnDevice, xp: Any) -> tuple[OnDevice, OnDevice]:
    """Over a step with this integrated hazard; and the derivative of its logarithm."""
    small = abs(hazard) < 1e-4
    safe = xp.where(small, 1, hazard)
    mean = xp.where(small, 1 - hazard / 2 + hazard**2 / 6, -xp.expm1(-safe) / safe)
    return mean, xp.where(small, hazard / 12 - 1 / 2, (xp.exp(-safe) / mean - 1) / safe)

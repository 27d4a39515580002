"""Options valued afresh on one market, path by path. Nothing here is fitted."""

from collections.abc import Callable, Iterator

import numpy as np

from model_state.devices.device import Device
from model_state.market.claims import PAY, Claims
from model_state.market.market import Market
from model_state.model.timeline import Timeline
from model_state.numerics.arrays import Floats, Ints
from model_state.options.american import American, Step, between_rates
from model_state.options.basis import keys_of
from model_state.options.bermudan import Bermudan, OpenRight
from model_state.options.european import European, OpenPayoffs
from model_state.options.exercise import Exercise
from model_state.options.fitting import Choice
from model_state.options.outstanding import OpenOption
from model_state.options.underlyings import Underlyings
from model_state.products import contingent
from model_state.verification.full_paths import CurrencyOnPaths

_POINTS = 2000  # Between the lowest and the highest path. Straight lines join them.
Currencies = Callable[[str], CurrencyOnPaths]


class FullEuropean:
    """Black's formula for each payoff."""

    def __init__(self, flow: OpenPayoffs, underlyings: Underlyings, timeline: Timeline, currencies: Currencies) -> None:
        self.flow, self._underlyings, self.timeline, self._currencies = flow, underlyings, timeline, currencies

    def add_to(self, values: Floats) -> None:
        for payoff, pay in enumerate(self.flow.days[:, PAY]):
            seen = self.timeline.grid[self.timeline.paid_by < pay]
            values[: len(seen)] += self.black(payoff, seen, *self.states(payoff, seen))

    def states(self, payoff: int, seen: Ints) -> tuple[Floats, Floats]:
        """Each [day, path]: the changes in the logarithms of the deflated bond and of the forward."""
        flow, paths, days = self.flow, self._currencies(self.flow.currency), self.flow.days[payoff]
        bond = paths.bond(seen, pay := 0 * seen + days[PAY])
        if isinstance(flow.underlying, contingent.FxRate):
            return bond, self._currencies(flow.underlying.foreign).bond(seen, pay) - bond
        if isinstance(flow.underlying, contingent.Share):
            return bond, paths.share(flow.underlying.name, seen) - bond
        return bond, paths.growth(flow.underlying, seen, np.tile(days, (len(seen), 1)))

    def black(self, payoff: int, seen: Ints, bond: Floats, ratio: Floats) -> Floats:
        valuer = European(self.flow, self._underlyings, 0 * seen + payoff, np.arange(len(seen)), seen)
        deflator = bond if valuer.entries[0].upper else bond + ratio
        return np.asarray(np.exp(deflator) * valuer.values(self._underlyings.anchor[None], [ratio])[0][0])


class FullBermudan:
    def __init__(
        self, right: OpenRight, valuer: Bermudan, timeline: Timeline, paths: CurrencyOnPaths, smoothing: Choice | None
    ) -> None:
        self.right, self.valuer, self.timeline, self.paths = right, valuer, timeline, paths
        grid, waits, decided = timeline.grid, valuer.entries[0], right.exercises[valuer.decisions[0].target]
        deflators, ratios = zip(self.states(grid[waits.target]), self.states(decided), strict=True)
        points = [np.linspace(each.min(axis=1), each.max(axis=1), _POINTS, axis=1) for each in ratios]
        unused = [np.zeros((len(each.target), 1)) for each in valuer.entries[1:]]
        tables = valuer.values(valuer.underlyings.anchor[None], [points[0], *unused, points[1]])
        self._worth, urges = (
            deflator * np.array(list(map(np.interp, ratio, places, table[0]))).reshape(ratio.shape)
            for deflator, ratio, places, table in zip(deflators, ratios, points, (tables[0], tables[-1]), strict=True)
        )
        self.waiting = _waiting(urges, smoothing, waits.target, waits.gate)
        """[date, path], until the last decision."""
        self.made = np.where(grid > 0, np.searchsorted(decided, grid, side="right"), 0)
        self._urges, self._smoothing = urges, smoothing

    def states(self, seen: Ints) -> tuple[Floats, Floats]:
        """Each [day, path]: the deflator, and the place in the valuer's tables."""
        last = self.paths.bond(seen, 0 * seen + self.valuer.factor.last_day)
        return np.exp(last), self.paths.bond(seen, seen) - last

    def entered(self, dates: Ints) -> Iterator[tuple[Claims, Floats]]:
        """The underlying's claims, and how many of them the bank holds [date, path]."""
        for number, tranche in enumerate(self.right.tranches if self.right.physical else ()):
            waiting = _waiting(self._urges, self._smoothing, dates, np.minimum(self.made[dates], number + 1))
            yield from ((claims, self.right.sign * (1 - waiting)) for claims in tranche)

    def add_to(self, values: Floats) -> None:
        values[: len(self.waiting)] += self._worth * self.waiting
        for claims, held in self.entered(np.arange(len(values))):
            values += held * self.paths.values(claims, self.timeline)


class FullAmerican:
    def __init__(
        self,
        terms: contingent.American,
        valuer: American,
        timeline: Timeline,
        paths: CurrencyOnPaths,
        smoothing: Choice | None,
    ) -> None:
        self.terms, self.valuer, self._paths, self._expiry = terms, valuer, paths, terms.expiry - timeline.today
        anchor, unpaid = valuer.underlyings.anchor[None], timeline.paid_by < self._expiry
        self._steps, self.seen = valuer.induct(anchor), timeline.grid[unpaid]
        urges, forwards, rates = self._states(valuer.decided)
        for decision, number in enumerate(map(valuer.next_step, valuer.decided.tolist())):
            boundary = valuer.boundary(self._steps[number], number, rates[decision])[0]
            urges[decision] *= boundary - valuer.level(forwards[decision])
        made = np.searchsorted(valuer.decided, timeline.paid_by[unpaid], side="right")
        self._waiting = _waiting(urges * valuer.bond(anchor), smoothing, np.arange(len(made)), made)
        self._on_grid = self._states(self.seen)

    def add_to(self, values: Floats) -> None:
        for date, day in enumerate(self.seen.tolist()):
            values[date] += self.on_date(date, self._steps[self.valuer.next_step(day)])[0]

    def on_date(self, date: int, step: Step) -> Floats:
        """[scenario, path], from the date's next step."""
        valuer, (deflator, forward, rate) = self.valuer, (each[date] for each in self._on_grid)
        covariance = valuer.covariance(valuer.underlyings.anchor, self.seen[[date]])[0]
        points = np.linspace(forward.min(), forward.max() + 1e-9, _POINTS // 4)
        on_nodes = valuer.expect(step, valuer.next_step(self.seen[date]), points + covariance[0, 0] / 2, covariance)
        below, above = np.divmod(np.interp(forward, points, np.arange(len(points))).clip(0, len(points) - 1.000001), 1)
        worth = on_nodes[..., below.astype(int)] * (1 - above) + on_nodes[..., below.astype(int) + 1] * above
        between = between_rates(rate / np.sqrt(covariance[1, 1]) if covariance[1, 1] > 0 else 0 * rate)
        return np.asarray(self.terms.quantity * deflator * (between.T * worth).sum(axis=1) * self._waiting[date])

    def _states(self, days: Ints) -> tuple[Floats, Floats, Floats]:
        """Each [day, path]: the deflator, and the changes in the forward's logarithm and in z."""
        valuer, paths = self.valuer, self._paths
        bond, span = paths.bond(days, 0 * days + self._expiry), valuer.span(days)[:, None]
        variance = valuer.covariance(valuer.underlyings.anchor, days)[:, 1:, 1]
        rate = (paths.bond(days, days) - bond) / span + span * variance / 2
        return np.exp(bond), paths.share(self.terms.share.name, days) - bond, rate


FullOption = FullEuropean | FullBermudan | FullAmerican


def full_option(
    option: OpenOption, market: Market, timeline: Timeline, currencies: Currencies, smoothing: Choice | None
) -> FullOption:
    """Its `add_to` takes deflated values [date, path]. Exercise is sharp, unless the fit's `smoothing` is given."""
    keys = keys_of(option, market)
    underlyings = Underlyings(keys, {key: key.on(market) for key in keys}, market.settings)
    if isinstance(option, OpenPayoffs):
        return FullEuropean(option, underlyings, timeline, currencies)
    if isinstance(option, OpenRight):
        right = Bermudan(option, underlyings, timeline)
        return FullBermudan(option, right, timeline, currencies(option.currency), smoothing)
    valuer = American(option, option.expiry - timeline.today, underlyings, timeline)
    return FullAmerican(option, valuer, timeline, currencies(option.share.currency), smoothing)


def _waiting(gains: Floats, smoothing: Choice | None, dates: Ints, made: Ints) -> Floats:
    """[date, path]: how far the holder has yet to exercise, after the decisions `made` by then."""
    if smoothing is None:
        return np.asarray(np.vstack([np.ones(gains.shape[1]), np.cumprod(gains <= 0, axis=0)])[made])
    exercise = Exercise(gains / smoothing.half_widths[:, None], smoothing.turns, Device())
    return np.asarray(exercise.waiting[dates % smoothing.turns, made])

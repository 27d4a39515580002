"""Options valued afresh on one market, path by path. Nothing here is fitted."""

from collections.abc import Callable

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.devices.device import Device
from model_state.market.claims import PAY
from model_state.market.market import Market
from model_state.model.timeline import Timeline
from model_state.options.american import American, between_rates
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


def option_values(
    option: OpenOption, market: Market, timeline: Timeline, currencies: Currencies, smoothing: Choice | None
) -> Floats:
    """[date, path], deflated. Exercise is sharp, unless the fit's `smoothing` is given."""
    keys = keys_of(option, market)
    underlyings = Underlyings(keys, {key: key.on(market) for key in keys}, market.settings)
    values = np.zeros((len(timeline.grid), market.settings.paths))
    if isinstance(option, OpenPayoffs):
        _european(values, option, underlyings, timeline.grid, currencies)
    elif isinstance(option, OpenRight):
        _bermudan(values, option, Bermudan(option, underlyings, timeline), timeline.grid, currencies, smoothing)
    else:
        valuer = American(option, option.expiry - timeline.today, underlyings, timeline)
        _american(values, option, valuer, timeline, currencies(option.share.currency), smoothing)
    return values


def _european(values: Floats, flow: OpenPayoffs, underlyings: Underlyings, grid: Ints, currencies: Currencies) -> None:
    """Black's formula for each payoff."""
    paths = currencies(flow.currency)
    for payoff, days in enumerate(flow.days):
        seen = grid[grid < days[PAY]]
        pay = 0 * seen + days[PAY]
        bond = paths.bond(seen, pay)
        if isinstance(flow.underlying, contingent.FxRate):
            ratio = currencies(flow.underlying.foreign).bond(seen, pay) - bond
        elif isinstance(flow.underlying, contingent.Share):
            ratio = paths.share(flow.underlying.name, seen) - bond
        else:
            ratio = paths.growth(flow.underlying, seen, np.tile(days, (len(seen), 1)))
        valuer = European(flow, underlyings, 0 * seen + payoff, np.arange(len(seen)), seen)
        deflator = bond if valuer.entries[0].upper else bond + ratio
        values[: len(seen)] += np.exp(deflator) * valuer.values(underlyings.anchor[None], [ratio])[0][0]


def _waiting(gains: Floats, smoothing: Choice | None, dates: Ints, made: Ints) -> Floats:
    """[date, path]: how far the holder has yet to exercise, after the decisions `made` by then."""
    if smoothing is None:
        return np.asarray(np.vstack([np.ones(gains.shape[1]), np.cumprod(gains <= 0, axis=0)])[made])
    exercise = Exercise(gains / smoothing.half_widths[:, None], smoothing.turns, Device())
    return np.asarray(exercise.waiting[dates % smoothing.turns, made])


def _bermudan(
    values: Floats, right: OpenRight, valuer: Bermudan, grid: Ints, currencies: Currencies, smoothing: Choice | None
) -> None:
    paths, waits, decided = currencies(right.currency), valuer.entries[0], valuer.decisions[0].target
    deflators, ratios = [], []
    for seen in (grid[waits.target], right.exercises[decided]):
        deflators.append(paths.bond(seen, 0 * seen + valuer.factor.last_day))
        ratios.append(paths.bond(seen, seen) - deflators[-1])
    points = [np.linspace(each.min(axis=1), each.max(axis=1), _POINTS, axis=1) for each in ratios]
    unused = [np.zeros((len(each.target), 1)) for each in valuer.entries[1:]]
    tables = valuer.values(valuer.underlyings.anchor[None], [points[0], *unused, points[1]])
    worth, urges = (
        np.exp(deflator) * np.array(list(map(np.interp, ratio, places, table[0]))).reshape(ratio.shape)
        for deflator, ratio, places, table in zip(deflators, ratios, points, (tables[0], tables[-1]), strict=True)
    )
    values[waits.target] += worth * _waiting(urges, smoothing, waits.target, waits.gate)
    made = np.where(grid > 0, np.searchsorted(right.exercises[decided], grid, side="right"), 0)
    for number, tranche in enumerate(right.tranches if right.physical else ()):
        entered = 1 - _waiting(urges, smoothing, np.arange(len(grid)), np.minimum(made, number + 1))
        values += right.sign * entered * sum(paths.values(claims, grid) for claims in tranche)


def _american(
    values: Floats,
    terms: contingent.American,
    valuer: American,
    timeline: Timeline,
    paths: CurrencyOnPaths,
    smoothing: Choice | None,
) -> None:
    underlyings, expiry = valuer.underlyings, terms.expiry - timeline.today
    steps = valuer.induct(underlyings.anchor[None])

    def states(days: Ints) -> tuple[Floats, Floats, Floats]:
        """Each [day, path]: the deflator, and the changes in the forward's logarithm and in z."""
        bond, span = paths.bond(days, 0 * days + expiry), valuer.span(days)[:, None]
        rate = (paths.bond(days, days) - bond) / span + span * valuer.covariance(underlyings.anchor, days)[:, 1:, 1] / 2
        return np.exp(bond), paths.share(terms.share.name, days) - bond, rate

    urges, forwards, rates = states(valuer.decided)
    for decision, day in enumerate(valuer.decided.tolist()):
        number = valuer.next_step(day)
        urges[decision] *= valuer.boundary(steps[number], number, rates[decision])[0] - valuer.level(forwards[decision])

    seen = timeline.grid[timeline.grid < expiry]
    covariances, made = valuer.covariance(underlyings.anchor, seen), np.searchsorted(valuer.decided, seen, side="right")
    waiting = _waiting(urges * valuer.bond(underlyings.anchor[None]), smoothing, np.arange(len(seen)), made)
    for date, (deflator, forward, rate, covariance) in enumerate(zip(*states(seen), covariances, strict=True)):
        points, number = np.linspace(forward.min(), forward.max(), _POINTS // 4), valuer.next_step(seen[date])
        on_nodes = valuer.expect(steps[number], number, points + covariance[0, 0] / 2, covariance)[0]
        worth = np.array([np.interp(forward, points, each) for each in on_nodes])
        between = between_rates(rate / np.sqrt(covariance[1, 1]) if covariance[1, 1] > 0 else 0 * rate)
        values[date] = terms.quantity * deflator * (between.T * worth).sum(axis=0) * waiting[date]

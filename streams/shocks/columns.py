"""Which of the series that were read become columns."""

from collections.abc import Collection
from datetime import date

from streams.errors import CannotRunError
from streams.shocks.history import Say
from streams.shocks.names import Levels, column_order, currencies_of, factor_of, is_rate, tenor_of
from streams.shocks.request import Request
from streams.terminal.wording import some_of


def choose_columns(levels: Levels, request: Request, supported: Collection[str], say: Say) -> Levels:
    rates = {name: series for name, series in levels.items() if is_rate(name)}
    fx = {name: series for name, series in levels.items() if name.startswith("FX/")}
    equities = {name: series for name, series in levels.items() if name.startswith("EQUITY/")}
    for name in rates:
        if (currency := currencies_of(name)[0]) not in supported:
            raise CannotRunError(
                f"{currency} is not a known currency; use one of {', '.join(supported)}, "
                "or give --model a model file that adds its overnight index"
            )
    if request.tenors:
        rates = _at_tenors(rates, request.tenors, say)
    if request.pairs:
        fx = {f"FX/{pair}": _pair(fx, pair) for pair in request.pairs}
    elif others := [name for name in fx if not all(currency in supported for currency in currencies_of(name))]:
        say(f"Left out, for a currency that is not supported: {some_of(others)}. --pairs or --model adds them.")
        fx = {name: series for name, series in fx.items() if name not in others}
    _require_independent(fx)

    chosen = rates | fx | equities
    if empty := [name for name, series in chosen.items() if not series]:
        say(f"Left out, with no values: {', '.join(empty)}.")
    if len(empty) == len(chosen):
        raise CannotRunError("no series is left to make shocks of")
    return {name: chosen[name] for name in sorted(chosen, key=column_order) if chosen[name]}


def _at_tenors(rates: Levels, tenors: Collection[str], say: Say) -> Levels:
    kept = {name: series for name, series in rates.items() if tenor_of(name) in tenors and series}
    if absent := [tenor for tenor in tenors if tenor not in map(tenor_of, kept)]:
        raise CannotRunError(f"--tenors: no curve has {', '.join(absent)}")
    for curve in sorted(set(map(factor_of, rates))):
        absent = [tenor for tenor in tenors if f"{curve}/{tenor}" not in kept]
        if len(absent) == len(tenors):
            raise CannotRunError(f"--tenors: {curve} has none of them; add one that it has")
        if absent:
            say(f"{curve} has no {', '.join(absent)}.")
    return kept


def _pair(fx: Levels, pair: str) -> dict[date, float]:
    """As quoted, inverted, or crossed through one other currency."""
    prices: dict[tuple[str, ...], dict[date, float]] = {currencies_of(name): series for name, series in fx.items()}
    prices = {key[::-1]: {day: 1 / level for day, level in series.items()} for key, series in prices.items()} | prices
    first, second = pair[:3], pair[3:]
    if direct := prices.get((first, second)):
        return direct
    for (start, middle), there in prices.items():
        if start == first and there and (onward := prices.get((middle, second))):
            return {day: level * onward[day] for day, level in there.items() if day in onward}
    raise CannotRunError(f"--pairs: the histories have neither {pair} nor two pairs that cross to it")


def _require_independent(fx: Levels) -> None:
    """A pair that follows from others would give one exchange rate two shocks."""
    linked: dict[str, set[str]] = {}
    for name in fx:
        first, second = currencies_of(name)
        if second in linked.get(first, ()):
            raise CannotRunError(f"{name} follows from the other pairs; choose among them with --pairs")
        group = linked.get(first, {first}) | linked.get(second, {second})
        linked |= dict.fromkeys(group, group)

"""One netting set's published numbers against full revaluation on the same paths, and against bumps of that."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
from msgspec import Struct

from handlers.book import Book
from handlers.events.outputs import Allocation, Comparison, Derivatives, Sensitivities, Verification, Xva
from model_state.arrays import Floats
from model_state.market.market import Market
from model_state.market.quotes import Quote
from model_state.measures.weights import ADJUSTMENTS
from model_state.verification.revaluation import Revaluation

_WORST_TRADES = 10
_BUMP = 1e-6
_ORDINARY_SHARES = {"FX": 0.02, "EQUITY": 0.02, "SWAPTION": 0.05, "FXVOL": 0.05, "EQVOL": 0.05, "RECOVERY": 0.05}
_ORDINARY_SPREAD = 0.001  # An ordinary move of a quote is one of those shares of itself, or this.
_CENT = 0.01  # Nothing is compared on a scale smaller than this.


class Limits(Struct, frozen=True, kw_only=True):
    """Each is a share."""

    adjustment: float = 0.005  # Of the adjustment, or of a third of the set's largest if that is more.
    sensitivity: float = 0.02  # Of the largest sensitivity of that measure to that kind of quote.
    npv: float = 0.003  # Of the value, or of its largest mean size on any date if that is more.


def verify(book: Book, name: str, limits: Limits, *, bumps: bool = True, quotes_a_kind: int = 4) -> Verification:
    """Each bump is a revaluation, so of each kind of quote only the few with the largest sensitivities are bumped."""
    xva, _, sensitivities, *parts = book.calculate([name], allocate=True)
    assert isinstance(xva, Xva)
    assert isinstance(sensitivities, Sensitivities)
    measures: dict[str, Comparison] = {}
    trades: list[Comparison] = []
    bumped: list[Comparison] = []
    if xva.trades and xva.counterparty and (simulation := book.feed.simulation):
        market, revaluation = simulation.market, Revaluation(simulation, book.state(name).portfolio)
        values = revaluation.values(market)
        full = revaluation.measures(market, xva.counterparty, values)
        floor = max(abs(full[each]) for each in ADJUSTMENTS) / 3
        measures["npv"] = _compared("npv", xva.npv, full["npv"], _size(values), limits.npv)
        measures |= {
            each: _compared(each, getattr(xva, each), full[each], floor, limits.adjustment) for each in ADJUSTMENTS
        }

        rows = {row.id: row for part in parts if isinstance(part, Allocation) for row in part.trades}
        for trade, own in revaluation.by_trade(market):
            share = revaluation.measures(market, xva.counterparty, own, values > 0)
            alone = revaluation.measures(market, xva.counterparty, np.abs(own))["cva"]
            trades.append(_compared(f"{trade} npv", rows[trade].npv, share["npv"], _size(own), limits.npv))
            scale = max(floor, -alone)
            trades.append(_compared(f"{trade} cva", rows[trade].cva, share["cva"], scale, limits.adjustment))
        trades.sort(key=lambda each: each.error / each.limit if each.limit else each.error, reverse=True)
        if bumps:
            derivatives = _bumped(revaluation, market, xva.counterparty, sensitivities.first, quotes_a_kind)
            bumped = list(_worst_of_each_kind(sensitivities.first, derivatives, market, limits.sensitivity))

    failures = [
        f"{each.what}: {each.engine:.6g} against {each.reference:.6g} is {each.error:.2%} out, over {each.limit:.2%}"
        for each in (*measures.values(), *bumped, *trades[:_WORST_TRADES])
        if not each.error <= each.limit
    ]
    return Verification(
        netting_set=name,
        measures=measures,
        sensitivities=bumped,
        trades=trades[:_WORST_TRADES],
        pending=xva.pending,
        failures=failures,
    )


def _size(values: Floats) -> float:
    return float(np.abs(values).mean(axis=1).max())


def _compared(what: str, engine: float, reference: float, scale: float, limit: float) -> Comparison:
    error = abs(engine - reference) / max(abs(reference), scale, _CENT)
    return Comparison(what=what, engine=engine, reference=reference, error=error, limit=limit)


def _kind(quote: str) -> str:
    return quote.partition("/")[0].replace("DEPOSIT", "SWAP")


def _bumped(
    revaluation: Revaluation, market: Market, counterparty: str, analytic: Derivatives, quotes_a_kind: int
) -> dict[str, Mapping[str, float]]:
    """Quote to measure to derivative."""
    sizes = {
        quote: sum(abs(analytic[each].get(quote, 0)) for each in ADJUSTMENTS)
        for row in analytic.values()
        for quote in row
    }
    ranked = groupby(sorted(sizes, key=lambda quote: (_kind(quote), -sizes[quote])), _kind)
    chosen = {quote for _, quotes in ranked for quote in list(quotes)[:quotes_a_kind]}
    values = revaluation.values(market, smooth=True)
    base, derivatives = revaluation.measures(market, counterparty, values), {}
    for group, quotes in market.quotes.items():
        for slot, (quote, value) in quotes.items():
            if quote in chosen:
                step = _BUMP * (value if slot.kind in ("FX", "EQUITY") else 1)
                up = market.with_quotes({group: {slot: Quote(quote, value + step)}})
                moved = values if group.family == "credit" else revaluation.values(up, smooth=True)
                after = revaluation.measures(up, counterparty, moved)
                derivatives[quote] = {measure: (after[measure] - base[measure]) / step for measure in base}
    return dict(derivatives)


def _worst_of_each_kind(
    analytic: Derivatives, bumped: Mapping[str, Mapping[str, float]], market: Market, limit: float
) -> Iterator[Comparison]:
    """A sensitivity that is next to nothing is mostly noise, so it is judged on the scale of those that matter."""
    values = {name: value for quotes in market.quotes.values() for name, value in quotes.values()}
    moves = {quote: _ORDINARY_SHARES.get(_kind(quote), 0) * values[quote] or _ORDINARY_SPREAD for quote in bumped}
    effect = max((abs(bumped[quote][each]) * moves[quote] for quote in bumped for each in ADJUSTMENTS), default=0)
    for _, alike in groupby(sorted(bumped, key=_kind), _kind):
        quotes, found = list(alike), []
        largest = {each: max(abs(bumped[quote][each]) for quote in quotes) for each in ("npv", *ADJUSTMENTS)}
        for measure, scale in largest.items():
            for quote in quotes:
                floor = max(max(largest[each] for each in ADJUSTMENTS) / 3, (effect / 10 + _CENT) / moves[quote])
                engine = analytic[measure].get(quote, 0.0)
                found.append(
                    _compared(f"{measure} by {quote}", engine, bumped[quote][measure], max(scale, floor), limit)
                )
        yield max(found, key=lambda each: each.error)

"""Pre-trade prices: a netting set with some trades added or taken off, calculated on a copy."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add

import numpy as np
from msgspec.structs import replace

from handlers.events.inputs import WhatIf
from handlers.events.outputs import ProposedTrade, WhatIfResult
from handlers.market.feed import MarketFeed
from handlers.reporting.numbers import by_measure, derivatives
from handlers.reporting.omissions import listed, omissions
from model_state.errors import InvalidError, MissingError
from model_state.market.claims import outstanding_claims
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES, Valuation
from model_state.netting.state import NettingSetState, calculate
from model_state.netting.terms import Terms
from model_state.numerics.arrays import Floats
from model_state.products import Product
from model_state.regression.fit import Fit, fit_trades
from model_state.simulation import Simulation

_NPV, _TOTAL = MEASURES.index("npv"), MEASURES.index("total")


def price(event: WhatIf, name: str, live: Sequence[NettingSetState], feed: MarketFeed) -> WhatIfResult:
    """`live` are the set's state and its margin's, up to date. Raises `InvalidError` where a price would be partial."""
    simulation, before, (state, *_) = feed.simulation, list(live), live
    if simulation is None or state.result is None:
        raise InvalidError(f"netting_set: {name} cannot be valued yet: {state.obstacle or 'there is no market'}")
    for trade_id in event.remove:
        if trade_id not in state.portfolio.products:
            raise InvalidError(f"remove: {trade_id} is not in {name}")
    terms = Terms(state.terms.counterparty, event.terms.csa, event.terms.initial_margin) if event.terms else state.terms
    terms.check(simulation.settings)
    if event.quotes:
        simulation, before = feed.scenario(event.quotes), [each.twin(each.portfolio.copy()) for each in live]
        calculate(before, simulation, to_allocate=False)

    added, pending = {each.id: each.product for each in event.add}, before[0].portfolio.pending
    after = _changed(before, terms, added, event.remove, simulation)
    if after[0].result is None:
        raise InvalidError(f"quotes: {after[0].obstacle}")
    for trade_id in added.keys() & after[0].portfolio.pending.keys():
        raise InvalidError(f"add: {trade_id} cannot be valued: {after[0].portfolio.pending[trade_id]}")

    first, last = _valuation(before), _valuation(after)
    new = [each for each in added if each in after[0].portfolio.fits]
    running = _running_leg(added, simulation.under(terms.look_back))
    shares, annuity = _shares(after, new, running, simulation) if new else (np.zeros(0), None)
    change = last.measures - first.measures
    named = {*added, *event.remove}
    left_out = {each: why for each, why in pending.items() if each not in named}
    return WhatIfResult(
        id=event.id,
        netting_set=name,
        as_of=feed.as_of,
        market_seq=feed.seq,
        market_id=feed.market_id,
        model=feed.model,
        live=by_measure(_valuation(live).measures) if event.quotes else None,
        before=by_measure(first.measures),
        after=by_measure(last.measures),
        change=by_measure(change),
        first=derivatives(_difference(last.first, first.first)),
        trades=[ProposedTrade(id=each, **by_measure(share)) for each, share in zip(new, shares, strict=False)],
        running_spread=None if annuity is None else _running_spread(change[_TOTAL], annuity),
        pending=listed(left_out),
        pending_count=len(left_out),
        warnings=list(omissions([each.result for each in after if each.result], simulation.timeline)),
    )


def _changed(
    before: Sequence[NettingSetState],
    terms: Terms,
    added: Mapping[str, Product],
    removed: Sequence[str],
    simulation: Simulation,
) -> list[NettingSetState]:
    """Calculated. Under a CSA or margin a trade's share depends on the others', so the copy must name them all."""
    whole = bool(terms.csa or terms.initial_margin or terms != before[0].terms)
    after = [before[0].twin(before[0].portfolio.changed(added, removed, whole=whole))]
    if terms.posted:
        after.append(NettingSetState(funds_margin=True).twin(before[-1].portfolio.changed(added, removed, whole=True)))
    for each in after:
        each.agree(terms)
    calculate(after, simulation, to_allocate=whole and bool(added))
    return after


def _valuation(states: Sequence[NettingSetState]) -> Valuation:
    return reduce(add, (each.result.valuation for each in states if each.result))


def _shares(
    after: Sequence[NettingSetState], new: list[str], running: list[Fit], simulation: Simulation
) -> tuple[Floats, Floats | None]:
    """The measures of the new trades, and of the running leg."""
    state = after[0]
    if state.result and state.result.ready_to_allocate:
        shares = np.sum([each.shares(new, simulation).measures for each in after], axis=0)
        return shares, state.shares_of(running, simulation).measures[0] if running else None
    shares = state.shares_of([*map(state.portfolio.fit_of, new), *running], simulation).measures
    return shares, shares[-1] if running else None


def ranked(results: Iterable[WhatIfResult]) -> list[WhatIfResult]:
    """Cheapest first: the one that leaves the bank's total adjustment highest."""
    ordered = sorted(results, key=lambda each: (-each.change["total"], each.netting_set))
    return [replace(each, rank=rank, of=len(ordered)) for rank, each in enumerate(ordered, start=1)]


def _difference(after: ByQuote, before: ByQuote) -> ByQuote:
    return {names: np.asarray(after.get(names, 0.0) - before.get(names, 0.0)) for names in {*after, *before}}


def _running_leg(added: Mapping[str, Product], simulation: Simulation) -> list[Fit]:
    """A spread of one on the periods and notionals of the new trades that have any, as a trade of its own."""
    market = simulation.market
    legs = [leg(market.settings.index_table) for each in added.values() if (leg := getattr(each, "running_leg", None))]
    try:
        claims = outstanding_claims(legs, market.today, {})
    except MissingError:
        return []
    if not claims:
        return []
    (now,) = fit_trades([claims], simulation.bases)
    earlier = fit_trades([claims], simulation.earlier.bases)[0] if simulation.earlier else None
    return [Fit(now.rows, earlier=earlier)]


def _running_spread(cost: float, annuity: np.ndarray) -> float | None:
    """The spread is owed by the same counterparty, so it is worth its value less its own adjustments."""
    worth = annuity[_NPV] + annuity[_TOTAL]
    return float(-cost / worth) + 0.0 if worth > 1e-9 else None  # On next to nothing, it could overflow.

"""Pre-trade prices: a netting set with some trades added or taken off, calculated on a copy."""

from collections.abc import Iterable, Mapping

import numpy as np
from msgspec.structs import replace

from handlers.events.inputs import WhatIf
from handlers.events.outputs import ProposedTrade, WhatIfResult
from handlers.market_feed import MarketFeed
from handlers.numbers import by_measure, derivatives
from model_state.errors import InvalidError, MissingError
from model_state.market.claims import outstanding_claims
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES
from model_state.netting_set import NettingSetState, calculate
from model_state.products import Product
from model_state.regression.fit import Fit, fit_trades
from model_state.simulation import Simulation

_NPV, _TOTAL = MEASURES.index("npv"), MEASURES.index("total")


def price(event: WhatIf, name: str, live: NettingSetState, feed: MarketFeed) -> WhatIfResult:
    """`live` is up to date. Raises `InvalidError` where a price would leave something out."""
    simulation, before = feed.simulation, live
    if simulation is None or live.result is None:
        raise InvalidError(f"netting_set: {name} cannot be valued yet: {live.obstacle or 'there is no market'}")
    for trade_id in event.remove:
        if trade_id not in live.portfolio.products:
            raise InvalidError(f"remove: {trade_id} is not in {name}")
    if event.quotes:
        simulation, before = feed.scenario(event.quotes), live.twin(live.portfolio.copy())
        calculate([before], simulation, to_allocate=False)

    added = {each.id: each.product for each in event.add}
    after = before.twin(before.portfolio.changed(added, event.remove))
    calculate([after], simulation, to_allocate=False)
    if before.result is None or after.result is None:
        raise InvalidError(f"quotes: {after.obstacle}")
    for trade_id, reason in after.portfolio.pending.items():
        raise InvalidError(f"add: {trade_id} cannot be valued: {reason}")

    fits, change = after.portfolio.fits, after.result.valuation.measures - before.result.valuation.measures
    new, running = [each for each in added if each in fits], _running_leg(added, simulation)
    shares = after.shares_of([*(fits[each] for each in new), *running], simulation).measures if new else np.zeros(0)
    return WhatIfResult(
        id=event.id,
        netting_set=name,
        as_of=feed.as_of,
        market_seq=feed.seq,
        market_id=feed.market_id,
        live=by_measure(live.result.valuation.measures) if event.quotes else None,
        before=by_measure(before.result.valuation.measures),
        after=by_measure(after.result.valuation.measures),
        change=by_measure(change),
        first=derivatives(_difference(after.result.valuation.first, before.result.valuation.first), ()),
        trades=[ProposedTrade(id=each, **by_measure(share)) for each, share in zip(new, shares, strict=False)],
        running_spread=_running_spread(change[_TOTAL], shares[-1]) if new and running else None,
        pending={each: why for each, why in before.portfolio.pending.items() if each not in (*added, *event.remove)},
    )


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
    return fit_trades([claims], simulation.bases) if claims else []


def _running_spread(cost: float, annuity: np.ndarray) -> float | None:
    """The spread is owed by the same counterparty, so it is worth its value less its own adjustments."""
    worth = annuity[_NPV] + annuity[_TOTAL]
    return float(-cost / worth) + 0.0 if worth > 0 else None

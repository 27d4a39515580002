"""What a calculation leaves with a netting set, and how the sets that need weights on the paths get theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from model_state.margin.funding import fund
from model_state.margin.tail import POSTED, Tail
from model_state.market.credit_curves import Credit
from model_state.measures.exposure import Exposure
from model_state.measures.options import Share
from model_state.measures.valuation import Valuation, settle
from model_state.measures.weighted import Weighted
from model_state.measures.weights import Weights
from model_state.measures.wrong_way import PathWeights
from model_state.netting.portfolio import Portfolio
from model_state.netting.terms import Terms
from model_state.numerics.arrays import Floats
from model_state.simulation import Simulation


class Sources(NamedTuple):
    """What a result is made from."""

    of_exposure: object
    terms: Terms
    counterparty: Credit
    bank: Credit | None


@dataclass(frozen=True)
class Result:
    sources: Sources
    exposure: Exposure | None  # A result for the margin has none.
    valuation: Valuation
    standard_errors: Floats  # [measure]
    ready_to_allocate: bool
    option_shares: Mapping[str, Share] = field(default_factory=dict)  # By trade, if ready to allocate.
    by_trade: tuple[Mapping[str, int], Valuation] | None = None  # Every trade's share, where no moments are kept.
    unshocked: Sequence[str] = ()  # The drivers that a margin depends on, and that no shock moves.


def weighted(portfolio: Portfolio, sources: Sources, exposure: Exposure, simulation: Simulation) -> Weighted:
    """It holds a dozen arrays on the paths, so it is not kept."""
    terms, timeline, dates = sources.terms, simulation.timeline, max(exposure.dates, 1)
    # With spikes, collateral outlasts the last payment.
    if simulation.earlier and 0 < exposure.dates < len(timeline.grid):
        dates = int(np.searchsorted(simulation.earlier.timeline.paid_by, timeline.grid[dates]))
    weights: Weights | PathWeights = Weights(timeline, [sources.counterparty], sources.bank)
    if terms.counterparty in simulation.settings.credit:
        parties, dependence = (sources.counterparty, sources.bank), simulation.dependence(terms.counterparty)
        weights = PathWeights(dependence, dates, timeline, *parties, simulation.numeraire(), simulation.device)
    return Weighted(portfolio.total, terms, weights, simulation, dates)


def weighted_result(
    portfolio: Portfolio, sources: Sources, exposure: Exposure, simulation: Simulation, to_allocate: bool
) -> Result:
    found, names = weighted(portfolio, sources, exposure, simulation), sorted(portfolio.fits) if to_allocate else []
    shares = found.allocate(list(map(portfolio.fit_of, names)) or [portfolio.total])
    whole = shares.summed()
    settle(whole.profile, np.array(found.today(whole.measures[0].real) if exposure.dates else 0.0))
    exposure, errors = replace(exposure, pfe=found.pfe()), found.standard_errors()
    return Result(sources, exposure, whole, errors, to_allocate, {}, _by_trade(names, shares), found.unshocked)


def margin_result(portfolio: Portfolio, sources: Sources, simulation: Simulation) -> Result:
    """Always by trade: finding the tail costs far more than sharing it out."""
    settings, names = simulation.settings, sorted(portfolio.fits)
    assert sources.terms.posted
    assert settings.shock_table
    tail = Tail(portfolio.total, sources.terms.posted, POSTED, settings.shock_table, simulation, settings.margin_paths)
    weights = Weights(simulation.timeline, [sources.counterparty], sources.bank)
    shares, errors = fund(tail, [portfolio.fits[name] for name in names], weights, simulation.device)
    return Result(sources, None, shares.summed(), errors, True, {}, _by_trade(names, shares), tail.unshocked)


def _by_trade(names: Sequence[str], shares: Valuation) -> tuple[Mapping[str, int], Valuation] | None:
    return ({name: row for row, name in enumerate(names)}, shares) if names else None

"""What a calculation leaves with a netting set, and how the sets that need weights on the paths get theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from model_state.margin.funding import fund
from model_state.margin.tail import POSTED, Tail
from model_state.market.credit_curves import Credit
from model_state.measures.exposure import Exposure
from model_state.measures.netted import Netted, Outline
from model_state.measures.options import Share
from model_state.measures.valuation import Valuation, settle
from model_state.measures.weighted import Independent, Weighted, WrongWay
from model_state.measures.weights import Weights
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

    def has_exposure_of(self, other: "Sources") -> bool:
        """Whether they differ in credit alone."""
        return self[:2] == other[:2]


@dataclass(frozen=True)
class Result:
    sources: Sources
    exposure: Exposure | Outline | None  # A result for the margin has none.
    valuation: Valuation
    standard_errors: Floats  # [measure]
    ready_to_allocate: bool
    option_shares: Mapping[str, Share] = field(default_factory=dict)  # By trade, if ready to allocate.
    by_trade: tuple[Mapping[str, int], Valuation] | None = None  # Every trade's share, where no moments are kept.
    unshocked: Sequence[str] = ()  # The drivers that a margin depends on, and that no shock moves.
    weighted: Independent | None = None  # Its moments, if they are all that an allocation or a credit tick needs.


def weighted(
    portfolio: Portfolio, sources: Sources, last: Result | None, simulation: Simulation, to_allocate: bool
) -> Weighted:
    """It goes on the paths only if the `last` result's moments have been overtaken."""
    terms = sources.terms
    if terms.counterparty in simulation.settings.credit:
        return WrongWay(
            Netted(portfolio.total, terms, simulation), terms, sources.counterparty, sources.bank, to_allocate
        )
    weights = Weights(simulation.timeline, [sources.counterparty], sources.bank)
    if (
        last
        and last.weighted
        and last.weighted.ready_to_allocate >= to_allocate
        and last.sources.has_exposure_of(sources)
    ):
        return last.weighted.reweighted(weights)
    return Independent(Netted(portfolio.total, terms, simulation), terms, weights, to_allocate)


def weighted_result(
    portfolio: Portfolio, sources: Sources, last: Result | None, simulation: Simulation, to_allocate: bool
) -> Result:
    found = weighted(portfolio, sources, last, simulation, to_allocate)
    names = sorted(portfolio.fits) if to_allocate else []
    shares = found.allocate(list(map(portfolio.fit_of, names)), simulation) if names else found.whole(portfolio.total)
    whole, outline, errors = shares.summed(), found.outline, found.standard_errors()
    settle(whole.profile, np.array(found.today(whole.measures[0].real) if outline.dates else 0.0))
    kept = found if isinstance(found, Independent) and found.is_off_the_paths else None
    return Result(sources, outline, whole, errors, to_allocate, {}, _by_trade(names, shares), found.unshocked, kept)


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

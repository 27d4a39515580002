"""A netting set's resident state, and the calculation that brings it up to date."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import TypeVar

from model_state.errors import InvalidError, MissingError
from model_state.measures.exposure import Exposure, exposures, ready_to_allocate
from model_state.measures.options import Share, holdings_of, option_shares, sided
from model_state.measures.valuation import Valuation, allocate, standard_errors, value_netting_sets
from model_state.measures.weights import Weights
from model_state.netting.portfolio import Portfolio, refresh
from model_state.netting.results import Result, Sources, margin_result, weighted, weighted_result
from model_state.netting.terms import Terms
from model_state.numerics.pausing import pause
from model_state.options.anchors import distance
from model_state.options.positions import Holdings
from model_state.regression.fit import Fit
from model_state.simulation import Simulation

Name = TypeVar("Name")
_SETS_A_BATCH = 40  # Bounds the memory of their options' values on the paths.


class NettingSetState:
    """Each stage is kept with what it was made from, so a calculation redoes only the stages that a change reaches."""

    def __init__(self, *, funds_margin: bool = False) -> None:
        """One that `funds_margin` gives MVA alone. Any other gives all but MVA."""
        self.portfolio, self.terms, self.funds_margin = Portfolio(), Terms(), funds_margin
        self.result: Result | None = None
        self.obstacle: str | None = None
        """Why there is no result."""
        self._checked: tuple[object, Sources | str] = None, ""

    def agree(self, terms: Terms) -> None:
        self.terms = terms
        self.portfolio.look_back(None if self.funds_margin else terms.look_back)

    def needs_weights(self, simulation: Simulation) -> bool:
        """Whether its exposure is more than the positive part of its value; see `Weighted`."""
        return bool(self.terms.csa or self.terms.received) or self.terms.counterparty in simulation.settings.credit

    def twin(self, portfolio: Portfolio | None = None) -> "NettingSetState":
        """The same terms, to calculate without touching this one."""
        twin = copy(self)
        twin.portfolio, twin.result = portfolio or self.portfolio, None
        return twin

    def is_fresh(self, simulation: Simulation) -> bool:
        """Whether a calculation would change nothing."""
        simulation = simulation.under(self.portfolio.period)
        made_from = self.result.sources if self.result else self.obstacle
        return self.portfolio.is_fresh(simulation) and made_from == self._sources(simulation)

    def shares(self, trades: Sequence[str], simulation: Simulation) -> Valuation:
        """The allocation of some trades. Unless the result is ready to allocate, calibrated vega is left out."""
        return self.shares_of(list(map(self.portfolio.fit_of, trades)), simulation, trades)

    def shares_of(self, fits: Sequence[Fit], simulation: Simulation, trades: Sequence[str] = ()) -> Valuation:
        """The same for any `fits` on dates and bands that the set holds. `trades` names those that are its own."""
        result, simulation = self.result, simulation.under(self.portfolio.period)
        assert result
        if result.by_trade and trades:
            return result.by_trade[1].rows([result.by_trade[0][name] for name in trades])
        if not isinstance(result.exposure, Exposure):
            return weighted(self.portfolio, result.sources, result, simulation, to_allocate=False).value(
                fits, simulation
            )
        weights = Weights(simulation.timeline, [result.sources.counterparty], result.sources.bank)
        if result.ready_to_allocate and trades:
            options = [result.option_shares.get(name) for name in trades]
        else:
            held = {row: holdings_of(fit.options, simulation) for row, fit in enumerate(fits) if fit.options}
            (found,) = _option_shares([held], [result.exposure], weights, simulation)
            options = [found.get(row) for row in range(len(fits))]
        return allocate(result.exposure, weights, fits, [[share] if share else [] for share in options])

    def fit_error(self, simulation: Simulation, fit: Fit | None = None) -> float:
        """How far out today's value of the set, or of one trade, can be at the fitted region's edge."""
        fit, simulation = fit or self.portfolio.total, simulation.under(self.portfolio.period)
        linear = [row.error * simulation.priced(band).spot_rate for band, row in fit.rows.items()]
        return float(sum(linear) + sum([option.error for option in fit.options]))

    def fit_distance(self, simulation: Simulation) -> float:
        """How far the market is from where the trades were fitted. The edge is at 1."""
        anchors = {key: anchor for each in self.portfolio.positions for key, anchor in each.underlyings.anchors.items()}
        distances = [distance(key, anchor, key.on(simulation.market)) for key, anchor in anchors.items()]
        return max([0.0, *distances, *(simulation.distance(band.currency) for band in self.portfolio.totals)])

    def _sources(self, simulation: Simulation) -> Sources | str:
        """Or what is lacking."""
        key = simulation.stamp, self.portfolio, self.portfolio.revision, self.terms
        if self.portfolio.earlier or key != self._checked[0]:
            self._checked = key, self._find_sources(simulation)
        return self._checked[1]

    def _find_sources(self, simulation: Simulation) -> Sources | str:
        market, bank = simulation.market, simulation.settings.bank
        terms, portfolio = self.terms, self.portfolio
        if terms.counterparty is None:
            return "its netting set has not been defined: send a netting_set event"
        if self.funds_margin and not terms.posted:
            return "the bank posts no margin"
        if portfolio.earlier and (unfitted := portfolio.earlier.pending.keys() - portfolio.pending.keys()):
            return f"{min(unfitted)}: {portfolio.earlier.pending[min(unfitted)]}"
        try:
            terms.check(simulation.settings)  # The model file may have changed since they were stored.
            credit = market.credit(terms.counterparty), market.credit(bank) if bank else None
            numeraire = simulation.numeraire()
        except (InvalidError, MissingError) as error:
            return str(error)
        options = [each.underlyings.on(market) for each in portfolio.positions]
        of_exposure = portfolio.revision, numeraire, options, *map(simulation.priced, portfolio.totals)
        return Sources(of_exposure, terms, *credit)


def prepare_credit(netting_sets: Iterable[NettingSetState], simulation: Simulation) -> None:
    names = [simulation.settings.bank, *(each.terms.counterparty for each in netting_sets)]
    simulation.market.prepare_credit(filter(None, names))


def calculate(netting_sets: Sequence[NettingSetState], simulation: Simulation, *, to_allocate: bool) -> None:
    """Leaves each set with a `result` for its fitted trades, or an `obstacle`. Sets do not affect each other."""
    prepare_credit(netting_sets, simulation)
    for period in dict.fromkeys(each.portfolio.period for each in netting_sets):
        alike = [each for each in netting_sets if each.portfolio.period == period]
        _calculate(alike, simulation.under(period), to_allocate)


def _calculate(netting_sets: Sequence[NettingSetState], simulation: Simulation, to_allocate: bool) -> None:
    refresh([each.portfolio for each in netting_sets], simulation)
    due = []
    for each in netting_sets:
        sources, last = each._sources(simulation), each.result
        if isinstance(sources, str):
            each.result, each.obstacle = None, sources
        elif last and last.sources == sources and last.ready_to_allocate >= to_allocate:
            continue
        elif each.funds_margin:
            pause()
            each.result = margin_result(each.portfolio, sources, simulation)
        elif each.needs_weights(simulation):
            each.result = weighted_result(each.portfolio, sources, last, simulation, to_allocate)
        else:
            due.append((each, sources))
    for first in range(0, len(due), _SETS_A_BATCH):
        batch = dict(due[first : first + _SETS_A_BATCH])
        _value(batch, _exposures(batch, simulation), simulation, to_allocate)


def _exposures(batch: Mapping[NettingSetState, Sources], simulation: Simulation) -> dict[NettingSetState, Exposure]:
    """Only the sets whose own has been overtaken go on the paths."""
    last = {each: found for each in batch if each.result and isinstance(found := each.result.exposure, Exposure)}
    kept = {each: last[each] for each in last if each.result and each.result.sources.has_exposure_of(batch[each])}
    if on_paths := [each for each in batch if each not in kept]:
        totals = [{band: total.row for band, total in each.portfolio.totals.items()} for each in on_paths]
        options = [[(own, simulation.scene(own.underlyings)) for own in each.portfolio.positions] for each in on_paths]
        kept |= zip(on_paths, exposures(totals, options, list(map(last.get, on_paths)), simulation), strict=True)
    return kept


def _value(
    batch: Mapping[NettingSetState, Sources],
    exposure: Mapping[NettingSetState, Exposure],
    simulation: Simulation,
    to_allocate: bool,
) -> None:
    ordered = [exposure[each] for each in batch]
    ordered = ready_to_allocate(ordered) if to_allocate else ordered
    sources = list(batch.values())
    weights = Weights(simulation.timeline, [each.counterparty for each in sources], sources[0].bank)
    held: list[dict[str, Holdings]] = [{"": found.options} if found.options else {} for found in ordered]
    if to_allocate:  # The set's numbers are then the sum of its trades', to the last digit.
        held = [
            {name: holdings_of(fits, simulation) for name, fits in sorted(each.portfolio.options.items()) if fits}
            for each in batch
        ]
    shares = _option_shares(held, ordered, weights, simulation)
    valuations = value_netting_sets(ordered, weights, [list(each.values()) for each in shares])
    errors = standard_errors([each.blocks for each in ordered], weights)
    for place, each in enumerate(batch):
        each.result = Result(
            sources[place], ordered[place], valuations[place], errors[place], to_allocate, shares[place]
        )


def _option_shares(
    held: Sequence[Mapping[Name, Holdings]], exposures: Sequence[Exposure], weights: Weights, simulation: Simulation
) -> list[dict[Name, Share]]:
    """For each netting set, the share of each named part of its options."""
    seeds = []
    for parts, exposure, own in zip(held, exposures, weights.values, strict=True):
        seeds += [sided(exposure.owed, own)] * len(parts) if parts else []
    shares = iter(option_shares([each for parts in held for each in parts.values()], seeds, simulation))
    return [{name: next(shares) for name in parts} for parts in held]

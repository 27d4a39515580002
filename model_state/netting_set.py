"""A netting set's resident state, and the calculation that brings it up to date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats
from model_state.errors import InvalidError, MissingError
from model_state.market.credit_curves import Credit
from model_state.measures.exposure import Exposure, exposures
from model_state.measures.options import Share, positions, seeds_of, share_of
from model_state.measures.valuation import Valuation, standard_errors, value_netting_sets
from model_state.measures.weights import Weights
from model_state.options.anchors import distance
from model_state.portfolio import Portfolio, refresh
from model_state.regression.fit import Fit
from model_state.simulation import Simulation

_SETS_A_BATCH = 16  # More would push their values on the paths out of the cache.


@dataclass(frozen=True)
class Result:
    exposure: Exposure
    counterparty: Credit
    bank: Credit | None
    valuation: Valuation
    standard_errors: Floats  # [measure]
    option_shares: Mapping[str, Share] | None  # By trade, if the result is ready to allocate.


class NettingSetState:
    """Each stage is kept with what it was made from, so a calculation redoes only the stages that a change reaches."""

    def __init__(self) -> None:
        self.portfolio = Portfolio()
        self.counterparty: str | None = None
        self.result: Result | None = None
        self.obstacle: str | None = None
        """Why there is no result."""
        self._exposure_from: object = None
        self._result_from: object = None

    def is_fresh(self, simulation: Simulation) -> bool:
        """Whether a calculation would change nothing."""
        return self.portfolio.is_fresh(simulation) and self._result_from == self._sources(simulation)

    def fit_error(self, simulation: Simulation, fit: Fit | None = None) -> float:
        """How far out today's value of the set, or of one trade, can be at the fitted region's edge."""
        rows = (fit or self.portfolio.total).rows.items()
        linear = sum(row.error * np.exp(simulation.priced(band).spot.values[0]) for band, row in rows)
        options = [fit.options] if fit else self.portfolio.options.values()
        return float(linear + sum(option.error for each in options for option in each))

    def fit_distance(self, simulation: Simulation) -> float:
        """How far the market is from where the trades were fitted. The edge is at 1."""
        anchors = {key: anchor for each in self.portfolio.positions for key, anchor in each.underlyings.anchors.items()}
        distances = [distance(key, anchor, key.on(simulation.market)) for key, anchor in anchors.items()]
        return max([0.0, *distances, *(simulation.distance(band.currency) for band in self.portfolio.totals)])

    def _option_shares(
        self, exposure: Exposure, weights: Floats, simulation: Simulation, by_trade: bool
    ) -> dict[str, Share]:
        """One share for all the options, which sums their coefficients first; or one for each trade."""
        if not exposure.options:
            return {}
        seeds, held = seeds_of(exposure.owed, weights, simulation.device), {"": exposure.options}
        if by_trade:
            held = {
                name: [(each, simulation.scene(each.underlyings)) for each in positions(fits)]
                for name, fits in sorted(self.portfolio.options.items())
            }
        return {name: share_of(each, exposure.owed, seeds, weights.shape[1]) for name, each in held.items()}

    def _sources(self, simulation: Simulation) -> tuple[object, tuple[Credit, Credit | None]] | str:
        """What the exposure is made from and the two parties' credit; or what is lacking."""
        market, bank = simulation.market, simulation.settings.bank
        if self.counterparty is None:
            return "its netting set has not been defined: send a netting_set event"
        try:
            credit = market.credit(self.counterparty), market.credit(bank) if bank else None
            numeraire = simulation.numeraire()
        except (InvalidError, MissingError) as error:
            return str(error)
        options = [each.underlyings.on(market) for each in self.portfolio.positions]
        return (self.portfolio.revision, numeraire, options, *map(simulation.priced, self.portfolio.totals)), credit


def prepare_credit(netting_sets: Iterable[NettingSetState], simulation: Simulation) -> None:
    names = [simulation.settings.bank, *(each.counterparty for each in netting_sets)]
    simulation.market.prepare_credit(filter(None, names))


def calculate(netting_sets: Sequence[NettingSetState], simulation: Simulation, *, to_allocate: bool) -> None:
    """Leaves each set with a `result` for its fitted trades, or an `obstacle`. Sets do not affect each other."""
    refresh([each.portfolio for each in netting_sets], simulation)
    prepare_credit(netting_sets, simulation)
    for first in range(0, len(netting_sets), _SETS_A_BATCH):
        _calculate_batch(netting_sets[first : first + _SETS_A_BATCH], simulation, to_allocate)


def _calculate_batch(batch: Sequence[NettingSetState], simulation: Simulation, to_allocate: bool) -> None:
    due = {}
    for each in batch:
        sources = each._sources(simulation)
        if isinstance(sources, str):
            each.result, each.obstacle, each._exposure_from, each._result_from = None, sources, None, sources
        else:
            due[each] = sources

    exposure = {each: each.result.exposure for each in due if each.result and each._exposure_from == due[each][0]}
    if on_paths := [each for each in due if each not in exposure]:
        totals = [
            {simulation.priced(band): row for band, row in each.portfolio.total.rows.items()} for each in on_paths
        ]
        numeraire, quantile = simulation.numeraire(), simulation.settings.pfe_quantile
        options = [[(own, simulation.scene(own.underlyings)) for own in each.portfolio.positions] for each in on_paths]
        found = exposures(totals, options, numeraire.on_paths, numeraire.discount, quantile, simulation.device)
        exposure |= zip(on_paths, found, strict=True)
    if to_allocate:
        exposure = {each: found.ready_to_allocate() for each, found in exposure.items()}

    for each in batch:
        last = each.result if each.result and (each.result.option_shares is not None or not to_allocate) else None
        if last and last.exposure is exposure[each] and each._result_from == due[each]:
            del due[each]
    if due:
        parties, ordered = [credit for _, credit in due.values()], [exposure[each] for each in due]
        weights = Weights(simulation.timeline, [counterparty for counterparty, _ in parties], parties[0][1])
        shares = [
            each._option_shares(exposure[each], own, simulation, to_allocate)
            for each, own in zip(due, weights.values, strict=True)
        ]
        valuations = value_netting_sets(ordered, weights, [list(each.values()) for each in shares])
        for each, valuation, errors, own in zip(
            due, valuations, standard_errors(ordered, weights), shares, strict=True
        ):
            by_trade = own if to_allocate or not own else None
            each.result, each.obstacle = Result(exposure[each], *due[each][1], valuation, errors, by_trade), None
            each._exposure_from, each._result_from = due[each][0], due[each]

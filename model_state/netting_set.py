"""A netting set's resident state, and the calculation that brings it up to date."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from model_state.arrays import Floats
from model_state.errors import InvalidError, MissingError
from model_state.market.credit_curves import Credit
from model_state.measures.exposure import Exposure, exposures
from model_state.measures.valuation import Valuation, standard_errors, value_netting_sets
from model_state.measures.weights import Weights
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
        return float(sum(row.error * np.exp(simulation.priced(band).spot.values[0]) for band, row in rows))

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
        return (self.portfolio.revision, numeraire, *map(simulation.priced, self.portfolio.totals)), credit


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
        found = exposures(totals, numeraire.on_paths, numeraire.discount, quantile, simulation.device)
        exposure |= zip(on_paths, found, strict=True)
    if to_allocate:
        exposure = {each: found.ready_to_allocate() for each, found in exposure.items()}

    for each in batch:
        if each.result and each.result.exposure is exposure[each] and each._result_from == due[each]:
            del due[each]
    if due:
        parties, ordered = [credit for _, credit in due.values()], [exposure[each] for each in due]
        weights = Weights(simulation.timeline, [counterparty for counterparty, _ in parties], parties[0][1])
        valued = zip(due, value_netting_sets(ordered, weights), standard_errors(ordered, weights), strict=True)
        for each, valuation, errors in valued:
            each.result, each.obstacle = Result(exposure[each], *due[each][1], valuation, errors), None
            each._exposure_from, each._result_from = due[each][0], due[each]

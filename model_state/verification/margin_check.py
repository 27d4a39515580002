"""The engine's initial margin beside full revaluation's, and the engine's own under bumped quotes."""

from typing import NamedTuple

from model_state.devices.device import Device
from model_state.margin.shocks import Shocks
from model_state.margin.tail import POSTED, RECEIVED, Tail
from model_state.market.market import Market
from model_state.netting.state import NettingSetState
from model_state.numerics.arrays import Floats
from model_state.settings import ModelSettings
from model_state.simulation import Simulation
from model_state.verification.full_margin import Sample, full_margin, sample_of
from model_state.verification.revaluation import Revaluation


class Margins(NamedTuple):
    """Each is [date, path], deflated, and zero off the sample's dates."""

    sample: Sample
    engine: Floats
    full: Floats


def margins(state: NettingSetState, simulation: Simulation, seconds: float) -> Margins:
    """What is posted, for a state that funds it; and otherwise what is received."""
    settings, simulation, terms = (
        simulation.settings,
        simulation.under(state.portfolio.period),
        state.terms.initial_margin,
    )
    assert terms
    sample = sample_of(Revaluation(simulation, state.portfolio), terms, settings, _paths(state, settings), seconds)
    found = _engines(state, simulation, sample.shocks, sample.paths)
    engine = 0 * found
    engine[sample.dates] = found[sample.dates]
    revaluation = Revaluation(simulation, state.portfolio, sample.paths)
    return Margins(sample, engine, full_margin(revaluation, simulation.market, terms, _side(state), sample))


def engines_margin(state: NettingSetState, simulation: Simulation, market: Market) -> Floats:
    """[date, path], on a market that needs no refit. It is in double precision, to bear a tiny bump."""
    settings, simulation = simulation.settings, simulation.under(state.portfolio.period)
    assert settings.shock_table
    scenario = simulation.scenario(market, simulation.regions, simulation.anchors).tangent("double", {}, Device())
    return _engines(state, scenario, settings.shock_table, _paths(state, settings))


def _side(state: NettingSetState) -> int:
    return POSTED if state.funds_margin else RECEIVED


def _paths(state: NettingSetState, settings: ModelSettings) -> int:
    return settings.margin_paths if state.funds_margin else settings.paths


def _engines(state: NettingSetState, simulation: Simulation, shocks: Shocks, paths: int) -> Floats:
    assert state.terms.initial_margin
    tail = Tail(state.portfolio.total, state.terms.initial_margin, _side(state), shocks, simulation, paths)
    return simulation.device.download(tail.on_paths).astype(float)

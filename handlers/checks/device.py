"""A device against the CPU, on a small invented book that reaches every kernel."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from handlers.events import inputs
from handlers.market.feed import MarketFeed
from handlers.settings.model_file import parse_model
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.margin.shocks import Shocks
from model_state.netting.state import NettingSetState, calculate
from model_state.netting.terms import Csa, InitialMargin, Terms
from model_state.numerics.arrays import Floats
from model_state.products import Product
from model_state.simulation import Simulation

TOLERANCE = 1e-3
"""Of the largest number of a kind. Rounding is far less, but can put a path on the other side of zero on some date."""

_MODEL = 'bank = "BANK"\npaths = 512\ngrid = "6M"\nhorizon = "5Y"\n[credit.LINKED]\nvolatility = 0.3\n'
_QUOTES = {
    **{f"SWAP/EUR-ESTR/{years}Y": 0.02 + years / 1000 for years in (1, 3, 6)},
    **{f"SWAP/USD-SOFR/{years}Y": 0.04 - years / 1000 for years in (1, 6)},
    **{f"CDS/{name}/5Y": 0.01 for name in ("BANK", "CLIENT", "LINKED")},
    **{f"SWAPTION/{name}": 0.007 for name in ("EUR/1Y/4Y", "EUR/3Y/2Y", "USD/2Y/3Y")},
    "FX/EURUSD": 1.17,
    "FXVOL/EURUSD/2Y": 0.08,
}
_DATES = {"start": "2028-01-12", "end": "2031-01-12"}
_SWAP = {"kind": "swap", "index": "EUR-ESTR", "notional": 1e7, "side": "pay_fixed", "fixed_rate": 0.026} | _DATES
_DOLLARS = _SWAP | {"index": "USD-SOFR", "side": "receive_fixed", "fixed_rate": 0.034}
_RIGHT = {"exercise_dates": ["2028-01-10", "2029-01-10"], "settlement": "physical", "underlying": _SWAP}
_BERMUDAN = {"kind": "swaption", "position": "short"} | _RIGHT
_SETS: dict[str, tuple[Terms, list[Any]]] = {
    "linear": (Terms("CLIENT"), [_SWAP, _DOLLARS]),
    "options": (Terms("CLIENT"), [_BERMUDAN, _DOLLARS]),
    "CSA": (Terms("CLIENT", Csa(threshold_receive=1e5, threshold_pay=1e5)), [_SWAP]),
    "wrong-way": (Terms("LINKED"), [_SWAP]),
    "margin": (Terms("CLIENT", None, InitialMargin(confidence=0.75)), [_BERMUDAN]),
}


def disagreements(device: Device) -> list[str]:
    """What differs from the CPU's, and by how much."""
    expected, found = dict(_numbers(CPU)), []
    for name, numbers in _numbers(device):
        error, size = np.abs(numbers - expected[name]).max(), np.abs(expected[name]).max()
        if not error <= TOLERANCE * size:
            found.append(f"{name} by {error:.3g} in {size:.3g}")
    return found


def _numbers(device: Device) -> Iterator[tuple[str, Floats]]:
    states = {name: _netting_set(*each) for name, each in _SETS.items()}
    calculate(list(states.values()), _simulation(device), to_allocate=False)
    for name, state in states.items():
        assert state.result, state.obstacle
        assert not state.portfolio.pending, state.portfolio.pending
        valuation = state.result.valuation
        yield f"the {name} set's value", valuation.measures[:1]
        yield f"the {name} set's adjustments", valuation.measures[1:]
        yield f"the {name} set's exposure", valuation.profile
        if state.result.exposure:
            yield f"the {name} set's PFE", state.result.exposure.pfe
        for quotes, block in valuation.first.items():
            yield f"the {name} set's sensitivities to {quotes[0].rpartition('/')[0]}", block[1:]
    losses = np.random.default_rng(0).normal(size=(8, 300)).round(1).astype(device.real)  # With ties.
    yield "the tail of initial margin", device.download(device.worst(device.upload(losses), 7))


def _simulation(device: Device) -> Simulation:
    settings, moves = parse_model(_MODEL), np.linspace(-1e-3, 1e-3, 8)[:, None]
    settings.load_shocks(Shocks(moves, {"rates.EUR": slice(0, 1)}, {"rates.EUR": np.ones(1)}))
    feed = MarketFeed(settings, device)
    refusals = feed.apply(msgspec.convert({"as_of": "2026-12-18", "quotes": _QUOTES}, inputs.Market), b"")
    assert not refusals, refusals
    assert feed.simulation
    return feed.simulation


def _netting_set(terms: Terms, products: list[Any]) -> NettingSetState:
    state = NettingSetState(funds_margin=bool(terms.posted))
    state.agree(terms)
    for number, product in enumerate(products):
        state.portfolio.put(str(number), msgspec.convert(product, Product))
    return state

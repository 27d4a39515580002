"""Second derivatives: the derivative of the first-order calculation in the direction of each chosen name."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from model_state.devices.tangent import Tangent
from model_state.market.market import Market
from model_state.market.parameters import ByQuote
from model_state.market.quotes import Group, Quote, Quotes
from model_state.measures.valuation import MEASURES
from model_state.netting.state import NettingSetState, calculate
from model_state.numerics.arrays import Floats
from model_state.simulation import Simulation

_STEP = 1e-10  # Imaginary.


class SecondOrder(NamedTuple):
    names: list[str]
    total: Floats  # [measure, name, name]
    by_trade: dict[str, Floats]


def covers(name: str, quote: str) -> bool:
    return quote == name or quote.startswith(name + "/")


def second_orders(netting_sets: Sequence[NettingSetState], simulation: Simulation) -> list[SecondOrder]:
    """For sets that have just been calculated. A name that matches no quote is left out."""
    directions = dict(_directions(simulation.market))
    names, trades = list(directions), [sorted(each.portfolio.fits) if each.result else [] for each in netting_sets]
    is_credit = np.array([all(group.family == "credit" for group in moved) for moved in directions.values()], float)
    found = [np.zeros((len(own), len(MEASURES), len(names), len(names))) for own in trades]
    for row, (name, moved) in enumerate(directions.items()):
        reached = [place for place, each in enumerate(netting_sets) if trades[place] and _reaches(name, each)]
        copies = [netting_sets[place].twin() for place in reached]
        calculate(
            copies, tangent := simulation.tangent(name, moved, Tangent(blurs=not is_credit[row])), to_allocate=True
        )
        for place, copy in zip(reached, copies, strict=True):
            first = copy.shares(trades[place], tangent).first
            found[place][:, :, row] = sum(
                (
                    block.imag / _STEP @ [[covers(each, quote) for each in names] for quote in quotes]
                    for quotes, block in first.items()
                ),
                np.zeros(len(names)),
            )

    # The two orders of differentiation agree but for the kernel. A move in credit needs none, so it is preferred.
    trust = (1 + is_credit[:, None] - is_credit) / 2
    symmetric = [trust * each + (trust * each).swapaxes(-1, -2) for each in found]
    return [
        SecondOrder(names, each.sum(axis=0), dict(zip(own, each, strict=True)))
        for own, each in zip(trades, symmetric, strict=True)
    ]


def _reaches(name: str, netting_set: NettingSetState) -> bool:
    first: ByQuote = netting_set.result.valuation.first if netting_set.result else {}
    return any(covers(name, quote) for quotes in first for quote in quotes)


def _directions(market: Market) -> Iterator[tuple[str, dict[Group, Quotes]]]:
    step: Any = _STEP * 1j
    for name in market.settings.second_order:
        moved: dict[Group, Quotes] = {}
        for group, quotes in market.quotes.items():
            if own := {
                slot: Quote(quote, value + step) for slot, (quote, value) in quotes.items() if covers(name, quote)
            }:
                moved[group] = own
        if moved:
            yield name, moved

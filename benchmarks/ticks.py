"""What a tick costs on the swaps book under CSAs, with calibrated volatilities, or when only credit moves."""

import re
from dataclasses import replace
from itertools import product

from rich.console import Console

from benchmarks.findings import Finding, Options
from benchmarks.report import relative_costs, tick_table
from benchmarks.swaps import swaps_book
from benchmarks.timing import WARM_UP_EVENTS, Opening, time_in_turn
from handlers.sample_book import Event

_CSA = {"threshold_receive": 1e6, "threshold_pay": 1e6, "mpor_days": 14}
_VOLATILITIES = {
    **{f"SWAPTION/{name}/{years}Y/10Y": 0.007 for name, years in product(("EUR", "USD"), (1, 2, 3, 5, 7, 10, 15, 20))},
    **{f"FXVOL/EURUSD/{years}Y": 0.09 for years in (1, 2, 5)},
}


def run_ticks(console: Console, options: Options) -> list[Finding]:
    plain = Opening.of(swaps_book(options.seed), ticks=WARM_UP_EVENTS + options.for_options().events)
    costs = relative_costs(time_in_turn(variations(plain)), target=None)
    console.print(tick_table(costs))
    return [row.finding("times a plain tick") for row in costs[1:]]


def variations(plain: Opening) -> dict[str, Opening]:
    return {
        "rates": plain,
        "rates, calibrated": _calibrated(plain),
        "rates, under CSAs": _under_csas(plain),
        "rates, calibrated, under CSAs": _calibrated(_under_csas(plain)),
        "the bank's credit": _in_credit(plain),
        "the bank's credit, under CSAs": _in_credit(_under_csas(plain)),
    }


def _under_csas(opening: Opening) -> Opening:
    events = [each | {"csa": _CSA} if each["type"] == "netting_set" else each for each in opening.events]
    return replace(opening, events=events)


def _calibrated(opening: Opening) -> Opening:
    model = re.sub(r"(?m)^volatility = .*$", "", opening.model_toml)
    return replace(opening, model_toml=model, events=[*opening.events, _tick(_VOLATILITIES)])


def _in_credit(opening: Opening) -> Opening:
    spread = opening.events[0]["quotes"]["CDS/BANK/5Y"]
    steps = range(1, len(opening.ticks) + 1)
    return replace(opening, ticks=[_tick({"CDS/BANK/5Y": spread + step * 1e-7}) for step in steps])


def _tick(quotes: dict[str, float]) -> Event:
    return {"type": "market", "quotes": quotes}

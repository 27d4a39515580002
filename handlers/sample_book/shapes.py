"""The kinds of book that can be generated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from random import Random
from typing import Any

Product = dict[str, Any]

NOTIONALS = (5e6, 10e6, 10e6, 25e6, 50e6)


def pick(frequencies: Mapping[str, float], random: Random) -> str:
    return random.choices(list(frequencies), list(frequencies.values()))[0]


@dataclass(frozen=True, kw_only=True)
class Shape:
    """What a generated book holds and how its market moves. Each mapping gives relative frequencies."""

    model_toml: str
    products: Mapping[str, float]
    swap_indices: Mapping[str, float]
    swap_starts: Mapping[str, float]  # "seasoned", "spot" or "forward"
    oldest_days: int  # no seasoned trade started longer ago
    quotes_basis_and_volatility: bool
    ticks_every_rate: bool  # otherwise a tick moves a few curves of any kind
    cap_indices: Mapping[str, float] | None = None  # by default, those of the swaps
    equities: tuple[str, ...] = ()
    premium_share: float = 0.0  # of the options, whose premium is still to be paid

    @property
    def currencies(self) -> list[str]:
        return list(dict.fromkeys(index[:3] for index in self.swap_indices))


DEMO = Shape(
    model_toml="""\
base_currency = "EUR"
bank = "BANK"
paths = 1024
seed = 1
grid = "3M"
horizon = "30Y"

[rates.EUR]
mean_reversion = 0.03

[rates.USD]
mean_reversion = 0.03

[rates.GBP]
mean_reversion = 0.03

[equity.SAMPLE-EU]
currency = "EUR"

[equity.SAMPLE-US]
currency = "USD"

[correlations]
"rates.EUR,rates.USD" = 0.55
"rates.EUR,rates.GBP" = 0.6
"rates.USD,rates.GBP" = 0.6
"rates.USD,fx.USD" = 0.15
"rates.GBP,fx.GBP" = 0.1
"fx.USD,fx.GBP" = 0.35
"equity.SAMPLE-EU,equity.SAMPLE-US" = 0.7
""",
    products={
        "swap": 66,
        "xccy_swap": 9,
        "fx_forward": 12,
        "equity_forward": 2,
        "european_swaption": 3,
        "bermudan_swaption": 1.5,
        "cap_floor": 2,
        "fx_option": 2.5,
        "equity_option": 2,
    },
    swap_indices={"EUR-ESTR": 20, "EUR-EURIBOR-6M": 30, "USD-SOFR": 35, "GBP-SONIA": 15},
    swap_starts={"seasoned": 50, "spot": 35, "forward": 15},
    oldest_days=720,
    quotes_basis_and_volatility=True,
    ticks_every_rate=False,
    equities=("SAMPLE-EU", "SAMPLE-US"),
    premium_share=0.5,
)

# Running swaps under fixed volatilities: work that another engine can be given in exactly the same terms.
BENCHMARK = Shape(
    model_toml="""\
base_currency = "EUR"
bank = "BANK"
paths = 1024
seed = 1
grid = "3M"
horizon = "30Y"

[rates.EUR]
mean_reversion = 0.03
volatility = 0.0075

[rates.USD]
mean_reversion = 0.03
volatility = 0.01

[fx.USD]
volatility = 0.075

[correlations]
"rates.EUR,rates.USD" = 0.55
"rates.USD,fx.USD" = 0.15
""",
    products={"swap": 100},
    swap_indices={"EUR-ESTR": 15, "EUR-EURIBOR-6M": 40, "USD-SOFR": 45},
    swap_starts={"seasoned": 100},
    oldest_days=180,
    quotes_basis_and_volatility=False,
    ticks_every_rate=True,
)

# The bank cannot default here, so that CVA is the one-sided measure that ORE reports.
OPTIONS_BENCHMARK = replace(
    BENCHMARK,
    model_toml=BENCHMARK.model_toml.replace('bank = "BANK"\n', "").replace("paths = 1024", "paths = 2048"),
    products={"european_swaption": 30, "bermudan_swaption": 15, "cap_floor": 20, "fx_option": 20, "swap": 15},
    cap_indices={"EUR-EURIBOR-6M": 100},  # ORE builds an overnight cap only from a cap volatility surface
)

# A bank's linear book, in three currencies.
BANK = replace(
    BENCHMARK,
    model_toml=BENCHMARK.model_toml.replace("paths = 1024", "paths = 2048").replace(
        "[correlations]\n",
        """\
[rates.GBP]
mean_reversion = 0.03
volatility = 0.0095

[fx.GBP]
volatility = 0.065

[correlations]
"rates.EUR,rates.GBP" = 0.6
"rates.USD,rates.GBP" = 0.6
"fx.USD,fx.GBP" = 0.35
""",
    ),
    products={"swap": 76, "xccy_swap": 10, "fx_forward": 14},
    swap_indices=DEMO.swap_indices,
    swap_starts=DEMO.swap_starts,
    oldest_days=DEMO.oldest_days,
)

BANK_WITH_OPTIONS = replace(
    BANK,
    products={
        **{kind: 0.9 * share for kind, share in BANK.products.items()},
        "european_swaption": 3.5,
        "bermudan_swaption": 1.5,
        "cap_floor": 2.5,
        "fx_option": 2.5,
    },
)

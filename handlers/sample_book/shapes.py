"""The kinds of book that can be generated."""

from collections.abc import Mapping
from dataclasses import dataclass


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

    @property
    def currencies(self) -> list[str]:
        return list(dict.fromkeys(index[:3] for index in self.swap_indices))


DEMO = Shape(
    model_toml="""\
base_currency = "EUR"
bank = "BANK"
paths = 2048
seed = 1
horizon = "30Y"

[rates.EUR]
mean_reversion = 0.03

[rates.USD]
mean_reversion = 0.03

[rates.GBP]
mean_reversion = 0.03

[correlations]
"rates.EUR,rates.USD" = 0.55
"rates.EUR,rates.GBP" = 0.6
"rates.USD,rates.GBP" = 0.6
"rates.USD,fx.USD" = 0.15
"rates.GBP,fx.GBP" = 0.1
"fx.USD,fx.GBP" = 0.35
""",
    products={"swap": 75, "xccy_swap": 10, "fx_forward": 15},
    swap_indices={"EUR-ESTR": 20, "EUR-EURIBOR-6M": 30, "USD-SOFR": 35, "GBP-SONIA": 15},
    swap_starts={"seasoned": 50, "spot": 35, "forward": 15},
    oldest_days=720,
    quotes_basis_and_volatility=True,
    ticks_every_rate=False,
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

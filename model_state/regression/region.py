"""The markets in which one currency's fits hold, and the rule for fitting again."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, inf, log2

from model_state.conventions.dates import Day
from model_state.errors import InvalidError, MissingError
from model_state.market.market import Market
from model_state.market.parameters import Curve, curve_moves
from model_state.market.rate_curves import DISCOUNT

FORWARD_RANGE = 0.02
"""How far any forward rate may move, either way."""

_LOWEST_CEILING, _HEADROOM = 0.0125, 1.2


@dataclass(frozen=True, eq=False)
class Region:
    """A box around the market that the fits were made on. FX spots and credit have no limits: they only rescale."""

    today: Day
    curves: Mapping[str, Curve]  # The discount curve, then the curve of each index that has one.
    volatility: float  # The highest piece of the rates volatility.
    breaks: tuple[int, ...]

    @property
    def volatility_ceiling(self) -> float:
        """The paths' columns are sized for this. It moves in doublings, so that similar markets get the same."""
        return _LOWEST_CEILING * 2.0 ** ceil(log2(max(_HEADROOM * self.volatility / _LOWEST_CEILING, 1)))

    def distance(self, other: "Region") -> float:
        """How far off the other's centre is: 0 at this one's centre, 1 at its edge, infinite if shaped otherwise."""
        if self._shape() != other._shape():
            return inf
        moves = [curve_moves(curve, other.curves[role])[0] for role, curve in self.curves.items()]
        rise = (other.volatility - self.volatility) / (self.volatility_ceiling - self.volatility)
        return float(max(max(moves) / FORWARD_RANGE, rise))

    def _shape(self) -> object:
        return self.today, self.breaks, {role: curve.pillars for role, curve in self.curves.items()}


def region_around(market: Market, currency: str) -> Region:
    """Raises what stops the currency from being valued."""
    curves = {DISCOUNT: market.discount(currency)}
    volatility = market.rates_volatility(currency)
    for name in _quoted_indices(market).get(currency, ()):
        try:
            curves[name] = market.projection(name)
        except (InvalidError, MissingError):
            continue  # Trades on this index will be told why.
    return Region(market.today, curves, max(volatility.values.real.tolist()), volatility.breaks)


def follow(regions: Mapping[str, Region], market: Market) -> dict[str, Region]:
    """The refit rule: a currency keeps its region until the market leaves it, then gets one around that market."""
    followed = {}
    for currency in _quoted_indices(market):
        try:
            here = region_around(market, currency)
        except (InvalidError, MissingError):
            continue
        kept = regions.get(currency)
        followed[currency] = kept if kept and kept.distance(here) <= 1 else here
    return followed


def _quoted_indices(market: Market) -> dict[str, list[str]]:
    """By currency, for those that have any."""

    def find() -> dict[str, list[str]]:
        indices, quoted = market.settings.index_table, {name for family, name in market.quotes if family == "rates"}
        found = {each: [name for name in indices.of_currency(each) if name in quoted] for each in indices.currencies}
        return {currency: names for currency, names in found.items() if names}

    return market.per_layout("quoted indices", find)

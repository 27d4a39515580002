"""The curves, spots and volatilities that options were fitted on, and the rule for fitting again.

Options are not linear, so they hold in a smaller region than other trades. Each of these has its own anchor, which
stays until that one has moved too far.
"""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

from model_state.errors import InvalidError, MissingError
from model_state.market.market import Market
from model_state.market.parameters import Curve, Parameters, Volatility, curve_moves
from model_state.numerics.arrays import Floats

FORWARD_RANGE = 0.0075
TWIST_RANGE = 0.003  # Between the largest and the smallest move of a curve's zero rates.
VOLATILITY_RANGE = 0.25  # A share of each piece.
RANGES = {"spot": np.array([0.06]), "equity": np.array([0.12, 0.01])}  # Of logarithms, and of the dividend yield.


class Key(NamedTuple):
    """Names a method of `Market`, and its argument."""

    kind: str
    subject: str

    def on(self, market: Market) -> Parameters:
        parameters: Parameters = getattr(market, self.kind)(self.subject)
        return parameters


Anchors: TypeAlias = Mapping[Key, Parameters]


def distance(key: Key, anchor: Parameters, now: Parameters) -> float:
    """0 at the anchor, 1 at the edge of its range, and infinite if the pillars or pieces differ."""
    if now is anchor:
        return 0.0
    if isinstance(anchor, Curve) and isinstance(now, Curve):
        if now.pillars != anchor.pillars:
            return inf
        shift, twist = curve_moves(anchor, now)
        return max(shift / FORWARD_RANGE, twist / TWIST_RANGE)
    if isinstance(anchor, Volatility) and isinstance(now, Volatility):
        if now.breaks != anchor.breaks:
            return inf
        return _largest((now.values - anchor.values) / (VOLATILITY_RANGE * anchor.values + 1e-12))
    return _largest((now.values - anchor.values) / RANGES[key.kind])


def _largest(shares: Floats) -> float:
    return float(max(map(abs, shares.tolist())))


def follow_anchors(anchors: Anchors, market: Market, before: Market | None) -> dict[Key, Parameters]:
    """An anchor for all that can be built. `anchors` held on the market `before`; after a roll, pass none."""
    followed = {}
    for key in market.per_layout("anchors", lambda: list(_keys(market))):
        try:
            now, anchor = key.on(market), anchors.get(key)
            if anchor and (anchor is now or (before and key.on(before) is now) or distance(key, anchor, now) <= 1):
                now = anchor
        except (InvalidError, MissingError):
            continue
        followed[key] = now
    return followed


def _keys(market: Market) -> Iterator[Key]:
    indices = market.settings.index_table
    for family, subject in market.quotes:
        if family == "equity":
            yield from (Key(kind, subject) for kind in ("equity", "equity_volatility"))
        elif family == "rates":
            yield Key("projection", subject)
            if subject == indices.overnight(currency := indices.index(subject).currency):
                yield from (Key(kind, currency) for kind in ("discount", "spot", "rates_volatility", "fx_volatility"))

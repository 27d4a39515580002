"""Sensitivities by curve and tenor, for a move that a trader would quote."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from math import fsum
from typing import Any

from streams.dashboard.calculations import MEASURES

_BASIS_POINT = 1e-4, "1 bp"
# The outputs do not carry spots, so these moves are absolute.
_OTHER_MOVES = {
    "FX": (1e-4, "0.0001"),
    "EQUITY": (1.0, "1.00"),
    "FXVOL": (0.01, "1 vol pt"),
    "EQVOL": (0.01, "1 vol pt"),
    "RECOVERY": (0.01, "1 % pt"),
}
_KINDS = ("SWAP", "DEPOSIT", "XCCY", "CDS", "FX", "EQUITY", "SWAPTION", "FXVOL", "EQVOL", "DIVIDEND", "RECOVERY")
_MANY_CURVES = 12
_DAYS = {"D": 1.0, "W": 7.0, "M": 365.25 / 12, "Y": 365.25}


def ladder(first: Mapping[str, Mapping[str, float]]) -> list[dict[str, Any]]:
    curves: dict[tuple[str, str], list[tuple[str, list[float]]]] = defaultdict(list)
    for quote in {quote for derivatives in first.values() for quote in derivatives}:
        kind, name, tenor = [*quote.split("/", 2), "", ""][:3]
        size, _ = _OTHER_MOVES.get(kind, _BASIS_POINT)
        curves[kind, name].append((tenor, [first.get(measure, {}).get(quote, 0.0) * size for measure in MEASURES]))
    counts = Counter(kind for kind, _ in curves)
    # The bank has a credit curve for every counterparty, and they would bury all that follows.
    order = sorted(curves, key=lambda curve: (counts[curve[0]] > _MANY_CURVES, _place(curve)))
    return [_curve(kind, name, curves[kind, name]) for kind, name in order]


def _curve(kind: str, name: str, rungs: list[tuple[str, list[float]]]) -> dict[str, Any]:
    rungs.sort(key=lambda rung: [int(count) * _DAYS[unit] for count, unit in re.findall(r"(\d+)([DWMY])", rung[0])])
    return {
        "name": f"{kind}/{name}",
        "move": _OTHER_MOVES.get(kind, _BASIS_POINT)[1],
        "values": [round(fsum(column), 4) for column in zip(*(values for _, values in rungs), strict=True)],
        "rungs": [{"name": tenor or name, "values": [round(each, 4) for each in values]} for tenor, values in rungs],
    }


def _place(curve: tuple[str, str]) -> tuple[int, tuple[str, str]]:
    return _KINDS.index(curve[0]) if curve[0] in _KINDS else len(_KINDS), curve

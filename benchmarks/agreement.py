"""Exposure profiles and CVAs, by which two engines are shown to have done the same work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np


class InvalidRunError(Exception):
    """An engine did not do the work asked of it, so its times mean nothing."""


@dataclass(frozen=True)
class Profile:
    """Discounted exposures of the whole book netted as one set, in the base currency, on the dates after today."""

    dates: Sequence[date]
    epe: Sequence[float]  # >= 0
    ene: Sequence[float]  # <= 0


@dataclass(frozen=True)
class Gap:
    """Σ|ours − theirs| / Σ|theirs| over the dates: errors of opposite sign do not cancel."""

    epe: float
    ene: float


def gap_between(ours: Profile, theirs: Profile, *, limit: float) -> Gap:
    """On their dates: ORE's report stops one step short of the horizon."""
    shared = len(theirs.dates)
    if not shared or list(ours.dates[:shared]) != list(theirs.dates):
        raise InvalidRunError("the two engines report exposure on different dates")
    gap = Gap(_relative_distance(ours.epe[:shared], theirs.epe), _relative_distance(ours.ene[:shared], theirs.ene))
    if not (gap.epe <= limit and gap.ene <= limit):  # written so that NaN fails too
        raise InvalidRunError(f"the engines differ by {gap.epe:.1%} on EPE and {gap.ene:.1%} on ENE; over {limit:.0%}")
    return gap


def largest_cva_gap(ours: Mapping[str, float], theirs: Mapping[str, float], *, limit: float) -> float:
    """Over the netting sets, each as a share of their CVA for that set."""
    if not theirs or ours.keys() != theirs.keys():
        raise InvalidRunError("the two engines report CVA for different netting sets")
    for name, cva in theirs.items():
        if not abs(ours[name] - cva) <= limit * abs(cva):  # written so that NaN fails too
            raise InvalidRunError(
                f"the CVA of {name} is {ours[name]:,.0f}, and ORE's {cva:,.0f}; over {limit:.0%} apart"
            )
    return max((abs(ours[name] / cva - 1) for name, cva in theirs.items() if cva), default=0.0)


def _relative_distance(ours: Sequence[float], theirs: Sequence[float]) -> float:
    return float(np.abs(np.subtract(ours, theirs)).sum() / np.abs(theirs).sum())

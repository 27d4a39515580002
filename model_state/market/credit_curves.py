"""Survival curves from standard CDS. A default is taken to fall in the middle of its coupon period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import QuantLib as ql

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor, advance, calendar
from model_state.market.bootstrap import OWN, SlopeLimits, bootstrap
from model_state.market.parameters import Curve, Parameters, chain
from model_state.market.quotes import Quotes, Slot
from model_state.market.rate_curves import DISCOUNT
from model_state.market.strip import Strip, Terms

DEFAULT_RECOVERY = 0.4
_RECOVERY = Slot("RECOVERY", ())
_CALENDAR = "WeekendsOnly"
_SETTLEMENT_DAYS = 3
_HAZARD_LIMITS = SlopeLimits("hazard", -1e-12, 50.0)


@dataclass(frozen=True, eq=False)
class Credit(Parameters):
    """`values` are the logarithm of the survival probability at each pillar, then the recovery rate."""

    pillars: tuple[float, ...]

    @property
    def survival(self) -> Curve:
        return Curve(self.values[:-1], {}, self.pillars)


def cds_maturity(today: Day, tenor: Tenor) -> Day:
    """By ISDA's 2015 rule, which rolls on 20 March and 20 September."""
    period = ql.Period(tenor.months, ql.Months)
    return int(ql.cdsMaturity(ql.Date(today), period, ql.DateGeneration.CDS2015).serialNumber())


def cds_slots(quotes: Quotes) -> tuple[Slot, ...]:
    return tuple(sorted(slot for slot in quotes if slot.kind == "CDS"))


def credit_curves(today: Day, names: Sequence[Quotes], discount: Curve) -> list[Credit]:
    """For names that share their `cds_slots`, built together. An error speaks of the first."""
    slots = cds_slots(names[0])
    spreads = np.array([[quotes[slot].value for slot in slots] for quotes in names])
    recovery = np.array([[quotes[_RECOVERY].value if _RECOVERY in quotes else DEFAULT_RECOVERY] for quotes in names])
    ratio = spreads / (1 - recovery)  # Only the spread for each unit of loss matters to the curve.

    first = [names[0][slot] for slot in slots]
    strip, pillars = _cds_strip(today, tuple(slot.tenors[0] for slot in slots))
    solution = bootstrap(strip, pillars, first, ratio, {DISCOUNT: discount}, _HAZARD_LIMITS)

    def with_recovery_row(by_pillar: Floats) -> Floats:
        return np.concatenate([by_pillar, np.zeros_like(by_pillar[:, :1])], axis=1)

    by_spread = solution.by_rate / (1 - recovery[..., None])
    by_own = with_recovery_row(np.concatenate([by_spread, by_spread @ ratio[..., None]], axis=2))
    by_own[:, -1, -1] = 1
    by_rates = chain((curve, with_recovery_row(gradient)) for curve, gradient in solution.by_others)
    values, curves = np.concatenate([solution.values, recovery], axis=1), []
    for place, quotes in enumerate(names):
        own = tuple(quotes[slot].name for slot in (*slots, _RECOVERY) if slot in quotes)
        jacobian = {own: by_own[place, :, : len(own)]} | {each: block[place] for each, block in by_rates.items()}
        curves.append(Credit(values[place], jacobian, pillars))
    return curves


def risky_annuity(today: Day, tenor: Tenor, credit: Credit, discount: Curve) -> float:
    """What a spread of one is worth on a standard CDS."""
    strip, _ = _cds_strip(today, (tenor,))
    return float(strip.per_quote @ np.exp(strip.log_factor({OWN: credit.survival, DISCOUNT: discount})))


@lru_cache(maxsize=256)
def _cds_strip(today: Day, tenors: tuple[Tenor, ...]) -> tuple[Strip, tuple[float, ...]]:
    maturities = [cds_maturity(today, tenor) for tenor in tenors]
    strip = Strip([_sold_protection(today, maturity) for maturity in maturities])
    return strip, tuple((advance(_CALENDAR, maturity, 0) - today) / DAYS_A_YEAR for maturity in maturities)


def _sold_protection(today: Day, maturity: Day) -> list[Terms]:
    """The seller's side, for a loss of one."""
    rolled = ql.Schedule(
        *(ql.Date(today), ql.Date(maturity), ql.Period("3M"), calendar(_CALENDAR)),
        *(ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False),
    )
    edges = np.array([edge.serialNumber() for edge in rolled.dates()]) - today
    edges = edges[min(np.searchsorted(edges, 1, side="right") - 1, len(edges) - 2) :]  # The buyer steps in tomorrow.
    start, end = edges[:-1], edges[1:]
    pay = np.array([*end[:-1], advance(_CALENDAR, maturity, 0) - today])
    covered = np.array([0, *start[1:]])
    default = covered + (end - covered) // 2
    last_day_counts = end == end[-1]

    def alive(amount: np.ndarray, per_quote: bool, paid: np.ndarray, until: np.ndarray) -> Terms:
        """Paid on one day, if the name survives until another."""
        return Terms(amount, per_quote, [(DISCOUNT, 1, paid / DAYS_A_YEAR), (OWN, 1, until / DAYS_A_YEAR)])

    def on_default(amount: np.ndarray, per_quote: bool) -> list[Terms]:
        return [alive(amount, per_quote, default, covered), alive(-amount, per_quote, default, end)]

    settlement = np.array([advance(_CALENDAR, today, _SETTLEMENT_DAYS) - today])
    return [
        alive((end - start + last_day_counts) / 360, True, pay, pay),
        *on_default((default - start + last_day_counts).clip(0) / 360, True),
        *on_default(-np.ones(len(end)), False),
        alive(-(1 - start[:1]) / 360, True, settlement, np.zeros(1)),  # The rebate of the coupon accrued so far.
    ]

"""Survival curves from standard CDS. A default is taken to fall in the middle of its coupon period."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import QuantLib as ql

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor, advance, calendar
from model_state.errors import MissingError
from model_state.market.bootstrap import OWN, SlopeLimits, bootstrap, pillar_times
from model_state.market.parameters import Curve, Parameters, chain, quoted
from model_state.market.quotes import Quotes, Slot
from model_state.market.rate_curves import DISCOUNT
from model_state.market.strip import Strip, Terms

DEFAULT_RECOVERY = 0.4
_RECOVERY = Slot("RECOVERY", ())
_CALENDAR = "WeekendsOnly"
_SETTLEMENT_DAYS = 3
_HAZARD_LIMITS = SlopeLimits("hazard", -1e-12, 50.0)


@dataclass(frozen=True, eq=False)
class Credit:
    survival: Curve
    recovery: Parameters  # One value.


def cds_maturity(today: Day, tenor: Tenor) -> Day:
    """By ISDA's 2015 rule, which rolls on 20 March and 20 September."""
    period = ql.Period(tenor.months, ql.Months)
    return int(ql.cdsMaturity(ql.Date(today), period, ql.DateGeneration.CDS2015).serialNumber())


def credit_curve(name: str, today: Day, quotes: Quotes, discount: Curve) -> Credit:
    slots = sorted(slot for slot in quotes if slot.kind == "CDS")
    if not slots:
        raise MissingError(f"no credit curve for {name}: send CDS/{name}/<tenor> quotes")
    ordered = [quotes[slot] for slot in slots]
    spreads = quoted(*zip(*ordered, strict=True))
    if given := quotes.get(_RECOVERY):
        recovery = quoted([given.name], [given.value])
    else:
        recovery = Parameters(np.array([DEFAULT_RECOVERY]), {})

    # Only the spread per unit of loss matters to the curve.
    loss = 1 - recovery.values[0]
    ratio = spreads.values / loss
    by_quote = chain([(spreads, np.eye(len(ratio)) / loss), (recovery, ratio[:, None] / loss)])
    strip, last_days = _cds_strip(today, tuple(slot.tenors[0] for slot in slots))
    pillars = pillar_times(today, last_days, [quote.name for quote in ordered])
    survival = bootstrap(
        strip, pillars, ordered, Parameters(ratio, by_quote), {DISCOUNT: discount}, -ratio * pillars, _HAZARD_LIMITS
    )
    return Credit(survival, recovery)


@lru_cache(maxsize=256)
def _cds_strip(today: Day, tenors: tuple[Tenor, ...]) -> tuple[Strip, list[Day]]:
    maturities = [cds_maturity(today, tenor) for tenor in tenors]
    strip = Strip([_sold_protection(today, maturity) for maturity in maturities])
    return strip, [advance(_CALENDAR, maturity, 0) for maturity in maturities]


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

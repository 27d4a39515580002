"""Survival curves from standard CDS. A default is taken to fall in the middle of its coupon period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor, advance, calendar
from model_state.errors import InvalidError
from model_state.market.bootstrap import OWN
from model_state.market.credit_bootstrap import HAZARD_LIMITS, CdsLegs, cds_legs, survival_curves
from model_state.market.parameters import ByQuote, Curve, Parameters, chain
from model_state.market.quotes import Quote, Quotes, Slot
from model_state.market.rate_curves import DISCOUNT
from model_state.market.strip import Strip, Terms
from model_state.numerics.arrays import Floats

DEFAULT_RECOVERY = 0.4
_RECOVERY = Slot("RECOVERY", ())
_CALENDAR = "WeekendsOnly"
_SETTLEMENT_DAYS = 3


class CdsQuotes(NamedTuple):
    """One name's quotes in order: the spreads, then the recovery rate."""

    tenors: tuple[Tenor, ...]
    names: tuple[str, ...]  # Without the recovery rate's, if that is not quoted.
    values: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class CreditBatch:
    """The curves of names that have the same tenors, stacked."""

    pillars: tuple[float, ...]
    quotes: Sequence[CdsQuotes]  # [name]
    values: Floats  # [name, value]
    by_own: Floats  # [name, value, quote]: the last column is the recovery rate's, quoted or not
    by_rates: ByQuote  # [name, value, quote]


class Credit(Parameters):
    """`values` are the logarithm of the survival probability at each pillar, then the recovery rate."""

    pillars: tuple[float, ...]
    batch: CreditBatch
    place: int  # In the batch.

    def __init__(self, batch: CreditBatch, place: int) -> None:
        vars(self).update(values=batch.values[place], pillars=batch.pillars, batch=batch, place=place)

    @property
    def own_names(self) -> tuple[str, ...]:
        """Of the first columns of `batch.by_own`."""
        return self.batch.quotes[self.place].names

    @cached_property
    def jacobian(self) -> ByQuote:
        batch, place, own = self.batch, self.place, self.own_names
        by_rates = {names: block[place] for names, block in batch.by_rates.items()}
        return {own: batch.by_own[place, :, : len(own)], **by_rates}

    @property
    def survival(self) -> Curve:
        return Curve(self.values[:-1], {}, self.pillars)


def cds_maturity(today: Day, tenor: Tenor) -> Day:
    """By ISDA's 2015 rule, which rolls on 20 March and 20 September."""
    period = ql.Period(tenor.months, ql.Months)
    return int(ql.cdsMaturity(ql.Date(today), period, ql.DateGeneration.CDS2015).serialNumber())


def cds_quotes(quotes: Quotes) -> CdsQuotes:
    slots = sorted(slot for slot in quotes if slot.kind == "CDS")
    ordered = [quotes[slot] for slot in (*slots, _RECOVERY) if slot in quotes]
    values = [quote.value for quote in ordered] + ([] if _RECOVERY in quotes else [DEFAULT_RECOVERY])
    return CdsQuotes(tuple(slot.tenors[0] for slot in slots), tuple(quote.name for quote in ordered), tuple(values))


def credit_curves(today: Day, names: Sequence[CdsQuotes], discount: Curve) -> list[Credit | InvalidError]:
    """For names that share their tenors, built together: each one's curve, or why it has none."""
    legs = _cds_legs(today, names[0].tenors, discount.pillars)
    found = survival_curves(legs, np.array([each.values for each in names]), discount)
    by_rates = chain([(discount, found.by_discount)])
    batch = CreditBatch(tuple(legs.pillars.tolist()), names, found.values, found.by_quotes, by_rates)
    curves: list[Credit | InvalidError] = [Credit(batch, place) for place in range(len(names))]
    for place, (pillar, hazard) in found.failures.items():
        quotes = list(map(Quote, names[place].names, names[place].values))
        curves[place] = HAZARD_LIMITS.refusal(quotes, pillar, hazard)
    return curves


def risky_annuity(today: Day, tenor: Tenor, credit: Credit, discount: Curve) -> float:
    """What a spread of one is worth on a standard CDS."""
    strip = _cds_strip(today, tenor)
    return float(strip.per_quote @ np.exp(strip.log_factor({OWN: credit.survival, DISCOUNT: discount})))


@lru_cache(maxsize=256)
def _cds_strip(today: Day, tenor: Tenor) -> Strip:
    return Strip([_sold_protection(today, cds_maturity(today, tenor))])


@lru_cache(maxsize=256)
def _cds_legs(today: Day, tenors: tuple[Tenor, ...], discount_pillars: tuple[float, ...]) -> CdsLegs:
    maturities = [cds_maturity(today, tenor) for tenor in tenors]
    pillars = tuple((advance(_CALENDAR, maturity, 0) - today) / DAYS_A_YEAR for maturity in maturities)
    return cds_legs([_sold_protection(today, maturity) for maturity in maturities], pillars, discount_pillars)


@lru_cache(maxsize=256)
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

"""Whether a table's rates with no unit of their own are decimals or in per cent."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from streams.errors import CannotRunError
from streams.files.tables.table import Table

Layout: TypeAlias = Literal["bookings", "market", "foreign"]
"""The first two are ours, and like events are in decimals unless they look otherwise."""

PER_CENT = re.compile(r"\b(?:per ?cent|pourcent|prozent|in ?%)(?!\w)|[(\[]%[)\]]", re.IGNORECASE)

_LOWEST = -0.02  # No market's interest rate has been below -1.3 %.
# In these years a rate in per cent could be as small as a decimal, and these currencies hardly fixed above 3 %.
_NEAR_ZERO_YEARS = "2009-07-01", "2022-06-30"
_NEAR_ZERO_INDEX = re.compile(r"(?:EUR|USD|GBP|JPY|CHF|CAD)-[^/]+")
_HIGHEST_FIXING_THEN = 0.03
_STILL_NEAR_ZERO = re.compile("JPY|CHF")


class Usual(NamedTuple):
    """The sizes beyond which a rate with no unit was probably meant in another."""

    decimal: float
    percent: float
    least_percent: float = 0


INTEREST = Usual(0.12, 50)
SPREAD = Usual(0.04, 4)
CREDIT_SPREAD = Usual(0.25, 15, 0.02)
NORMAL_VOLATILITY = Usual(0.05, 5, 0.02)
VOLATILITY = Usual(2, 200, 1)
SHARE = Usual(1, 100, 1)


class BareRate(NamedTuple):
    value: Decimal
    usual: Usual
    shown: str  # Its name and its text.
    name: str
    place: str


def in_percent(table: Table, rates: list[BareRate], days: list[str], layout: Layout) -> bool:
    """Stops where the table looks to be in another unit than it would be read in, and warns where it may be."""
    stated = table.options.said("rate_unit", table.source)
    if not rates or table.said_of_it("rate_unit"):
        return stated == "percent"
    scope = "" if table.alone else f"{table.source}="
    then = any(_NEAR_ZERO_YEARS[0] <= day <= _NEAR_ZERO_YEARS[1] for day in days)
    odd = _not_a_decimal(table, rates, days, layout)
    # What was said for all files may have been meant for another.
    if stated != "percent" if odd else stated == "percent" or (stated is None and layout == "foreign"):
        rate = odd or rates[0]
        raise CannotRunError(
            f"{rate.place}: {rate.shown} may be in per cent or a decimal; say --rate-unit "
            f"{scope}percent or --rate-unit {scope}decimal, or write % or bp in the cells or their heading"
        )
    if stated is None and (doubt := _doubtful(rates, layout, then=then)):
        table.warn(
            f"rates with no unit are read as decimals, so {doubt.shown} is {doubt.value.scaleb(2):f} %; "
            f"say --rate-unit {scope}percent if they are in per cent, or --rate-unit {scope}decimal if not",
            doubt.place,
        )
    return stated == "percent"


def _not_a_decimal(table: Table, rates: list[BareRate], days: list[str], layout: Layout) -> BareRate | None:
    for rate in rates:
        if abs(rate.value) > rate.usual.decimal or (layout != "bookings" and _too_low(rate)):
            return rate
    all_then = days and _NEAR_ZERO_YEARS[0] <= min(days) and max(days) <= _NEAR_ZERO_YEARS[1]
    if all_then and all(rate.value > _HIGHEST_FIXING_THEN and _NEAR_ZERO_INDEX.fullmatch(rate.name) for rate in rates):
        return rates[0]
    return rates[0] if PER_CENT.search(table.titles) else None


def _doubtful(rates: list[BareRate], layout: Layout, *, then: bool) -> BareRate | None:
    if layout == "bookings":  # A round 0.03 is the usual way to write a trade's rate, and a strike may be anything.
        return next(filter(_too_low, rates), None)
    if any(0 < rate.value < rate.usual.least_percent for rate in rates):
        return None
    precise = any(rate.value != round(rate.value, 3) for rate in rates)
    near_zero = then or all(_STILL_NEAR_ZERO.search(rate.name) for rate in rates)
    return None if precise and not near_zero else rates[0]


def _too_low(rate: BareRate) -> bool:
    return rate.usual == INTEREST and float(rate.value) < _LOWEST

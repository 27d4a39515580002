"""What the products' terms have in common: units, ranges and checks."""

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

from model_state.conventions.dates import FIRST_DATE, LAST_DATE, LONGEST_YEARS
from model_state.errors import InvalidError

LARGEST_AMOUNT = 1e15
HIGHEST_RATE = 0.5

Amount = Annotated[float, Meta(gt=0, le=LARGEST_AMOUNT)]
"""In whole units of its own currency: 1e6 is one million."""


class Terms(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt field is an error."""


def require_rate(field: str, rate: float) -> None:
    if not abs(rate) <= HIGHEST_RATE:
        raise InvalidError(f"{field}: {rate:g} is beyond ±{HIGHEST_RATE:g}; rates are decimals, so 2.5 % is 0.025")


def require_date(field: str, when: date) -> None:
    if not FIRST_DATE <= when <= LAST_DATE:
        raise InvalidError(f"{field}: {when} is outside {FIRST_DATE} to {LAST_DATE}")


def require_period(start: date, end: date) -> None:
    require_date("start", start)
    require_date("end", end)
    if end <= start:
        raise InvalidError(f"end: {end} is not after the start, {start}")
    if end.year - start.year > LONGEST_YEARS:
        raise InvalidError(f"end: {end} is more than {LONGEST_YEARS} years after the start, {start}")

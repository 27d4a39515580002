"""Quote names: what each means, which curve it belongs to, and which values are believable."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from model_state import limits
from model_state.conventions.dates import LONGEST_YEARS, Tenor
from model_state.conventions.indices import IndexTable
from model_state.errors import InvalidError
from model_state.products.terms import HIGHEST_RATE
from model_state.settings import HIGHEST_LOGNORMAL_VOLATILITY, HIGHEST_RATES_VOLATILITY


class Group(NamedTuple):
    """The quotes that make one curve, surface or spot. They are accepted or rejected together."""

    family: str
    subject: str


class Slot(NamedTuple):
    """A place in a group. Two spellings of one instrument (12M and 1Y, EURUSD and USDEUR) share it."""

    kind: str
    tenors: tuple[Tenor, ...]


class Quote(NamedTuple):
    name: str
    value: float


Quotes: TypeAlias = Mapping[Slot, Quote]


class _Kind(NamedTuple):
    form: str
    family: str
    lowest: float
    highest: float
    unit: str = ""


_RATE = "; rates are decimals, so 2.5 % is 0.025"
_SPREAD = "; spreads are decimals, so 120 bp is 0.012"
_LOGNORMAL = "; volatilities are decimals, so 8 % is 0.08"
_KINDS = {
    "SWAP": _Kind("index/tenor", "rates", -HIGHEST_RATE, HIGHEST_RATE, _RATE),
    "DEPOSIT": _Kind("index/tenor", "rates", -HIGHEST_RATE, HIGHEST_RATE, _RATE),
    "XCCY": _Kind("pair/tenor", "xccy", -0.1, 0.1, _SPREAD),
    "FX": _Kind("pair", "fx", 1e-8, 1e8),
    "EQUITY": _Kind("name", "equity", 1e-8, 1e12),
    "DIVIDEND": _Kind("name", "equity", -HIGHEST_RATE, HIGHEST_RATE, _RATE),
    "SWAPTION": _Kind(
        "currency/expiry/tenor", "swaption", 1e-6, HIGHEST_RATES_VOLATILITY, "; a normal volatility of 70 bp is 0.007"
    ),
    "FXVOL": _Kind("pair/expiry", "fxvol", 1e-6, HIGHEST_LOGNORMAL_VOLATILITY, _LOGNORMAL),
    "EQVOL": _Kind("name/expiry", "eqvol", 1e-6, HIGHEST_LOGNORMAL_VOLATILITY, _LOGNORMAL),
    "CDS": _Kind("name/tenor", "credit", 0.0, HIGHEST_RATE, _SPREAD),
    "RECOVERY": _Kind("name", "credit", 0.0, 0.99, "; a recovery of 40 % is 0.4"),
}
FAMILIES = list(dict.fromkeys(kind.family for kind in _KINDS.values()))
"""Each is built only on those before it."""


@lru_cache(maxsize=1 << 16)
def locate(name: str, indices: IndexTable) -> tuple[Group, Slot]:
    """Raises `InvalidError` for a name that means nothing."""
    limits.require_at_most(f"{name:.40}...", len(name), "characters", limits.QUOTE_NAME_CHARACTERS)
    kind, *parts = name.split("/")
    if kind not in _KINDS:
        raise InvalidError(f"{name}: {kind!r} is not a kind of quote; use one of {', '.join(_KINDS)}")
    form = _KINDS[kind].form.split("/")
    if len(parts) != len(form) or not all(parts):
        raise InvalidError(f"{name}: write it as {kind}/{'/'.join(f'<{part}>' for part in form)}")
    try:
        tenors = tuple(map(Tenor.parse, parts[1:]))
    except InvalidError as error:
        raise InvalidError(f"{name}: {error}") from None
    if sum(tenor.years for tenor in tenors) > LONGEST_YEARS:
        raise InvalidError(f"{name}: it ends more than {LONGEST_YEARS} years from now")
    if kind == "CDS" and (tenors[0].days or tenors[0].months % 3):
        raise InvalidError(f"{name}: a standard CDS lasts a whole number of quarters")
    return Group(_KINDS[kind].family, _subject(name, kind, form[0], parts[0], indices)), Slot(kind, tenors)


def require_prefix(name: str, indices: IndexTable) -> None:
    """Raises `InvalidError` unless some quote could be `name`, or start with it."""
    kind, *parts = name.split("/")
    if kind not in _KINDS or parts:
        form = _KINDS[kind].form.split("/") if kind in _KINDS else []
        locate("/".join([name, *["1Y"] * (len(form) - len(parts))]), indices)


def _subject(name: str, kind: str, form: str, text: str, indices: IndexTable) -> str:
    if form == "index":
        indices.index(text, name)
    elif form == "currency":
        indices.overnight(text, name)
    elif form == "pair":
        pair = sorted((text[:3], text[3:]))
        if len(text) != 6 or pair[0] == pair[1]:
            raise InvalidError(f"{name}: {text!r} is not a pair of currencies, such as EURUSD")
        for currency in pair:
            indices.overnight(currency, name)
        if kind == "XCCY" and "USD" not in pair:
            raise InvalidError(f"{name}: cross-currency basis is quoted against USD")
        return "".join(pair)
    return text


def believable_range(slot: Slot) -> tuple[float, float]:
    return _KINDS[slot.kind].lowest, _KINDS[slot.kind].highest


def believable(name: str, slot: Slot, value: object) -> Quote:
    kind = _KINDS[slot.kind]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InvalidError(f"{name}: expected a number; found {value!r:.40}")
    if not kind.lowest <= value <= kind.highest:
        raise InvalidError(f"{name}: {value!r:.40} is outside {kind.lowest:g} to {kind.highest:g}{kind.unit}")
    return Quote(name, float(value))


def agree(slot: Slot, first: Quote, second: Quote) -> bool:
    """Whether two spellings of one instrument give it the same price."""
    if slot.kind == "FX":
        return abs(first.value * second.value - 1) < 1e-12
    return first.value == second.value


def pair_of(first: str, second: str) -> str:
    """The subject of the group that holds a currency pair's quotes."""
    return "".join(sorted((first, second)))

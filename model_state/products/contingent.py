"""Flows that depend on a choice or on a price. With `Payments` and `Coupons`, all that a product can be made of."""

from dataclasses import dataclass
from typing import TypeAlias

from model_state.conventions.dates import Day
from model_state.numerics.arrays import Floats, Ints
from model_state.products.cash_flows import CashFlows, Coupons


@dataclass(frozen=True)
class FxRate:
    """The price of one unit of `foreign` in `currency`."""

    foreign: str
    currency: str


@dataclass(frozen=True)
class Share:
    name: str
    currency: str


@dataclass(frozen=True)
class Payoffs:
    """Each pays `units` × S + `cash`, in S's currency, if S ends above its `strike`; or below, if not `above`.

    S is a price on the day of payment or, for `Coupons`, the growth of one unit over each. Their notionals are unused.
    """

    underlying: FxRate | Share | Coupons
    pay: Ints
    strike: Floats
    above: bool
    units: Floats
    cash: Floats


@dataclass(frozen=True)
class Right:
    """On one of the `exercises`, the holder may enter those of the `flows` that start on or after it.

    The flows are signed for the holder, and are on one index. Unless `physical`, their value is paid that day.
    """

    exercises: Ints
    flows: list[CashFlows]
    physical: bool
    held: bool  # By the bank.


@dataclass(frozen=True)
class American:
    """At any time until `expiry`, the holder may take the share's excess over `strike`, or its shortfall, in cash."""

    share: Share
    expiry: Day
    strike: float
    call: bool
    quantity: float  # Negative if the bank has sold it.


@dataclass(frozen=True)
class Settled:
    """A recorded exercise for cash, paid on `day`."""

    day: Day


Contingent: TypeAlias = Payoffs | Right | American | Settled
Flows: TypeAlias = list[CashFlows | Contingent]

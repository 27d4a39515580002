"""A fixed-for-floating interest-rate swap."""

import datetime
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, field

from model_state import limits
from model_state.conventions.dates import (
    MONTHS,
    DayCount,
    Frequency,
    day_of,
    modified_following,
    require_accrual,
    schedule,
)
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.numerics.arrays import Floats, Ints
from model_state.products.cash_flows import CashFlows, fixed_leg, floating_leg, payment
from model_state.products.terms import LARGEST_AMOUNT, Amount, Terms, require_date, require_period, require_rate


class Fee(Terms, frozen=True):
    """The bank receives `amount` on `date`, in the trade's currency. It pays a negative amount."""

    amount: Annotated[float, Meta(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
    date: datetime.date

    def __post_init__(self) -> None:
        require_date("date", self.date)


class Swap(Terms, frozen=True, tag_field="kind", tag="swap"):
    """`side` is the bank's. Conventions are those of the index's standard swap unless overridden.

    Each of `notional_steps` is the notional of the periods that start on or after its date.
    """

    index: str
    notional: Amount
    side: Literal["pay_fixed", "receive_fixed"]
    fixed_rate: float
    start: datetime.date
    end: datetime.date
    spread: float = 0.0
    fixed_frequency: Frequency | None = None
    float_frequency: Frequency | None = None
    fixed_day_count: DayCount | None = None
    float_day_count: DayCount | None = None
    end_of_month: bool = False
    notional_steps: dict[datetime.date, Annotated[float, Meta(ge=0, le=LARGEST_AMOUNT)]] = field(default_factory=dict)
    upfront: Fee | None = None

    def __post_init__(self) -> None:
        require_rate("fixed_rate", self.fixed_rate)
        require_rate("spread", self.spread)
        require_period(self.start, self.end)
        limits.require_at_most("notional_steps", len(self.notional_steps), "steps", limits.NOTIONAL_STEPS)
        for when in self.notional_steps:
            if not self.start < when < self.end:
                raise InvalidError(f"notional_steps: {when} is not between the start and the end")

    def check(self, indices: IndexTable) -> None:
        """Raises what `cash_flows` would, for much less work."""
        index = indices.index(self.index)
        self._float_frequency(index)
        require_accrual(index.calendar, day_of(self.start), day_of(self.end))

    def cash_flows(self, indices: IndexTable) -> list[CashFlows]:
        index = indices.index(self.index)
        flows = [*self.floating_flows(index), self.fixed_flows(index, self.fixed_rate)]
        if self.upfront:
            flows.append(payment(index.currency, self.upfront.date, self.upfront.amount))
        return flows

    def running_leg(self, indices: IndexTable) -> CashFlows:
        """What the bank gets if the fixed rate moves by one in its favour."""
        return self.fixed_flows(indices.index(self.index), -1.0 if self.side == "pay_fixed" else 1.0)

    def fixed_flows(self, index: Index, rate: float) -> CashFlows:
        edges = self._edges(index, self.fixed_frequency or index.fixed_frequency)
        day_count = self.fixed_day_count or index.fixed_day_count or index.day_count
        return fixed_leg(index, edges, -self._floating_notionals(index, edges), rate, day_count, index.payment_lag)

    def floating_flows(self, index: Index) -> list[CashFlows]:
        edges = self._edges(index, self._float_frequency(index))
        notionals = self._floating_notionals(index, edges)
        return floating_leg(self.index, index, edges, notionals, self.spread, self.float_day_count)

    def _float_frequency(self, index: Index) -> Frequency:
        if index.tenor and self.float_frequency and MONTHS[self.float_frequency] != MONTHS[index.tenor]:
            raise InvalidError(f"float_frequency: {self.index} pays every {index.tenor}, not {self.float_frequency}")
        return self.float_frequency or index.tenor or "1Y"

    def _edges(self, index: Index, frequency: Frequency) -> Ints:
        return schedule(index.calendar, day_of(self.start), day_of(self.end), frequency, self.end_of_month)

    def _floating_notionals(self, index: Index, edges: Ints) -> Floats | float:
        """One for each period, or one for all, signed for the floating leg."""
        if not self.notional_steps:
            return self.notional if self.side == "pay_fixed" else -self.notional
        notionals = np.full(len(edges) - 1, self.notional)
        for when, notional in sorted(self.notional_steps.items()):
            # A step's date rolls as the period's start does, which at a month's end may be backward.
            notionals[edges[:-1] >= modified_following(index.calendar, day_of(when))] = notional
        return notionals if self.side == "pay_fixed" else -notionals

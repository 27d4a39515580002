"""The right to enter a swap."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from model_state import limits
from model_state.conventions.dates import date_of, day_of
from model_state.conventions.indices import IndexTable
from model_state.errors import InvalidError
from model_state.products.cash_flows import starting
from model_state.products.contingent import Flows, Right, Settled
from model_state.products.option_terms import OptionTerms
from model_state.products.swap import Swap
from model_state.products.terms import require_date


class Swaption(OptionTerms, frozen=True, kw_only=True, tag_field="kind", tag="swaption"):
    """European with one exercise date, Bermudan with several. The `underlying`'s side is the holder's.

    An amendment records what became of it: `exercised_on` one of its dates, or `lapsed`.
    """

    exercise_dates: Annotated[list[date], Meta(min_length=1)]
    settlement: Literal["physical", "cash"]
    underlying: Swap
    exercised_on: date | None = None
    lapsed: bool = False

    def __post_init__(self) -> None:
        limits.require_at_most("exercise_dates", len(self.exercise_dates), "dates", limits.EXERCISE_DATES)
        for when in self.exercise_dates:
            require_date("exercise_dates", when)
        if self.underlying.upfront:
            raise InvalidError("underlying.upfront: a swaption takes a premium instead")
        if self.exercised_on and self.exercised_on not in self.exercise_dates:
            raise InvalidError(f"exercised_on: {self.exercised_on} is not one of the exercise_dates")
        if self.exercised_on and self.lapsed:
            raise InvalidError(f"lapsed: it cannot both lapse and be exercised on {self.exercised_on}")

    def cash_flows(self, indices: IndexTable) -> Flows:
        try:
            swap = self.underlying.cash_flows(indices)
        except InvalidError as error:
            raise InvalidError(f"underlying.{error}") from None
        exercises = np.array(sorted(set(map(day_of, self.exercise_dates))))
        if not starting(swap, exercises[-1]):
            raise InvalidError(
                f"exercise_dates: no coupon of the underlying starts on or after {date_of(exercises[-1])}"
            )

        flows = self.premium_flows(indices, indices.index(self.underlying.index).currency)
        if self.exercised_on and self.settlement == "physical":
            flows += starting(swap, day_of(self.exercised_on), scale=self.sign)
        elif self.exercised_on:
            flows.append(Settled(day_of(self.exercised_on)))
        elif not self.lapsed:
            flows.append(Right(exercises, swap, self.settlement == "physical", self.position == "long"))
        return flows

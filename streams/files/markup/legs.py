"""A leg as its document describes it, with every date worked out by the document's own rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from model_state.conventions.dates import Day, DayCount
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.products.swap import Fee

Position = Literal["long", "short"]
Payment = tuple[str, Fee]  # With its currency.

_OUR_SPELLING = {"EUR-ESTER": "EUR-ESTR", "EUR-EUROSTR": "EUR-ESTR", "JPY-TONAR": "JPY-TONA"}


@dataclass(frozen=True, kw_only=True)
class Leg:
    """Lists have an entry for each period, and `edges` one more."""

    paid: bool  # By the bank; or under a swaption, by its holder.
    currency: str
    start: date  # As written, before any adjustment.
    end: date
    edges: list[Day]
    payments: list[Day]
    notionals: list[float]
    day_count: DayCount
    rate: float  # The fixed rate, or the spread over the index.
    index: str | None = None
    fixings: list[Day] | None = None  # Of a term index.
    exchanges: tuple[Day | None, Day | None] = (None, None)  # When the notional is lent, and returned.

    @property
    def label(self) -> str:
        return f"the {self.index or f'fixed {self.currency}'} leg"


def constant(values: Sequence[float], what: str) -> float:
    if len(set(values)) > 1:
        other = next(each for each in values if each != values[0])
        raise InvalidError(f"{what} changes from {values[0]:.12g} to {other:.12g}, and only a constant is supported")
    return values[0]


def our_index(name: str, indices: IndexTable) -> str | None:
    """The table's name for an index, if it has it."""
    rows = {row.upper(): row for row in indices.rows}
    name = name.upper().removesuffix("-1D").removesuffix("-ON")
    return rows.get(name) or rows.get(_OUR_SPELLING.get(name, name.replace("-12M", "-1Y")))


def require_index(name: str, currency: str, indices: IndexTable) -> tuple[str, Index]:
    if not (ours := our_index(name, indices)):
        raise InvalidError(f"the index {name:.60} is not known; add it to the model file under [indices]")
    if indices.rows[ours].currency != currency:
        raise InvalidError(f"a {currency:.10} leg on {ours} is a quanto, which is not supported")
    return ours, indices.rows[ours]

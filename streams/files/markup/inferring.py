"""The terms that a leg's dates and notionals imply, where a document gives those and not the terms."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from model_state.conventions.dates import MONTHS, Day, Frequency, date_of, day_of, modified_following, schedule
from model_state.conventions.indices import Index
from model_state.errors import InvalidError
from model_state.products.cash_flows import CashFlows
from streams.files.markup.legs import Leg

_FREQUENCIES: dict[int, Frequency] = {1: "1M", 3: "3M", 6: "6M", 12: "1Y"}
_DAYS_A_MONTH = 365.25 / 12
_LONGEST_ROLL = 5  # Days by which a holiday can move a date.


def starts_of(flow: CashFlows) -> list[Day]:
    assert flow.start is not None
    return [int(day) for day in flow.start]


def frequency_of(leg: Leg, usual: Frequency) -> Frequency:
    """That of its longest period. A lone period may be a stub of any frequency that is long enough."""
    months = round(max(end - start for start, end in pairwise(leg.edges)) / _DAYS_A_MONTH)
    if months == MONTHS[usual] or (len(leg.edges) == 2 and months < MONTHS[usual]):
        return usual
    if len(leg.edges) == 2 and months < 12:
        return "1Y"
    if months not in _FREQUENCIES:
        raise InvalidError(
            f"{leg.label} has a period of {months} months; only 1, 3, 6 or 12 are supported, and no long or final stub"
        )
    return _FREQUENCIES[months]


def roll_of(index: Index, start: date, legs: Sequence[tuple[Leg, Frequency]]) -> tuple[date, bool]:
    """The `end` and `end_of_month` that give the legs' dates; failing that, the plain ones.

    A document may give the end already adjusted, while our periods roll on its unadjusted day of the month.
    """
    written = legs[0][0].end

    def candidates() -> Iterator[tuple[date, bool]]:
        yield from ((written, False), (written, True))
        for days in range(1, _LONGEST_ROLL):
            yield from ((written + timedelta(sign * days), False) for sign in (-1, 1))

    for end, end_of_month in candidates():
        last = day_of(end)
        if modified_following(index.calendar, last) == legs[0][0].edges[-1] and all(
            schedule(index.calendar, day_of(start), last, frequency, end_of_month).tolist() == leg.edges
            for leg, frequency in legs
        ):
            return end, end_of_month
    return written, False


def notional_steps_of(flows: Sequence[tuple[Leg, CashFlows]]) -> dict[date, float]:
    by_start: dict[Day, float] = {}
    for leg, flow in flows:
        for start, notional in zip(starts_of(flow), leg.notionals, strict=True):
            if (other := by_start.setdefault(start, notional)) != notional:
                amounts = f"{other:,.2f} and {notional:,.2f}"
                raise InvalidError(f"the legs' notionals differ from {date_of(start)}, {amounts}: not supported")
    return {date_of(day): now for (_, before), (day, now) in pairwise(sorted(by_start.items())) if now != before}

"""Sentences about risks that a result leaves out, though every trade is in it."""

from collections.abc import Iterator, Sequence

from model_state.conventions.dates import date_of
from model_state.model.timeline import Timeline
from model_state.results import Result


def omissions(results: Sequence[Result], timeline: Timeline) -> Iterator[str]:
    """`results` are one netting set's: for its exposure, and for its margin."""
    for driver in sorted({driver for each in results for driver in each.unshocked}):
        yield f"shocks: no column moves {driver}, so the initial margin leaves that risk out"
    for exposure in (each.exposure for each in results if each.exposure):
        if exposure.dates == 1:
            first = date_of(timeline.today + int(timeline.grid[1]))
            yield f"grid: all is paid by its first date, {first}, so no exposure is measured"
        if exposure.dates == len(timeline.grid):
            last = date_of(timeline.today + int(timeline.grid[-1]))
            yield f"horizon: payments after {last} count in npv, but exposure after that date is not measured"

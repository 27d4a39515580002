"""What a result leaves out: pending trades, and risks that it misses though every trade is in it."""

from collections.abc import Iterator, Sequence

import msgspec

from model_state.conventions.dates import date_of
from model_state.model.timeline import Timeline
from model_state.netting.results import Result

_PENDING_BYTES = 600_000


def listed(pending: dict[str, str]) -> dict[str, str]:
    """As many as leave room in a record for the rest of the result."""
    room, shown = _PENDING_BYTES, {}
    for trade_id, reason in pending.items():
        if (room := room - len(msgspec.json.encode((trade_id, reason)))) < 0:
            break
        shown[trade_id] = reason
    return shown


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

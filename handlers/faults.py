"""A failure of our own code. It is reported on what it reaches, and stops nothing else."""

import logging
from typing import NamedTuple

_LONGEST_REASON = 300

_log = logging.getLogger("xvastream")


class Fault(NamedTuple):
    """The same calculation would fail again, until one of the two counts has moved on."""

    reason: str
    market_seq: int
    bookings: int


def reason_for(error: Exception, where: str, known: Fault | None = None) -> str:
    """Also logs the traceback, unless the fault is the one already `known`."""
    reason = f"internal fault: {type(error).__name__}: {error}"[:_LONGEST_REASON]
    if known is None or known.reason != reason:
        _log.error("internal fault in %s", where, exc_info=error)
    return reason

"""The errors that a caller can catch."""

from collections.abc import Iterable
from typing import Any

_MOST_SHOWN = 10


class XvastreamError(Exception):
    """A setting, a file, the model or the broker is at fault. The message says which, and what to do."""

    __module__ = "xvastream"  # For tracebacks and pickles, which then outlast a move of this file.


class RejectedError(XvastreamError):
    """Some input was refused. `rejections` has a `rejected` event for each cause."""

    __module__ = "xvastream"

    def __init__(self, rejections: Iterable[dict[str, Any]]) -> None:
        self.rejections: list[dict[str, Any]] = list(rejections)
        super().__init__(self.rejections)

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (each.get("place"), each["reason"]))) for each in self.rejections]
        rest = [f"and {len(lines) - _MOST_SHOWN:,} more"] if len(lines) > _MOST_SHOWN else []
        return "\n".join(lines[:_MOST_SHOWN] + rest)

"""The measures through one day, in a fixed amount of memory."""

from array import array
from collections.abc import Iterable
from datetime import date

MOST_POINTS = 400


class Series:
    """Keeps the last point of each step, and doubles the step when it is full. Points may come in any order."""

    def __init__(self) -> None:
        self._day = date.min
        self._step = 1.0
        self._points: dict[float, array[float]] = {}

    def add(self, day: date | None, at: float, complete: bool, measures: Iterable[float]) -> None:
        if day is None or day < self._day:
            return
        if day > self._day:
            self._day, self._step, self._points = day, 1.0, {}
        held = self._points.get(slot := at // self._step)
        if held is None or held[0] <= at:
            self._points[slot] = array("d", (at, complete, *measures))
        while len(self._points) > MOST_POINTS:
            self._step *= 2
            self._points = {point[0] // self._step: point for point in sorted(self._points.values())}

    def points(self) -> list[list[float]]:
        """Rows of when, whether it was complete, and the measures."""
        return [[round(each, 2) for each in self._points[slot]] for slot in sorted(self._points)]

"""The time from an input to the commit of its results, which comes some steps after they were calculated."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from streams.engine.logs import Entry
from streams.engine.partition import Partition
from streams.monitoring import metrics


class _Waiting(NamedTuple):
    kind: str
    timestamps: list[float]
    needs: list[tuple[Partition, int]]  # How many commits each must have made.


class Latencies:
    def __init__(self, partitions: Iterable[Partition]) -> None:
        self._partitions = list(partitions)
        self._waiting: list[_Waiting] = []

    def note_calculated(self, kind: str, entries: Iterable[Entry]) -> None:
        if self._partitions and (timestamps := [each.origin.timestamp for each in entries if each.origin]):
            self._waiting.append(_Waiting(kind, timestamps, [(each, each.commits_due) for each in self._partitions]))

    def observe_committed(self) -> None:
        while self._waiting and all(partition.commits >= needed for partition, needed in self._waiting[0].needs):
            (kind, timestamps, _), now = self._waiting.pop(0), time.time()
            for timestamp in timestamps:
                metrics.LATENCY.labels(kind).observe(max(0.0, now - timestamp))

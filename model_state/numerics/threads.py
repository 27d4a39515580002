"""Sharing a compiled loop among the cores. No sum is split, so results do not depend on how many there are."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

# Waking a thread takes about a tenth of this.
_LEAST_SECONDS_A_PART = 4e-4


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """They sleep while they wait, unlike BLAS's, and so take nothing from a process that shares their cores."""

    def __init__(self) -> None:
        self.use(available_cores())

    def use(self, count: int) -> None:
        self.count, self._pool = count, ThreadPoolExecutor(max(count - 1, 1), "kernel")

    def share(self, loop: Callable[[int, int], object], seconds: float, most: int = 1 << 30) -> None:
        """Calls `loop(part, parts)` for each part, at once. `seconds` is a rough guess at its time on one core."""
        parts = max(1, min(self.count, most, int(seconds / _LEAST_SECONDS_A_PART)))
        others = [self._pool.submit(loop, part, parts) for part in range(1, parts)]
        try:
            loop(0, parts)
        finally:
            if others:
                wait(others)
        for each in others:
            each.result()


THREADS = Threads()

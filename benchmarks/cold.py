"""A book's first full result, timed in a process of its own in which nothing of that book has been calculated."""

import gc
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.agreement import InvalidRunError
from benchmarks.timing import WARM_UP_EVENTS, Opening, one_thread, time_opening, time_ticks
from handlers.booking import register
from handlers.sample_book import BENCHMARK, SampleBook
from model_state.market import claims
from streams.process import collect_garbage_rarely

PACKAGES = ("model_state", "handlers")
_TIME_LIMIT_SECONDS = 900  # The first run after an install compiles.


class Cold(NamedTuple):
    first_result: float
    tick: float | None
    epe: list[float]  # Of the first netting set, after today.


def time_cold(openings: Sequence[Opening]) -> list[Cold]:
    """Imports aside: one new process loads the compiled code, and forgets all else before each opening."""
    found: list[Cold] = pickle.loads(_in_new_process("loaded", openings))
    return found


def time_from_launch(opening: Opening) -> float:
    """With Python's start, the imports and the loading of compiled code."""
    started = time.time()  # The clock that two processes are sure to share.
    finished: float = pickle.loads(_in_new_process("bare", [opening]))
    return finished - started


def forget() -> None:
    """Empties whatever outlives a book. A test looks for module-level state that is missing here."""
    memoised = type(cache(int))
    for each in gc.get_objects():
        if type(each) is memoised and each.__module__.startswith(PACKAGES):
            each.cache_clear()
    claims._tables.clear()
    register._latest = None
    gc.collect()


def _in_new_process(mode: str, openings: Sequence[Opening]) -> bytes:
    child = subprocess.run(
        [sys.executable, "-m", "benchmarks.cold_child", mode],
        input=pickle.dumps(openings),
        capture_output=True,
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        timeout=_TIME_LIMIT_SECONDS,
    )
    if child.returncode:
        reason = child.stderr.decode().strip().rpartition("\n")[2]
        raise InvalidRunError(f"xvastream stopped with status {child.returncode}: {reason}")
    return child.stdout


def serve(mode: str) -> None:
    """The new process's side."""
    openings: list[Opening] = pickle.load(sys.stdin.buffer)
    collect_garbage_rarely()
    with one_thread():
        if mode == "bare":
            time_opening(openings[0])
            pickle.dump(time.time(), sys.stdout.buffer)
        else:
            time_opening(Opening.of(SampleBook(trades=12, netting_sets=2, seed=1 << 20, shape=BENCHMARK)))
            pickle.dump([_measure(each) for each in openings], sys.stdout.buffer)


def _measure(opening: Opening) -> Cold:
    forget()
    opened = time_opening(opening)
    ticks = time_ticks(opened.worker, opening)[WARM_UP_EVENTS:]
    return Cold(opened.seconds, median(ticks) if ticks else None, list(opened.profile.epe))

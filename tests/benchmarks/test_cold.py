"""A first result is timed with nothing left over from another."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.cold import time_cold, time_from_launch
from benchmarks.timing import WARM_UP_EVENTS, Opening
from handlers.sample_book import BENCHMARK, SampleBook

# In a process of its own, since this one's other tests have filled the caches.
_LEFT_OVER = """
import sys
from benchmarks.cold import PACKAGES, forget
from benchmarks.timing import Opening, time_opening
from handlers.sample_book import BENCHMARK, SampleBook

def size(value, depth=2):
    if hasattr(value, "cache_info") and not isinstance(value, type):
        return value.cache_info().currsize
    if isinstance(value, dict | list | set):
        return len(value)
    owner = value if isinstance(value, type) else type(value)
    if depth and owner.__module__.startswith(PACKAGES):
        members = getattr(value, "__dict__", {}).items()
        return {name: size(each, depth - 1) for name, each in members if not name.startswith("__")}
    return id(value) if owner.__module__ == "numpy" else value is None

def state():
    forget()
    modules = [module for name, module in sys.modules.items() if name.startswith(PACKAGES)]
    return {(each.__name__, name): size(value) for each in modules for name, value in vars(each).items()}

opening = Opening.of(SampleBook(trades=6, netting_sets=2, shape=BENCHMARK))
before = state()
time_opening(opening)
print([key for key, value in state().items() if before.get(key, value) != value and not key[1].startswith("__")])
"""


@pytest.fixture
def opening():
    return Opening.of(SampleBook(trades=3, netting_sets=2, shape=BENCHMARK), ticks=WARM_UP_EVENTS + 1).as_one_set()


def test_no_cache_or_table_outlives_forgetting():
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", _LEFT_OVER], cwd=root, text=True).strip() == "[]"


def test_each_opening_is_valued_on_its_own_seed(opening):
    first, other, again = time_cold([opening.with_model(seed=seed) for seed in (1, 2, 1)])
    assert first.epe == again.epe != other.epe
    assert first.tick is not None


def test_a_fault_in_the_new_process_voids_the_run(opening):
    with pytest.raises(InvalidRunError, match="could not value"):
        time_from_launch(replace(opening, events=[event for event in opening.events if event["type"] != "fixings"]))

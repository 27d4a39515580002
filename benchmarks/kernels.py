"""The arithmetic rate of the work on paths, beside NumPy's large single-precision matrix product. One thread each."""

from collections.abc import Sequence
from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
import orjson
from rich.console import Console

from benchmarks.findings import Finding, Options
from benchmarks.worker import Worker
from handlers.sample_book import BANK, SampleBook
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Conditioned, Loaded

NETTING_SETS, TRADES = 40, 2_000
MATRIX_SIZE = 2_048
ROUNDS = 15


def run_kernels(console: Console, options: Options) -> list[Finding]:
    book = SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=options.seed, shape=BANK)
    worker, condition, ours, numpys = Worker(book.model_toml), CPU.condition, [], []
    worker.process(map(orjson.dumps, book.opening_events()))
    matrix = np.random.default_rng(options.seed).random((MATRIX_SIZE, MATRIX_SIZE), np.float32)

    def timed(bands: Sequence[Loaded], *rest: Any) -> Conditioned:
        started = perf_counter()
        found = condition(bands, *rest)
        ours.append(_operations(bands) / (perf_counter() - started))
        return found

    with patch.object(CPU, "condition", timed):
        for _ in range(ROUNDS):  # In turn, so that both meet the same machine.
            worker.process([orjson.dumps(book.tick())])
            started = perf_counter()
            matrix @ matrix
            numpys.append(2 * MATRIX_SIZE**3 / (perf_counter() - started))
    console.print(
        f"Path kernels: {median(ours) / 1e9:.0f} GFLOP/s; NumPy's product: {median(numpys) / 1e9:.0f} GFLOP/s"
    )
    return [Finding("path kernels' rate", median(ours) / median(numpys), "of NumPy's", 0.5, higher_is_better=True)]


def _operations(bands: Sequence[Loaded]) -> int:
    """Of the two matrix products that the kernel stands for. Its signs and quantiles count for nothing."""
    return sum(2 * 2 * int(each.rows.starts[each.members.dates].sum()) * each.rows.data.shape[1] for each in bands)

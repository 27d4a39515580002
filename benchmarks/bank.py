"""A whole bank on two cores: a tick on 10,000 trades, on the same with options, and on ten times as many."""

import resource
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import orjson
from rich.console import Console
from threadpoolctl import threadpool_limits

from benchmarks.agreement import InvalidRunError
from benchmarks.findings import Finding, Options
from benchmarks.worker import Worker
from handlers.events.outputs import Xva
from handlers.sample_book import BANK, BANK_WITH_OPTIONS, SampleBook
from model_state.numerics.threads import THREADS
from streams.process import collect_garbage_rarely

NETTING_SETS, TRADES, CORES, TICKS = 200, 10_000, 2, 25

# The largest first, so that the peak of memory is its own.
BOOKS = {"large": (10 * TRADES, BANK), "linear": (TRADES, BANK), "options": (TRADES, BANK_WITH_OPTIONS)}


class Measured(NamedTuple):
    load: float
    tick: float
    peak_bytes: int


def run_bank(console: Console, options: Options) -> list[Finding]:
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
        for name, (trades, shape) in BOOKS.items():
            book = SampleBook(trades=trades, netting_sets=NETTING_SETS, seed=options.seed, shape=shape)
            for part, events in ("opening", book.opening_events()), ("ticks", [book.tick() for _ in range(TICKS)]):
                Path(folder, f"{name}.{part}").write_bytes(b"\n".join(map(orjson.dumps, events)))
        found = fresh_process.submit(_measure, Path(folder)).result()
    for name, each in found.items():
        console.print(
            f"{BOOKS[name][0]:,} trades, {name}: loaded in {each.load:.1f} s; a tick {1e3 * each.tick:.0f} ms"
        )
    large, linear, with_options = found.values()
    return [
        Finding("10,000 trades: a tick", 1e3 * linear.tick, "ms", 100, higher_is_better=False),
        Finding("with a tenth options", with_options.tick / linear.tick, "times that", 3, higher_is_better=False),
        Finding("100,000 trades: load", large.load / linear.load, "times 10,000", 11, higher_is_better=False),
        Finding("100,000 trades: a tick", large.tick / linear.tick, "times 10,000", 1.2, higher_is_better=False),
        Finding("100,000 trades: memory", large.peak_bytes / 1e9, "GB", 2, higher_is_better=False),
    ]


def _measure(folder: Path) -> dict[str, Measured]:
    THREADS.use(CORES)
    threadpool_limits(limits=1)
    collect_garbage_rarely()
    small = SampleBook(trades=100, netting_sets=2, seed=0, shape=BANK_WITH_OPTIONS)
    Worker(small.model_toml).process(map(orjson.dumps, small.opening_events()))  # Loads the compiled code.

    workers, loads, peaks = {name: Worker(shape.model_toml) for name, (_, shape) in BOOKS.items()}, {}, {}
    ticks = {name: (folder / f"{name}.ticks").read_bytes().splitlines() for name in BOOKS}
    for name, worker in workers.items():
        with (folder / f"{name}.opening").open("rb") as records:
            loads[name] = _seconds(worker, records, BOOKS[name][0])
        _seconds(worker, [ticks[name].pop(0)], BOOKS[name][0])
        peaks[name] = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # In turn, so that all meet the same machine.
    rounds = [
        {name: _seconds(worker, [ticks[name][number]], BOOKS[name][0]) for name, worker in workers.items()}
        for number in range(TICKS - 1)
    ]
    return {name: Measured(loads[name], median(each[name] for each in rounds), peaks[name]) for name in BOOKS}


def _seconds(worker: Worker, records: Iterable[bytes], trades: int) -> float:
    started = perf_counter()
    results = worker.process(records)
    seconds = perf_counter() - started
    if (valued := sum(each.trades + each.matured for each, _ in results if isinstance(each, Xva))) != trades:
        raise InvalidRunError(f"xvastream valued {valued:,} of {trades:,} trades")
    return seconds

"""xvastream's side of the benchmark: timed events, each checked for having produced all its results."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from operator import add
from time import perf_counter
from typing import NamedTuple, Self

import orjson
from threadpoolctl import threadpool_limits

from benchmarks.agreement import InvalidRunError, Profile
from benchmarks.worker import Worker
from handlers.events.outputs import Allocation, Exposure, Output, Rejected, Sensitivities, WhatIfResult, Xva
from handlers.sample_book import Event, SampleBook
from model_state.numerics.threads import THREADS

WARM_UP_EVENTS = 5


@dataclass(frozen=True)
class Timings:
    """Seconds, one for each event."""

    ticks: list[float]
    bookings: list[float]
    ticks_with_allocations: list[float]
    bookings_with_allocations: list[float]

    def __add__(self, other: "Timings") -> "Timings":
        return Timings(*map(add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class Opening:
    """A model file, the events that open a book, and ticks to follow them."""

    model_toml: str
    events: list[Event]
    ticks: list[Event]

    @classmethod
    def of(cls, book: SampleBook, ticks: int = 0) -> Self:
        return cls(book.model_toml, book.opening_events(), [book.tick() for _ in range(ticks)])

    @property
    def netting_sets(self) -> set[str]:
        return {event["id"] for event in self.events if event["type"] == "netting_set"}

    def with_model(self, **settings: int | None) -> Self:
        """With settings that the model file has changed, or left out if `None`."""
        text = self.model_toml
        for name, value in settings.items():
            text, found = re.subn(f"(?m)^{name} = .*$", "" if value is None else f"{name} = {value}", text)
            assert found == 1, name
        return replace(self, model_toml=text)

    def as_one_set(self) -> Self:
        """With every trade moved to the first netting set, which is how ORE's adjoint engine nets them."""
        first = next(event for event in self.events if event["type"] == "netting_set")
        events = [event for event in self.events if event["type"] in ("market", "fixings")] + [first]
        events += [event | {"netting_set": first["id"]} for event in self.events if event["type"] == "trade"]
        return replace(self, events=events)


class Opened(NamedTuple):
    seconds: float
    worker: Worker
    outputs: list[Output]

    @property
    def profile(self) -> Profile:
        """Of the first netting set."""
        exposure = next(output for output in self.outputs if isinstance(output, Exposure))
        return Profile(dates=list(exposure.dates[1:]), epe=list(exposure.epe[1:]), ene=list(exposure.ene[1:]))


@contextmanager
def one_thread() -> Iterator[None]:
    """For BLAS and for our own kernels."""
    before = THREADS.count
    THREADS.use(1)
    try:
        with threadpool_limits(limits=1):
            yield
    finally:
        THREADS.use(before)


def time_opening(opening: Opening) -> Opened:
    """From the model file's text and the events' bytes to every set's encoded results."""
    records = [orjson.dumps(event) for event in opening.events]
    started = perf_counter()
    worker = Worker(opening.model_toml)
    results = worker.process(records)
    seconds = perf_counter() - started
    outputs = [output for output, _ in results]
    _require_complete(outputs, opening.netting_sets, allocate=False)
    return Opened(seconds, worker, outputs)


def time_ticks(worker: Worker, opening: Opening) -> list[float]:
    return [_time(worker, [tick], opening.netting_sets, allocate=False) for tick in opening.ticks]


def time_in_turn(openings: Mapping[str, Opening]) -> dict[str, list[float]]:
    """Seconds for each one's ticks. They take turns, so that all meet the same machine."""
    workers = {name: time_opening(opening).worker for name, opening in openings.items()}
    seconds: dict[str, list[float]] = {name: [] for name in openings}
    for ticks in zip(*(opening.ticks for opening in openings.values()), strict=True):
        for (name, opening), tick in zip(openings.items(), ticks, strict=True):
            seconds[name].append(_time(workers[name], [tick], opening.netting_sets, allocate=False))
    return {name: times[WARM_UP_EVENTS:] for name, times in seconds.items()}


def time_book(book: SampleBook, events: int) -> Timings:
    """Times `events` distinct events of each kind. Every tick of `book` must touch all its netting sets."""
    worker, all_sets = time_opening(Opening.of(book)).worker, _netting_sets(book)

    def tick(allocate: bool) -> float:
        return _time(worker, [book.tick()], all_sets, allocate=allocate)

    def booking(allocate: bool) -> float:
        return _time_booking(worker, book, book.new_trade(), allocate=allocate)

    def rounds(allocate: bool) -> tuple[list[float], list[float]]:
        # In turn, as in a live service: each booking meets a market that has just moved.
        pairs = [(tick(allocate), booking(allocate)) for _ in range(WARM_UP_EVENTS + events)][WARM_UP_EVENTS:]
        return [seconds for seconds, _ in pairs], [seconds for _, seconds in pairs]

    return Timings(*rounds(allocate=False), *rounds(allocate=True))


def time_bookings(book: SampleBook, kinds: Sequence[str], events: int) -> dict[str, list[float]]:
    """Seconds for `events` bookings of each kind. The kinds take turns, and each meets a market that has just moved."""
    worker, all_sets = Worker(book.model_toml), _netting_sets(book)
    _time(worker, book.opening_events(), all_sets, allocate=False)
    seconds: dict[str, list[float]] = {kind: [] for kind in kinds}
    for _ in range(WARM_UP_EVENTS + events):
        for kind in kinds:
            _time(worker, [book.tick()], all_sets, allocate=False)
            seconds[kind].append(_time_booking(worker, book, book.new_trade(kind), allocate=False))
    return {kind: times[WARM_UP_EVENTS:] for kind, times in seconds.items()}


def time_what_ifs(book: SampleBook, events: int) -> dict[str, list[float]]:
    """Seconds to ask about a swap and to book that swap, `events` times. Each meets a market that has just moved."""
    worker, all_sets = Worker(book.model_toml), _netting_sets(book)
    _time(worker, book.opening_events(), all_sets, allocate=False)
    seconds: dict[str, list[float]] = {"booking": [], "what-if": []}
    for turn in range(WARM_UP_EVENTS + events):
        trade = book.new_trade("swap")
        for work in sorted(seconds, reverse=turn % 2 == 0):  # In turn, so that neither always warms the other's caches.
            _time(worker, [book.tick()], all_sets, allocate=False)
            if work == "what-if":
                seconds[work].append(_time_what_if(worker, trade))
            else:
                seconds[work].append(_time_booking(worker, book, trade, allocate=False))
    return {work: times[WARM_UP_EVENTS:] for work, times in seconds.items()}


def time_what_ifs_by_size(book: SampleBook, copies: int, events: int) -> tuple[list[float], list[float]]:
    """Seconds for the same what-ifs in the book's one set, and in a set with `copies` of each of its trades."""
    opening, one_set = book.opening_events(), _netting_sets(book)
    trades = [event for event in opening if event["type"] == "trade"]
    more = [trade | {"id": f"{trade['id']}-{copy}"} for copy in range(1, copies) for trade in trades]
    small, large = Worker(book.model_toml), Worker(book.model_toml)
    _time(small, opening, one_set, allocate=False)
    _time(large, opening + more, one_set, allocate=False)
    seconds: dict[Worker, list[float]] = {small: [], large: []}
    for turn in range(WARM_UP_EVENTS + events):
        tick, trade = book.tick(), book.new_trade("swap")
        # In turn, so that neither always warms the other's caches.
        for worker in (small, large) if turn % 2 else (large, small):
            _time(worker, [tick], one_set, allocate=False)
            seconds[worker].append(_time_what_if(worker, trade))
    return seconds[small][WARM_UP_EVENTS:], seconds[large][WARM_UP_EVENTS:]


def opening_cva(opening: Opening) -> dict[str, float]:
    """By netting set."""
    return {output.netting_set: output.cva for output in time_opening(opening).outputs if isinstance(output, Xva)}


def profile_as_one_set(book: SampleBook) -> Profile:
    return time_opening(Opening.of(book).as_one_set()).profile


def _netting_sets(book: SampleBook) -> set[str]:
    return Opening.of(book).netting_sets


def _time_booking(worker: Worker, book: SampleBook, trade: Event, *, allocate: bool) -> float:
    seconds = _time(worker, [trade], {trade["netting_set"]}, allocate=allocate)
    # Off the clock, so that every booking meets a book of the same size.
    _time(worker, [book.cancellation(trade["id"])], {trade["netting_set"]}, allocate=allocate)
    return seconds


def _time_what_if(worker: Worker, trade: Event) -> float:
    added = [{"id": trade["id"], "product": trade["product"]}]
    record = orjson.dumps({"type": "what_if", "id": "Q", "netting_set": trade["netting_set"], "add": added})
    started = perf_counter()
    results = worker.process([record])
    seconds = perf_counter() - started
    outputs = [output for output, _ in results]
    _require_complete(outputs, set(), allocate=False)
    if not any(isinstance(output, WhatIfResult) and output.change["npv"] for output in outputs):
        raise InvalidRunError("xvastream did not price a what-if")
    return seconds


def _time(worker: Worker, events: Sequence[Event], netting_sets: set[str], *, allocate: bool) -> float:
    records = [orjson.dumps(event) for event in events]
    started = perf_counter()
    results = worker.process(records, allocate=allocate)
    seconds = perf_counter() - started
    _require_complete([output for output, _ in results], netting_sets, allocate=allocate)
    return seconds


def _require_complete(outputs: Sequence[Output], netting_sets: set[str], *, allocate: bool) -> None:
    for output in outputs:
        if isinstance(output, Rejected):
            raise InvalidRunError(f"xvastream rejected an event: {output.reason}")
        if isinstance(output, Xva) and output.pending:
            raise InvalidRunError(f"xvastream could not value some trades: {output.pending}")
    kinds: list[type[Xva | Exposure | Sensitivities | Allocation]] = [Xva, Exposure, Sensitivities]
    for kind in [*kinds, Allocation] if allocate else kinds:
        if missing := netting_sets - {output.netting_set for output in outputs if isinstance(output, kind)}:
            raise InvalidRunError(f"xvastream gave no {kind.__name__} for {', '.join(sorted(missing))}")

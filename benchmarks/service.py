"""The service on Apache Kafka with a bank's book: a booking's latency, and a minute of heavy traffic."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

import orjson
from rich.console import Console

from benchmarks.agreement import InvalidRunError
from benchmarks.findings import Finding, Options
from handlers.events.outputs import Xva
from handlers.sample_book import BANK, Event, SampleBook
from streams.kafka.following import OutputFollower
from testbed.fleet import Fleet
from testbed.kafka import LocalKafka, missing_tools

NETTING_SETS, TRADES = 200, 10_000
PAUSE_SECONDS = 0.05  # Between probes.
TICKS_UNDER_PROBES = 10
SOAK_SECONDS, SOAK_TICKS, SOAK_BOOKINGS = 60, 1_000, 200


class Client:
    """Sends events, and notes how long each booking and each tick takes to show in a result."""

    def __init__(self, fleet: Fleet, book: SampleBook) -> None:
        self.fleet, self.book = fleet, book
        self._producer = fleet.cluster.producer({"linger.ms": 0})
        self._results = OutputFollower(fleet.cluster, [fleet.topics.of_output("xva")], history=0)
        self._sent: dict[object, float] = {}
        self._ticks = 0
        self.delays: dict[str, list[tuple[float, float]]] = defaultdict(list)  # When each came, and how late.

    def send(self, event: Event) -> None:
        self._sent[event.get("id"), event.get("version")] = time.perf_counter()
        self._producer.produce(self.fleet.topics.of_input(event["type"]), orjson.dumps(event))

    def tick(self, quotes: dict[str, float]) -> None:
        self._ticks += 1
        self.send({"type": "market", "id": str(self._ticks), "quotes": quotes})

    def listen(self, seconds: float) -> None:
        self._producer.poll(0)
        for result, _ in self._results.poll(seconds):
            now = time.perf_counter()
            assert isinstance(result, Xva)
            if (last := result.last_booking) and (sent := self._sent.pop((last.id, last.version), None)):
                self.delays["booking"].append((now, now - sent))
            if sent := self._sent.get((result.market_id, None)) if result.market_id else None:
                self.delays["tick"].append((now, now - sent))

    def close(self) -> None:
        self._results.close()


@contextmanager
def running_bank(seed: int) -> Iterator[Client]:
    """A broker, a gateway and an engine, with the book valued."""
    if missing := missing_tools():
        raise InvalidRunError(f"Apache Kafka needs {' and '.join(missing)}")
    book = SampleBook(trades=TRADES, netting_sets=NETTING_SETS, seed=seed, shape=BANK)
    with TemporaryDirectory() as name, LocalKafka(folder := Path(name)) as broker:
        (model := folder / "model.toml").write_text(book.model_toml)
        with Fleet(broker.address, "xva", model, folder) as fleet, closing(Client(fleet, book)) as client:
            for event in book.opening_events():
                client.send(event)
            fleet.wait_until_ready(fleet.start("gateway"), fleet.start("engine"))
            fleet.wait_until_current()
            yield client


def run_service(console: Console, options: Options) -> list[Finding]:
    findings = []
    with running_bank(options.seed) as client:
        _probe(client, options.events, ticks_a_second=0)  # Warms the broker's and the engine's code.
        for state, rate in ("idle", 0), ("under ticks", TICKS_UNDER_PROBES):
            valued, bare = _probe(client, options.events, rate)
            for what, seconds in ("a booking", valued), ("with no calculation", bare):
                middle, tail = 1e3 * median(seconds), 1e3 * quantiles(seconds, n=100, method="inclusive")[-1]
                console.print(f"Through Kafka, {state}, {what}: median {middle:.1f} ms, 99th percentile {tail:.1f} ms")
            target = None if rate else 1.5
            ratio = median(valued) / median(bare)
            findings.append(Finding(f"latency, {state}", ratio, "times two hops", target, higher_is_better=False))
        return findings + _soak(client, console)


def _probe(client: Client, count: int, ticks_a_second: float) -> tuple[list[float], list[float]]:
    """Bookings in turn into a set of the book, and into one that is not defined, where nothing can be calculated."""
    seconds: tuple[list[float], list[float]] = [], []
    started, ticks, delays = time.perf_counter(), 0, client.delays["booking"]

    def listen() -> None:
        nonlocal ticks
        if ticks < (time.perf_counter() - started) * ticks_a_second:
            ticks += 1
            client.tick(client.book.tick()["quotes"])
        client.listen(0.01)

    for number in range(2 * count):
        trade, answered = client.book.new_trade("swap"), len(delays)
        client.send(trade | {"netting_set": f"UNDEFINED-{number % 50}"} if number % 2 else trade)
        while len(delays) == answered:
            listen()
        seconds[number % 2].append(delays[-1][1])
        while time.perf_counter() < delays[-1][0] + PAUSE_SECONDS:
            listen()
    return seconds


def _soak(client: Client, console: Console) -> list[Finding]:
    """Each tick moves one curve. Half the bookings cancel an earlier one, so the book keeps its size."""
    book, bookings = client.book, []
    ticks: list[dict[str, float]] = []
    while len(ticks) < SOAK_SECONDS * SOAK_TICKS:
        curves: dict[str, dict[str, float]] = defaultdict(dict)
        for name, value in book.tick()["quotes"].items():
            curves[name.split("/")[1]][name] = value
        ticks += curves.values()
    trades = [book.new_trade() for _ in range(SOAK_SECONDS * SOAK_BOOKINGS // 2 + SOAK_BOOKINGS)]
    for number, trade in enumerate(trades):
        bookings += (
            [trade, book.cancellation(trades[number - SOAK_BOOKINGS]["id"])] if number >= SOAK_BOOKINGS else [trade]
        )

    client.delays.clear()
    started, sent_ticks, sent_bookings = time.perf_counter(), 0, 0
    memory: list[tuple[float, float]] = []
    while (elapsed := time.perf_counter() - started) < SOAK_SECONDS:
        for quotes in ticks[sent_ticks : (sent_ticks := int(elapsed * SOAK_TICKS))]:
            client.tick(quotes)
        for event in bookings[sent_bookings : (sent_bookings := int(elapsed * SOAK_BOOKINGS))]:
            client.send(event)
        client.listen(0)
        if len(memory) <= elapsed:
            memory.append((started + elapsed, _resident_bytes(client.fleet.running["engine"][0].pid)))
        time.sleep(0.01)

    findings = []
    for what, series, scale, unit in (
        ("bookings' lag", client.delays["booking"], 1e3, "ms"),
        ("ticks' lag", client.delays["tick"], 1e3, "ms"),
        ("memory", memory, 1e-6, "MB"),
    ):
        thirds = [
            [each for at, each in series if int(3 * (at - started) / SOAK_SECONDS) == third] for third in range(3)
        ]
        if not all(thirds):
            raise InvalidRunError(f"the service gave no {what} for a third of the minute")
        first, second, last = (scale * median(each) for each in thirds)
        console.print(f"Heavy traffic, {what} by thirds of the minute: {first:,.0f}, {second:,.0f}, {last:,.0f} {unit}")
        if what == "memory":
            findings.append(
                Finding("heavy traffic: memory", last / second, "times earlier", 1.05, higher_is_better=False)
            )
        else:  # A service that is 2 % too slow falls behind by 2 % of the time that passes.
            growth = max(0.0, 100 * (last - first) / scale / (2 / 3 * SOAK_SECONDS))
            findings.append(Finding(f"heavy traffic: {what} grows", growth, "% of the time", 2, higher_is_better=False))
    return findings


def _resident_bytes(pid: int) -> float:
    (line,) = (each for each in Path(f"/proc/{pid}/status").read_text().splitlines() if each.startswith("VmRSS"))
    return 1024.0 * int(line.split()[1])

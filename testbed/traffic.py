"""A seeded day of bookings and ticks, sent whatever happens to the service or the broker."""

import math
import threading
import time
from collections.abc import Iterator
from random import Random
from typing import Self

import orjson
from confluent_kafka import KafkaError

from handlers.sample_book import BENCHMARK, Event, SampleBook
from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics

NETTING_SETS = 12

# Few paths and dates: this is a test of what is counted, and many calculations make many transactions to break.
MODEL = BENCHMARK.model_toml.replace("paths = 1024", "paths = 512").replace('"3M"', '"1Y"')


def bookings(book: SampleBook, count: int, random: Random) -> Iterator[Event]:
    """New trades, amendments, moves and cancellations; and between them repeats, refusals and what-ifs."""
    names = [event["id"] for event in book.opening_events() if event["type"] == "netting_set"]
    homes: dict[str, str] = {}
    for number in range(count):
        event = book.booking()
        if event["action"] == "amend" and random.random() < 0.5:
            homes[event["id"]] = random.choice(names)
        yield (event := event | {"netting_set": homes.get(event["id"], event["netting_set"])})
        if (extra := random.random()) < 0.05:
            yield event
        elif extra < 0.06 and "product" in event:  # The same version in another set, which must be refused.
            yield event | {"netting_set": random.choice([name for name in names if name != event["netting_set"]])}
        elif extra < 0.07 and "product" in event:
            added = [{"id": "NEW", "product": event["product"]}]
            yield {"type": "what_if", "id": f"Q{number}", "netting_sets": random.sample(names, 3), "add": added}


class Traffic:
    """Runs for the length of a `with` block, at whose end it sends the bookings that are left."""

    def __init__(self, cluster: Cluster, topics: Topics, *, seed: int, count: int, ticks_a_second: int) -> None:
        self.sent: list[Event] = []
        self.seconds_left = math.inf
        """Each tick brings its share of the bookings that remain, so they never run out, however slow the run is."""
        self._topics, self._book = topics, SampleBook(trades=200, netting_sets=NETTING_SETS, seed=seed, shape=BENCHMARK)
        self._waiting = list(bookings(self._book, count, Random(seed)))[::-1]
        self._ticks_a_second = ticks_a_second
        self._producer = cluster.producer({"message.timeout.ms": 0, "reconnect.backoff.max.ms": 500})
        self._failures: list[KafkaError] = []
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def open(self) -> None:
        self._send(*self._book.opening_events())
        self._producer.flush()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._ending.set()
        self._thread.join()
        if kind is None:
            self._send(*reversed(self._waiting), self._book.tick())
            self._producer.flush()
            if self._failures:
                raise RuntimeError(f"the traffic was not all delivered: {self._failures[0]}")

    def _run(self) -> None:
        ticks, due = 0, 0.0
        while not self._ending.is_set():
            ticks, due = ticks + 1, due + len(self._waiting) / self.seconds_left / self._ticks_a_second
            is_bad = ticks % (5 * self._ticks_a_second) == 0
            self._send({"type": "market", "quotes": {"FX/EURUSD": -ticks}} if is_bad else self._book.tick())
            while due >= 1 and self._waiting:
                self._send(self._waiting.pop())
                due -= 1
            time.sleep(1 / self._ticks_a_second)

    def _send(self, *events: Event) -> None:
        for event in events:
            self.sent.append(event)
            topic, key = self._topics.of_input(event["type"]), event.get("id", "market")
            self._producer.produce(topic, orjson.dumps(event), key, on_delivery=self._on_delivery)
        self._producer.poll(0)

    def _on_delivery(self, error: KafkaError | None, _: object) -> None:
        if error:
            self._failures.append(error)

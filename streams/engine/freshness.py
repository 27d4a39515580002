"""Up to what time every input is in the results.

Once a second, a thread notes where the input topics end. When the gateway has passed those places, it notes where the
logs end. When the engine has passed those too, and has calculated, its results are current to that second.
"""

import threading
import time
from collections import deque
from contextlib import closing
from typing import NamedTuple

from confluent_kafka import KafkaException

from streams.kafka.backlog import GatewayBacklog, Progress
from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics

SAMPLE_SECONDS = 1.0
_MOST_SAMPLES = 3_600


class Mark(NamedTuple):
    """All that was sent before `time` is before these offsets of the logs."""

    time: float
    bookings: int
    market: int


class Freshness:
    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        self.input_lags: dict[str, int] = {}
        self.log_ends = 0, 0
        self._topics, self._backlog = topics, GatewayBacklog(cluster, topics)
        self._with_gateway: deque[tuple[float, Progress]] = deque(maxlen=_MOST_SAMPLES)
        self._marks: deque[Mark] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="freshness", daemon=True)
        self._thread.start()

    @property
    def broker_answers(self) -> bool:
        return self._backlog.broker_answers

    def time_reached(self, bookings: int, market: int) -> float | None:
        """The latest that an engine at these offsets has reached since the last call."""
        reached = None
        while self._marks and self._marks[0].bookings <= bookings and self._marks[0].market <= market:
            reached = self._marks.popleft().time
        return reached

    def close(self) -> None:
        self._closing.set()
        self._thread.join(SAMPLE_SECONDS)

    def _run(self) -> None:
        with closing(self._backlog) as backlog:
            while not self._closing.is_set():
                try:
                    self._sample(backlog)
                except KafkaException:  # The results' time stands still, which tells of it.
                    self._closing.wait(SAMPLE_SECONDS)
                self._closing.wait(SAMPLE_SECONDS)

    def _sample(self, backlog: GatewayBacklog) -> None:
        now, progress, forwarded = time.time(), backlog.measure(), None
        self._with_gateway.append((now, progress))
        while self._with_gateway and progress.has_passed(self._with_gateway[0][1]):
            forwarded, _ = self._with_gateway.popleft()
        self.input_lags = progress.lags()
        self.log_ends = backlog.end_of(self._topics.bookings), backlog.end_of(self._topics.market_log)
        if forwarded is not None and len(self._marks) < _MOST_SAMPLES:
            self._marks.append(Mark(forwarded, *self.log_ends))

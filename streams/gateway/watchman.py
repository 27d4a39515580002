"""Watching the gateway's own backlog: its lag, and inputs that Kafka deleted before they were read."""

import threading
import time
from contextlib import closing, suppress

import structlog
from confluent_kafka import KafkaException

from handlers.events.outputs import Rejected, Source
from streams.errors import CannotRunError
from streams.kafka.backlog import GatewayBacklog
from streams.kafka.cluster import REQUEST_SECONDS, Cluster
from streams.kafka.reading import Place
from streams.kafka.records import record_of
from streams.kafka.sending import deliver
from streams.kafka.topics import Topics
from streams.monitoring import metrics

SAMPLE_SECONDS = 2.0

log = structlog.get_logger()


class Watchman:
    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        self._cluster, self._topics = cluster, topics
        self._backlog = GatewayBacklog(cluster, topics)
        self._unreported: list[tuple[Place, range]] = []
        self.shortened: list[Place] = []
        self._first_look()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watchman", daemon=True)
        self._thread.start()

    @property
    def broker_answers(self) -> bool:
        return self._backlog.broker_answers

    def require_whole_topics(self) -> None:
        """Faust would pass over every new record until the offsets were back where they had been."""
        for topic, partition in self.shortened:
            raise CannotRunError(
                f"partition {partition} of {topic} now ends before where the gateway had reached; if a restart "
                f"does not mend that, reset the group {self._topics.gateway_group} to its earliest offset there"
            )

    def close(self) -> None:
        self._closing.set()
        self._thread.join(SAMPLE_SECONDS)

    def _first_look(self) -> None:
        """Before Faust starts, which steps over what is missing without a word."""
        deadline = time.monotonic() + REQUEST_SECONDS
        while True:
            try:
                return self._look()
            except KafkaException:  # On a new cluster, the group's coordinator takes a moment to come up.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)

    def _run(self) -> None:
        with closing(self._backlog):
            while not self._closing.wait(SAMPLE_SECONDS):
                with suppress(KafkaException):
                    self._look()

    def _look(self) -> None:
        progress = self._backlog.measure()
        self.shortened += progress.shortened
        for topic, lag in progress.lags().items():
            metrics.LAG.labels(topic).set(lag)
        self._unreported += progress.missed.items()
        while self._unreported:
            self._report(*self._unreported[0])
            del self._unreported[0]

    def _report(self, place: Place, offsets: range) -> None:
        reason = (
            f"offset: {offsets[0]} to {offsets[-1]} of {place[0]}, partition {place[1]}, were deleted before the "
            "gateway was seen to read them; send again any events that were there"
        )
        log.error(reason)
        rejection = Rejected(reason=reason, event=None, source=Source(*place, offsets[0]))
        deliver(record_of(rejection, self._topics), self._cluster)
        metrics.REJECTED.inc()

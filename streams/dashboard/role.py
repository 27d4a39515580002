"""The dashboard as a role of the service."""

import socket
import time
from collections.abc import Callable
from contextlib import closing

import structlog
from confluent_kafka import KafkaException

from streams.dashboard.bank import Bank
from streams.dashboard.feed import TYPES, Feed
from streams.dashboard.questions import ANSWER_SECONDS, NoPriceError, Questions
from streams.dashboard.server import serving_page
from streams.errors import CannotRunError
from streams.kafka.cluster import Cluster, describe
from streams.kafka.topics import Topics
from streams.monitoring.health import Health

_RETRY_SECONDS = 0.5

log = structlog.get_logger()


def run_dashboard(
    cluster: Cluster,
    topics: Topics,
    listener: socket.socket,
    token: str | None,
    health: Health,
    stopping: Callable[[], bool],
) -> None:
    """It outlasts any failure of Kafka, so that the page can tell of it."""
    producer = cluster.producer({"message.timeout.ms": int(ANSWER_SECONDS * 1000)})

    def send(raw: bytes) -> None:
        try:
            producer.poll(0)
            producer.produce(topics.what_if, raw, partition=0)
        except (KafkaException, BufferError) as error:
            raise NoPriceError(f"Kafka did not take the what-if: {error}") from None

    def wait_for(what: str) -> None:
        health.wait_for(what)
        with bank.lock:
            bank.own_doubt = f"the dashboard is waiting for {what}"

    bank, questions = Bank(), Questions(send)
    wait_for("Kafka")
    with serving_page(listener, bank, questions, token):
        while not stopping():
            try:
                if cluster.partition_counts().keys() >= {topics.of_output(kind) for kind in TYPES}:
                    with closing(Feed(cluster, topics, bank, questions)) as feed:
                        _follow(feed, bank, health, stopping)
                    continue
                wait_for(f"a service to create {topics.of_output('xva')}")
            except (KafkaException, CannotRunError) as error:
                log.warning(
                    "reading_again", detail=describe(error) if isinstance(error, KafkaException) else str(error)
                )
                wait_for("Kafka")
            time.sleep(_RETRY_SECONDS)


def _follow(feed: Feed, bank: Bank, health: Health, stopping: Callable[[], bool]) -> None:
    with bank.lock:
        bank.clear()  # After a gap, what is held could pass for current.
    while not (stopping() or feed.knows_the_sets):
        health.wait_for("earlier results")
        feed.step()
    log.info("ready")
    while not stopping():
        health.note_ready()
        feed.step()

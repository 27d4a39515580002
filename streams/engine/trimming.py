"""Deleting what every engine is past from the two logs. They never expire, so no outage is too long to recover from."""

import threading
import time
from contextlib import closing

import structlog
from confluent_kafka import KafkaException, TopicPartition

from streams.engine.checkpoints import BookCheckpoint, MarketCheckpoint, load
from streams.engine.market_replica import SNAPSHOT_KEY
from streams.engine.shard import CHECKPOINT_KEY
from streams.kafka.cluster import REQUEST_SECONDS, Cluster, describe
from streams.kafka.reading import read_compacted
from streams.kafka.topics import Topics

FIRST_SECONDS = 300.0
EVERY_SECONDS = 3_600.0

# Far more than a running engine can be behind the stored market.
KEEP_SECONDS = 86_400.0

log = structlog.get_logger()


class Trimming:
    def __init__(self, cluster: Cluster, topics: Topics, partitions: int) -> None:
        self._closing = threading.Event()
        if not cluster.embedded:
            threading.Thread(target=self._run, args=(cluster, topics, partitions), name="trim", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self, cluster: Cluster, topics: Topics, partitions: int) -> None:
        wait = FIRST_SECONDS
        while not self._closing.wait(wait):
            wait = EVERY_SECONDS
            try:
                trim(cluster, topics, partitions, older_than=time.time() - KEEP_SECONDS)
            except KafkaException as error:
                log.warning("cannot trim the internal logs, which will grow", error=describe(error))


def trim(cluster: Cluster, topics: Topics, partitions: int, older_than: float) -> None:
    places = [(topics.market_state, 0), *((topics.book_state, each) for each in range(partitions))]
    market, *books = read_compacted(cluster, places, only={SNAPSHOT_KEY, CHECKPOINT_KEY}).values()
    needed_from = {
        topics.market_log: load(market[SNAPSHOT_KEY], MarketCheckpoint).offset if market else 0,
        topics.bookings: min(load(each[CHECKPOINT_KEY], BookCheckpoint).offset if each else 0 for each in books),
    }
    with closing(cluster.consumer()) as consumer:
        times = [TopicPartition(name, 0, int(older_than * 1000)) for name in needed_from]
        recent_from = {each.topic: each.offset for each in consumer.offsets_for_times(times, REQUEST_SECONDS)}
    cuts = [
        TopicPartition(name, 0, needed if recent_from[name] < 0 else min(needed, recent_from[name]))
        for name, needed in needed_from.items()
    ]
    admin = cluster.admin()
    for deletion in admin.delete_records(cuts, request_timeout=REQUEST_SECONDS).values():
        deletion.result()

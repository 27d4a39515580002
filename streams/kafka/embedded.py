"""librdkafka's in-process cluster: a broker with nothing to install, for the demo and for tests.

It keeps about 5 MB a partition, in memory, never compacts, shows aborted records and fences nobody.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

from streams.kafka.cluster import CONNECT_SECONDS, Cluster
from streams.kafka.connection import CLIENT_LOG


@contextmanager
def embedded_cluster() -> Iterator[Cluster]:
    """One broker on a free loopback port, which other processes can use until the block ends."""
    host = Producer({"test.mock.num.brokers": 1, "logger": CLIENT_LOG, "log_level": 0})
    try:
        (broker,) = host.list_topics(timeout=CONNECT_SECONDS).brokers.values()
        yield Cluster(f"{broker.host}:{broker.port}", embedded=True)
    finally:
        del host  # The cluster lives exactly as long as the client that made it.

"""A Faust application, set up to be a stateless at-least-once relay.

The subclasses change what Faust has no setting for. They lean on its internals, and on aiokafka's;
tests/streams/test_gateway.py fails if those move.
"""

from collections.abc import Mapping
from typing import Any

import faust
from faust.transport.drivers import aiokafka as driver
from faust.types import Message, TransportT

from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics


def create_app(cluster: Cluster, topics: Topics) -> faust.App:
    class ConsumerThread(driver.AIOKafkaConsumerThread):
        def _create_worker_consumer(self, transport: driver.Transport) -> Any:
            consumer = super()._create_worker_consumer(transport)
            consumer._fetch_max_wait_ms = cluster.fetch_wait_ms  # Faust's own is 1,500 ms.
            consumer._isolation_level = "read_committed"  # A booking that its producer aborted is no booking.
            return consumer

    class Consumer(driver.Consumer):
        def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
            return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

        def ack(self, message: Message) -> bool:
            # During a rebalance Faust acknowledges records that it skips, which no agent has seen.
            return message.tracked and super().ack(message)

    class Producer(driver.Producer):
        def _settings_extra(self) -> Mapping[str, Any]:
            # Retries until the broker is back, and never stores a later record without the earlier ones.
            return {"acks": "all", "enable_idempotence": True}

    class Transport(driver.Transport):
        def create_producer(self, **options: Any) -> Producer:
            return Producer(self, **options)

        def create_consumer(self, callback: Any, **options: Any) -> Consumer:
            return Consumer(self, callback=callback, loop=self.loop, **options)

    class App(faust.App):
        def _new_transport(self) -> TransportT:
            return Transport(self.conf.broker_consumer, self)

        def _create_directories(self) -> None:
            """There are no tables to keep on disk."""

    return App(
        f"{topics.prefix}.gateway",
        broker=[f"kafka://{server}" for server in cluster.address.split(",")],
        broker_client_id="xvastream",
        broker_commit_interval=1.0,
        broker_session_timeout=10.0,
        broker_heartbeat_interval=1.0,
        consumer_auto_offset_reset="earliest",
        key_serializer="raw",
        value_serializer="raw",
        producer_compression_type="lz4",
        stream_recovery_delay=0.0,
        table_standby_replicas=0,  # Selects Kafka's plain round-robin assignor.
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )

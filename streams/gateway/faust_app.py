"""A Faust application, set up to be a stateless at-least-once relay.

The subclasses change what Faust has no setting for. They lean on its internals, and on aiokafka's;
tests/streams/test_gateway.py fails if those move.
"""

from collections.abc import Callable, Mapping
from typing import Any

import faust
from faust.auth import Credentials, SASLCredentials, SSLCredentials
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message, TransportT

from streams.errors import CannotRunError
from streams.kafka.cluster import Cluster
from streams.kafka.properties import AIOKAFKA_PROPERTIES, FAUST_PROPERTIES
from streams.kafka.settings import KafkaSettings
from streams.kafka.tls import tls_context
from streams.kafka.topics import LARGE_RECORD_BYTES, Topics

_TUNING: dict[str, Any] = {
    "broker_client_id": "xvastream",
    "broker_commit_interval": 1.0,
    "broker_heartbeat_interval": 1.0,
    "broker_request_timeout": 90.0,
    "broker_session_timeout": 10.0,
    "producer_compression_type": "lz4",
}


def create_app(cluster: Cluster, topics: Topics) -> faust.App:
    tuning = {**_TUNING, **_chosen(FAUST_PROPERTIES, cluster.settings)}
    if tuning["broker_session_timeout"] > tuning["broker_request_timeout"]:  # Faust finds this in another thread.
        raise CannotRunError("--gateway-property: broker_session_timeout must not be over broker_request_timeout")

    class ConsumerThread(driver.AIOKafkaConsumerThread):
        def _create_worker_consumer(self, transport: driver.Transport) -> Any:
            consumer = super()._create_worker_consumer(transport)
            consumer._fetch_max_wait_ms = cluster.fetch_wait_ms  # Faust's own is 1,500 ms.
            for name, value in _chosen(AIOKAFKA_PROPERTIES, cluster.settings).items():
                setattr(consumer, f"_{name}", value)
            consumer._isolation_level = "read_committed"  # A booking that its producer aborted is no booking.
            return consumer

        async def seek_to_committed(self) -> Mapping[TP, int]:
            # Faust drops what it has fetched in a rebalance, and aiokafka goes back only if there has been a commit.
            committed = await super().seek_to_committed()
            if unread := [place for place, offset in committed.items() if not offset]:
                await self.call_thread(self._ensure_consumer().seek_to_beginning, *unread)
            return committed

    class Consumer(driver.Consumer):
        def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
            return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

        def ack(self, message: Message) -> bool:
            # During a rebalance Faust acknowledges records that it skips, which no agent has seen.
            return message.tracked and super().ack(message)

        def _new_offset(self, tp: TP) -> int | None:
            # The relay acknowledges in order. Faust's own search stalls at the gaps that transactions leave.
            acked, self._acked[tp] = self._acked[tp], []
            self._acked_index[tp].clear()
            return max(acked) + 1 if acked else None

        async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
            """Only that search needs them."""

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
        topics.gateway_group,
        broker=[f"kafka://{server}" for server in cluster.address.split(",")],
        broker_credentials=_credentials(cluster.settings),
        env={},  # Or a BROKER_URL or PROCESSING_GUARANTEE that was meant for another program would be obeyed.
        consumer_auto_offset_reset="earliest",
        key_serializer="raw",
        value_serializer="raw",
        producer_max_request_size=LARGE_RECORD_BYTES,  # The limit that counts is the topic's.
        stream_recovery_delay=0.0,
        table_standby_replicas=0,  # Selects Kafka's plain round-robin assignor.
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        **tuning,
    )


def _chosen(readers: Mapping[str, Callable[[str], object]], settings: KafkaSettings) -> dict[str, object]:
    return {name: readers[name](text) for name, text in settings.gateway_properties.items() if name in readers}


def _credentials(settings: KafkaSettings) -> Credentials | None:
    """Faust gives these to each of its clients, and takes the security protocol from their kind."""
    context = tls_context(settings) if settings.uses_tls else None
    if settings.sasl_password is None:
        return SSLCredentials(context) if context else None
    return SASLCredentials(
        username=settings.sasl_username,
        password=settings.sasl_password.value,
        mechanism=settings.sasl_mechanism,
        ssl_context=context,
    )

"""Publishing events to the input topics, as any producer would."""

from confluent_kafka import KafkaError, KafkaException, Message

from handlers.events.decoding import declared_type
from streams.errors import CannotRunError
from streams.kafka.cluster import REQUEST_SECONDS, Cluster, describe, look_up
from streams.kafka.records import Record
from streams.kafka.topics import Topics


def deliver(record: Record, cluster: Cluster) -> None:
    """Returns once the broker has it, perhaps twice: an idempotent producer would take half a second to start."""
    outcomes: list[KafkaError | None] = []
    producer = cluster.producer({"message.timeout.ms": int(REQUEST_SECONDS * 1000), "enable.idempotence": False})
    producer.produce(*record, on_delivery=lambda error, _: outcomes.append(error))
    producer.flush()
    if error := outcomes[0]:
        raise KafkaException(error)


class EventSender:
    """Sends events in order, valid or not: it is for the service to reject them."""

    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        cluster.create_missing(topics.input_shapes())
        self._topics = topics
        self._producer = cluster.producer(
            # Without the gapless guarantee a later event could be delivered after an earlier one had failed.
            {"message.timeout.ms": int(REQUEST_SECONDS * 1000), "enable.gapless.guarantee": True}
        )
        look_up(self._producer, topics.trades)
        self._failure: KafkaError | None = None
        self.delivered = 0

    def send(self, raw: bytes, place: str = "an event") -> None:
        topic = self._topics.of_input(declared_type(raw))
        while True:
            self._check_deliveries(wait=0.0)
            try:
                # Kafka keeps order only within a partition.
                self._producer.produce(topic, raw, partition=0, on_delivery=self._on_delivery)
                return
            except BufferError:
                self._check_deliveries(wait=0.1)
            except KafkaException as error:
                self.flush()
                raise self._stopped(f"cannot send {place}: {describe(error)}") from error

    def flush(self) -> None:
        """Return once the broker has acknowledged every event."""
        while len(self._producer):
            self._check_deliveries(wait=0.05)

    def _check_deliveries(self, wait: float) -> None:
        self._producer.poll(wait)
        if self._failure is not None:
            raise self._stopped(f"the broker did not take an event: {self._failure.str()}")

    def _on_delivery(self, error: KafkaError | None, _: Message) -> None:
        if error is None:
            self.delivered += 1
        elif self._failure is None:
            self._failure = error

    def _stopped(self, reason: str) -> CannotRunError:
        return CannotRunError(f"{reason}; events delivered so far: {self.delivered:,}")

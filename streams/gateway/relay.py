"""The gateway's loop: read an input, publish what it is routed to, and acknowledge it once the broker has that."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from typing import NamedTuple

import structlog
from aiokafka.errors import KafkaError
from faust import Stream, StreamT
from faust.exceptions import ProducerSendError
from faust.types import EventT

from streams.errors import CannotRunError
from streams.gateway.faust_app import create_app
from streams.gateway.routing import route
from streams.gateway.watchman import Watchman
from streams.kafka.cluster import Cluster
from streams.kafka.origins import Origin
from streams.kafka.topics import Topics
from streams.monitoring import metrics
from streams.monitoring.health import Health

# Waiting for the broker after each input would cost a round trip apiece. The idempotent producer keeps their order.
MAX_IN_FLIGHT = 1_000
STOP_SECONDS = 5.0

log = structlog.get_logger()


class InFlight(NamedTuple):
    event: "EventT[bytes]"
    delivery: Awaitable[object]
    rejected: bool


class Gateway:
    def __init__(self, cluster: Cluster, topics: Topics, health: Health, watchman: Watchman) -> None:
        self._topics, self._health, self._watchman = topics, health, watchman
        self._app = create_app(cluster, topics)
        self._in_flight: asyncio.Queue[InFlight] = asyncio.Queue(MAX_IN_FLIGHT)
        self._fault: BaseException | None = None
        # An agent for each topic, so that bookings do not queue behind ticks; each takes one record at a time.
        for name in topics.inputs:
            self._app.agent(self._app.topic(name), name=name, concurrency=1)(self._relay)

    async def run(self, stopping: Callable[[], bool]) -> None:
        starting = asyncio.create_task(self._start())
        acknowledging = asyncio.create_task(self._acknowledge())
        for task in starting, acknowledging:
            task.add_done_callback(self._note_fault)
        while not (stopping() or self._fault or self._app.crashed or self._watchman.shortened):
            self._report_health(started=starting.done())
            await asyncio.sleep(0.1)
        starting.cancel()
        with suppress(TimeoutError):  # What is left unacknowledged is read again by the next gateway.
            await asyncio.wait_for(self._app.stop(), STOP_SECONDS)
        self._watchman.require_whole_topics()
        fault = self._fault or self._app.crash_reason
        if isinstance(fault, KafkaError | ProducerSendError):
            raise CannotRunError(f"the gateway cannot go on: {fault}") from fault
        if fault is not None:
            raise fault

    def _report_health(self, *, started: bool) -> None:
        if not self._watchman.broker_answers:
            self._health.wait_for("Kafka")
        elif started:
            self._health.note_ready()
        else:
            self._health.wait_for("its group")

    async def _start(self) -> None:
        await self._app.start()
        log.info("ready")

    def _note_fault(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            self._fault = self._fault or task.exception()

    async def _relay(self, stream: "StreamT[bytes]") -> None:
        assert isinstance(stream, Stream)
        # Left to itself, Faust acknowledges a record whose agent failed, and restarts the agent on the next one.
        try:
            async for event in stream.noack().events():
                if self._fault is not None:
                    break
                await self._in_flight.put(await self._publish(event))
        except Exception as fault:
            self._fault = fault
        if self._fault is not None:
            await asyncio.Event().wait()  # Until the application stops: no later record may overtake a failed one.

    async def _publish(self, event: "EventT[bytes]") -> InFlight:
        message = event.message
        origin = Origin(message.topic, message.partition, message.offset, message.timestamp or 0.0)
        topic, value, key, partition = route(message.value or b"", origin, self._topics)
        delivery = await self._app.producer.send(topic, key, value, partition, None, [origin.as_header()])
        return InFlight(event, delivery, rejected=topic == self._topics.of_output("rejected"))

    async def _acknowledge(self) -> None:
        while True:
            event, delivery, rejected = await self._in_flight.get()
            await delivery
            event.ack()
            if rejected:
                metrics.REJECTED.inc()


def run_gateway(cluster: Cluster, topics: Topics, health: Health, stopping: Callable[[], bool]) -> None:
    async def main() -> None:
        await Gateway(cluster, topics, health, watchman).run(stopping)  # Faust binds to the loop that is running.

    with closing(Watchman(cluster, topics)) as watchman:
        watchman.require_whole_topics()
        asyncio.run(main())

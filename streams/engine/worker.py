"""The engine's loop: hold the partitions that the group assigns, work on them, and recover from whatever fails."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

import structlog
from confluent_kafka import KafkaError, KafkaException

from handlers.stored.records import UnknownFormatError
from streams.engine.freshness import Freshness
from streams.engine.gauges import Gauges
from streams.engine.holdings import Holdings
from streams.engine.membership import Membership
from streams.engine.partition import PartitionLostError
from streams.engine.rounds import Rounds
from streams.engine.settings import EngineSettings
from streams.errors import CannotRunError
from streams.kafka.cluster import describe
from streams.monitoring import metrics
from streams.monitoring.health import Health

# Any input ends this wait at once. Other workers' answers to a what-if are noticed after it.
IDLE_SECONDS = 0.01
COMMITTING_SECONDS = 0.002
GAUGE_SECONDS = 0.5

# Long enough for a worker that was frozen to learn that the partition is another's now.
RETRY_SECONDS = 1.0

log = structlog.get_logger()


def run_engine(settings: EngineSettings, health: Health, stopping: Callable[[], bool]) -> None:
    sys.setswitchinterval(0.001)  # So that the threads that commit are not kept waiting for the interpreter.
    while not stopping():
        try:
            with ExitStack() as parts:
                held = parts.enter_context(closing(Holdings(settings, stopping)))
                freshness = parts.enter_context(closing(Freshness(settings.cluster, settings.topics)))
                membership = parts.enter_context(closing(Membership(settings.cluster, settings.topics)))
                parts.enter_context(closing(Worker(settings, held, freshness, health))).run(membership, stopping)
        except KafkaException as error:
            _require_valid_properties(error)
            health.wait_for("Kafka")
            if not stopping():
                log.warning("Kafka error; starting again from what was committed", error=describe(error))
                time.sleep(RETRY_SECONDS)
        except UnknownFormatError as error:
            raise CannotRunError(f"the stored state cannot be read: {error}") from error


def _require_valid_properties(error: KafkaException) -> None:
    """Trying again would not mend those."""
    if error.args[0].code() == KafkaError._INVALID_ARG:
        raise CannotRunError(f"a --kafka-property does not suit the engine: {describe(error)}") from error


class Worker:
    def __init__(self, settings: EngineSettings, held: Holdings, freshness: Freshness, health: Health) -> None:
        self._settings, self._held, self._freshness, self._health = settings, held, freshness, health
        self._rounds = Rounds(settings, held, freshness)
        self._gauges = Gauges(settings.topics, held, freshness)
        self._wanted: frozenset[int] | None = None
        self._changed_at: float | None = None  # Until that change has been recovered from.
        self._retry_at = self._gauges_at = 0.0

    def run(self, membership: Membership, stopping: Callable[[], bool]) -> None:
        busy = False
        while not stopping():
            if not membership.alive:
                raise CannotRunError("the thread that keeps this engine in its group has failed")
            self._follow(membership.assigned)
            self._held.reader.read(
                wait=0.0 if busy else COMMITTING_SECONDS if self._rounds.committing else IDLE_SECONDS
            )
            started = time.monotonic()
            try:
                busy = self._rounds.step(stopping)
            except PartitionLostError as lost:
                say = log.info if lost.fenced else log.warning
                say("dropping a partition whose commit failed", partition=lost.number, error=str(lost))
                self._release({lost.number})
                self._retry_at, self._changed_at = time.monotonic() + RETRY_SECONDS, started
            metrics.BUSY.inc(time.monotonic() - started)
            self._report()
        with suppress(PartitionLostError):
            self._rounds.finish()

    def close(self) -> None:
        self._rounds.close()

    def _follow(self, assigned: frozenset[int] | None) -> None:
        """While the group is deciding, it works on with what it has. A partition that stays is not restored."""
        if assigned is None:
            return
        if assigned != self._wanted:
            self._wanted, self._changed_at = assigned, time.monotonic()
        if surplus := self._held.partitions.keys() - assigned:
            self._release(surplus)
        if (lacking := assigned - self._held.partitions.keys()) and time.monotonic() >= self._retry_at:
            self._health.wait_for("recovery")
            try:
                self._held.take_up(lacking)
                metrics.RESTORES.inc(len(lacking))
            except KafkaException as error:
                _require_valid_properties(error)
                log.warning("cannot take up partitions yet", partitions=sorted(lacking), error=describe(error))
                self._retry_at = time.monotonic() + RETRY_SECONDS
            self._plan_anew()

    def _release(self, numbers: set[int]) -> None:
        self._held.release(numbers)
        self._plan_anew()

    def _plan_anew(self) -> None:
        self._rounds.close()
        self._rounds = Rounds(self._settings, self._held, self._freshness)

    def _report(self) -> None:
        now, held = time.monotonic(), self._held.partitions
        if now >= self._gauges_at:
            self._gauges_at = now + GAUGE_SECONDS
            self._gauges.update()
        if not self._freshness.broker_answers:
            self._health.wait_for("Kafka")
        elif self._wanted is None:
            self._health.wait_for("its group")
        elif held.keys() != self._wanted or not all(each.recovered for each in held.values()):
            self._health.wait_for("recovery")
        else:
            self._health.note_ready()
            if self._changed_at is not None:
                log.info("ready", partitions=list(held), restore_seconds=round(now - self._changed_at, 2))
                self._changed_at = None

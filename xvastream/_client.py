"""A producer and a consumer of a running service's topics."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

import msgspec
import orjson

from handlers.events.decoding import declared_type
from handlers.events.outputs import Heartbeat
from streams.files.event_lines import EventLine
from streams.kafka.cluster import Cluster
from streams.kafka.liveness import Liveness
from streams.kafka.reading import Place
from streams.kafka.sending import EventSender
from streams.kafka.topics import Topics
from xvastream._calculation import Calculation, calculation_of
from xvastream._desk import _Desk, question
from xvastream._earlier import Earlier
from xvastream._errors import RejectedError, XvastreamError
from xvastream._failures import public_errors
from xvastream._joining import JOINED_TYPES, Joiner, Whole
from xvastream._latest import Latest
from xvastream._settings import resolve
from xvastream._sources import Event
from xvastream._tail import Offsets, Tail

_NOTICE_TYPES = ("rejected", "warning", "what_if_result")
_MOST_NOTICES = 100_000
_HEARTBEAT_HISTORY = 5_000  # Offsets: a few seconds of the most partitions that there can be.
_HEARTBEAT_PATIENCE = 5.0


class Client(_Desk):
    """A connection to the service, for one thread. It joins no consumer group, and is a context manager.

    `settings` are those of `xvastream watch`, named as in the settings file: `prefix`, `security_protocol`, `tls_ca`,
    `sasl_password` and so on, or `config` for such a file. What is not given comes from the XVASTREAM_* variables.
    """

    def __init__(self, broker: str | None = None, **settings: Any) -> None:
        with public_errors():
            address, prefix, kafka = resolve({"broker": broker, **settings})
            self._cluster, self._topics = Cluster.connect(address, kafka), Topics(prefix)
            self._counts, self._offsets = self._cluster.partition_counts(), Offsets(self._cluster)
            self._live = self._tail(self._ranges(*JOINED_TYPES))
            self._answers = self._tail(self._ranges(*_NOTICE_TYPES))
            self._heartbeats = self._tail(self._ranges("heartbeat"), _HEARTBEAT_HISTORY)
        self._sender: EventSender | None = None
        self._latest: Latest | None = None
        self._live_joiner, self._liveness = Joiner(), Liveness()
        self._unread: deque[Whole] = deque()
        self._notices: deque[Event] = deque(maxlen=_MOST_NOTICES)
        self._sent_what_ifs: set[str] = set()
        self._closed = False

    def what_if(self, netting_set: str, *, timeout: float = 30.0, **fields: Any) -> dict[str, Any]:
        """The `what_if_result` for `add`, `remove`, `quotes` or `terms`.

        Raises `RejectedError` if the service refuses it, and `TimeoutError` after `timeout` seconds with no answer.
        """
        asked = question(netting_set, fields)
        self.send(asked)
        self._sent_what_ifs.discard(asked["id"])  # An answer that comes too late is of no use.
        deadline = time.monotonic() + timeout
        with public_errors():
            while (left := deadline - time.monotonic()) > 0:
                if not (raw := self._answers.poll(left)):
                    continue
                event: Event = orjson.loads(raw)
                if event["type"] == "what_if_result" and event["id"] == asked["id"]:
                    return event
                if event["type"] == "rejected" and asked["id"] in str(event["event"]):
                    raise RejectedError([event])
                self._note(event)
        raise TimeoutError(f"the service did not answer a what-if on {netting_set} in {timeout:g} s")

    def calculations(self, *, timeout: float | None = None) -> Iterator[Calculation]:
        """Each whole calculation since the client connected, once, and each netting set's in order.

        It ends when it has waited `timeout` seconds for the next. Another call goes on from where this one was left.
        """
        while True:
            self._require_open()
            with public_errors():
                self._await_calculation(time.monotonic() + (math.inf if timeout is None else timeout))
            if not self._unread:
                return
            yield calculation_of(self._unread.popleft().outputs)

    def latest(self, *, allocated: bool = False) -> dict[str, Calculation]:
        """The last whole calculation that each netting set has published, by name. It does not wait for the service.

        With `allocated`, the last that has an allocation, which may be some seconds older: a new set has none yet. It
        raises `XvastreamError` if Kafka no longer holds that of some set, since a sum would then be wrong.
        """
        self._require_open()
        with public_errors():
            if self._latest is None:
                roll_ups, joined = self._ranges("roll_up"), self._ranges(*JOINED_TYPES)
                earlier = Earlier(self._cluster, self._topics, roll_ups | joined)
                self._latest = Latest(earlier, self._tail(roll_ups), self._tail(joined))
            return self._latest.by_name(allocated=allocated)

    def notices(self) -> list[dict[str, Any]]:
        """Since the last call: each `rejected` and `warning` event, whoever sent the input, and the `what_if_result`
        of each what-if that was given to `send`."""
        self._require_open()
        with public_errors():
            for raw in self._answers.catch_up():
                self._note(orjson.loads(raw))
        notices = list(self._notices)
        self._notices.clear()
        return notices

    def staleness(self) -> str | None:
        """Why the service's results may be out of date; or None, if its heartbeats say that they are current."""
        self._require_open()
        try:
            with public_errors():
                for raw in self._heartbeats.catch_up(_HEARTBEAT_PATIENCE):
                    self._liveness.hear(msgspec.json.decode(raw, type=Heartbeat))
        except XvastreamError as error:
            return f"the heartbeats cannot be read: {error}"
        return self._liveness.doubt(time.time())

    def close(self) -> None:
        """Everything that was sent has been acknowledged already."""
        self._closed, self._sender = True, None
        for tail in (self._live, self._answers, self._heartbeats):
            tail.close()
        if self._latest:
            self._latest.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ranges(self, *event_types: str) -> dict[Place, tuple[int, int]]:
        places: list[Place] = []
        for topic in map(self._topics.of_output, event_types):
            if topic not in self._counts:
                raise XvastreamError(
                    f"{self._cluster.address} has no topic {topic}: start the service, or check prefix"
                )
            places += ((topic, partition) for partition in range(self._counts[topic]))
        first, end = self._offsets.starts(places), self._offsets.ends(places)
        return {place: (first[place], end[place]) for place in places}

    def _tail(self, ranges: Mapping[Place, tuple[int, int]], back: int = 0) -> Tail:
        return Tail(self._cluster, self._offsets, {at: max(first, end - back) for at, (first, end) in ranges.items()})

    def _deliver(self, lines: Iterator[EventLine], refused: list[Event]) -> None:
        self._require_open()
        # A sender that has failed stays so, to keep the order within one call. The next call gets another.
        sender, self._sender = self._sender or EventSender(self._cluster, self._topics), None
        try:
            for line in lines:
                if declared_type(line.raw) == "what_if":
                    with suppress(ValueError, KeyError, TypeError):  # The service will reject it.
                        self._sent_what_ifs.add(orjson.loads(line.raw)["id"])
                sender.send(line.raw, line.place)
        finally:
            sender.flush()
        self._sender = sender

    def _await_calculation(self, deadline: float) -> None:
        while not self._unread and (left := deadline - time.monotonic()) > 0:
            if raw := self._live.poll(left):
                self._unread += self._live_joiner.add(raw)
        if not self._unread:  # However short the wait, what has been published already is not missed.
            for raw in self._live.catch_up():
                self._unread += self._live_joiner.add(raw)
                if self._unread:
                    return

    def _note(self, event: Event) -> None:
        if event["type"] != "what_if_result" or event["id"] in self._sent_what_ifs:
            self._notices.append(event)

    def _require_open(self) -> None:
        if self._closed:
            raise XvastreamError("the client is closed")

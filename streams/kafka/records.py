"""A record on its way to Kafka, and the record that an output becomes."""

from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from handlers.events.outputs import (
    Calibration,
    Caution,
    Heartbeat,
    Output,
    Rejected,
    RollUp,
    Source,
    WhatIfResult,
    encode,
    type_of,
)
from streams.kafka.origins import Origin
from streams.kafka.topics import Topics

ANY_PARTITION = -1  # Chosen from the key, by the producer.

_EXCERPT_CHARACTERS = 10_000


class Record(NamedTuple):
    topic: str
    value: bytes
    key: bytes | None = None
    partition: int = ANY_PARTITION


def record_of(output: Output, topics: Topics) -> Record:
    topic = topics.of_output(type_of(output))
    if isinstance(output, Rejected | Caution):
        room = topics.room_for(type_of(output))
        return Record(topic, _encode_notice(output, room), partition=0)  # One partition keeps notices in order.
    if isinstance(output, Calibration):
        return Record(topic, encode(output), partition=0)
    if isinstance(output, Heartbeat):
        return Record(topic, encode(output), str(output.partition).encode(), partition=0)
    if isinstance(output, RollUp):
        if len(value := encode(output)) > topics.room_for("roll_up"):
            value = encode(replace(output, first={}, complete=False))
        return Record(topic, value, roll_up_key(output.by, output.key), partition=0)
    if isinstance(output, WhatIfResult):
        return Record(topic, encode(output), key=output.id.encode())
    return Record(topic, encode(output), key=output.netting_set.encode())


def roll_up_key(by: str, key: str | None) -> bytes:
    return msgspec.json.encode([by, key])


def with_source(notice: Rejected | Caution, raw: bytes, origin: Origin | None) -> Rejected | Caution:
    source = Source(origin.topic, origin.partition, origin.offset) if origin else None
    return replace(notice, source=source, raw=raw) if isinstance(notice, Rejected) else replace(notice, source=source)


def _encode_notice(notice: Rejected | Caution, room: int) -> bytes:
    """One that is too large quotes only the beginning of its input and, if that is not enough, leaves out the bytes."""
    if len(encoded := encode(notice)) <= room:
        return encoded
    excerpt = msgspec.json.encode(notice.event)[:_EXCERPT_CHARACTERS].decode(errors="replace") + "…"
    notice = replace(notice, reason=notice.reason[:_EXCERPT_CHARACTERS], event=excerpt)
    if len(encoded := encode(notice)) <= room or isinstance(notice, Caution):
        return encoded
    return encode(replace(notice, raw=None))


BANK_KEY = roll_up_key("bank", None)

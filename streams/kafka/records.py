"""A record on its way to Kafka, and the record that an output becomes."""

from typing import NamedTuple

import msgspec

from handlers.events.outputs import Calibration, Caution, Output, Rejected, RollUp, WhatIfResult, encode, type_of
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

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
        return Record(topic, _encode_notice(output), partition=0)  # One partition keeps notices in order.
    if isinstance(output, Calibration):
        return Record(topic, encode(output), partition=0)
    if isinstance(output, RollUp):
        return Record(topic, encode(output), msgspec.json.encode([output.by, output.key]), partition=0)
    if isinstance(output, WhatIfResult):
        return Record(topic, encode(output), key=output.id.encode())
    return Record(topic, encode(output), key=output.netting_set.encode())


def _encode_notice(notice: Rejected | Caution) -> bytes:
    """A notice quotes its input, which can make it too large to publish. Then it quotes only the beginning."""
    encoded = encode(notice)
    if len(encoded) <= MAX_RECORD_BYTES:
        return encoded
    quoted = msgspec.json.decode(encoded, type=dict[str, msgspec.Raw])["event"]
    excerpt = bytes(quoted)[:_EXCERPT_CHARACTERS].decode(errors="replace") + "…"
    return encode(type(notice)(reason=notice.reason[:_EXCERPT_CHARACTERS], event=excerpt))

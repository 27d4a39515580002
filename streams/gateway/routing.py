"""Where each input goes. No broker is needed to decide."""

from handlers.events.decoding import decode, reject
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Rejected
from streams.kafka.partitioning import partition_of
from streams.kafka.records import Record, record_of
from streams.kafka.sending import declared_type
from streams.kafka.topics import MAX_RECORD_BYTES, Topics


def route(raw: bytes, source: str, topics: Topics, partitions: int) -> list[Record]:
    """The records to publish for an event read from the topic `source`. Valid events go on byte for byte."""

    def rejection(reason: str) -> list[Record]:
        return [record_of(reject(reason, raw), topics)]

    if len(raw) > MAX_RECORD_BYTES:
        return rejection(f"event: {len(raw):,} bytes is over the limit of {MAX_RECORD_BYTES:,}; split it into several")
    event = decode(raw)
    if isinstance(event, Rejected):
        return [record_of(event, topics)]
    event_type = declared_type(raw)
    if (home := topics.of_input(event_type)) != source:
        return rejection(f"type: a {event_type!r} event belongs on the topic {home}, not on {source}")
    match event:
        case Trade():
            # Any partition may hold an earlier version of the trade, under another netting set.
            key = event.netting_set.encode()
            return [Record(topics.bookings, raw, key, partition) for partition in range(partitions)]
        case NettingSet():
            return [Record(topics.bookings, raw, event.id.encode(), partition_of(event.id, partitions))]
        case WhatIf():
            owners = sorted({partition_of(name, partitions) for name in event.names})
            return [Record(topics.bookings, raw, event.id.encode(), partition) for partition in owners]
        case _:
            return [Record(topics.market_log, raw, partition=0)]

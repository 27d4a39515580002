"""Where each input goes. No broker is needed to decide."""

from handlers.events.decoding import decode, reject
from handlers.events.inputs import Fixings, Market
from handlers.events.outputs import Rejected
from handlers.faults import reason_for
from streams.kafka.origins import Origin
from streams.kafka.records import Record, record_of, with_source
from streams.kafka.topics import Topics


def route(raw: bytes, origin: Origin, topics: Topics) -> Record:
    """A valid event goes on byte for byte, to the log that gives it its place in the one order that all engines see."""
    try:
        event = decode(raw)
    except Exception as error:  # Or the gateway would fail on it at every start.
        event = Rejected(reason=reason_for(error, "decoding"), event=None)
    if not isinstance(event, Rejected):
        event_type = str(event.__struct_config__.tag)
        if (home := topics.of_input(event_type)) == origin.topic:
            return Record(topics.market_log if isinstance(event, Market | Fixings) else topics.bookings, raw, None, 0)
        event = reject(f"type: a {event_type!r} event belongs on the topic {home}, not on {origin.topic}", raw)
    return record_of(with_source(event, raw, origin), topics)

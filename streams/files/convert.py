"""`xvastream convert`."""

import sys
from collections.abc import Iterable

from handlers.events.decoding import decode
from handlers.events.outputs import Rejected
from streams.files.event_lines import Item, Refusal
from streams.files.remarks import Remarks


def print_events(items: Iterable[Item]) -> bool:
    """Prints those that are well formed, and returns whether all were."""
    remarks = Remarks()
    for line in remarks.events_among(items):
        if isinstance(event := decode(line.raw), Rejected):
            remarks.say(Refusal(event.reason, line.place, event.event))
        else:
            sys.stdout.buffer.write(line.raw + b"\n")
            sys.stdout.buffer.flush()  # The reader may be `send -`.
    return not remarks.refused

"""For commands that pass events on: what could not be read goes to standard error."""

import sys
from collections.abc import Iterable, Iterator

from streams.files.event_lines import EventLine, Item, Notice, Refusal
from streams.terminal.wording import counted, printable


class Remarks:
    def __init__(self) -> None:
        self.refused = 0

    def events_among(self, items: Iterable[Item]) -> Iterator[EventLine]:
        for item in items:
            if isinstance(item, EventLine):
                yield item
            else:
                self.say(item)
        if self.refused:
            print(f"xvastream: {counted(self.refused, 'rejection')}", file=sys.stderr)

    def say(self, remark: Refusal | Notice) -> None:
        self.refused += isinstance(remark, Refusal)
        kind = "rejected" if isinstance(remark, Refusal) else "warning"
        print(printable(f"{remark.place}: {kind}: {remark.reason}"), file=sys.stderr)

"""The ways of sending that `Replay` and `Client` share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from uuid import uuid4

from handlers.settings.model_file import ModelSettings
from streams.files.event_lines import EventLine, Item, Refusal
from xvastream._errors import RejectedError
from xvastream._failures import public_errors
from xvastream._sources import Event, Source, items_of, options_of


class _Desk(ABC):
    _model: ModelSettings | None = None

    def send(self, *sources: Source, **file_options: Any) -> None:
        """Sends events in order. Each source is an event as a dict, a file's path, or an iterable of those.

        `file_options` are the flags with which `xvastream run` reads files, with `_` for `-`. If anything is refused
        the rest is still sent, and then `RejectedError` lists it all.
        """
        refused: list[Event] = []
        try:
            with public_errors():
                items = items_of(sources, options_of(file_options, self._model))
                self._deliver(self._lines(items, refused), refused)
        except Exception as error:
            if refused:
                error.add_note(f"Refused before that:\n{RejectedError(refused)}")
            raise
        if refused:
            raise RejectedError(refused)

    def book(self, id: str, netting_set: str, product: Mapping[str, Any] | None = None, **fields: Any) -> None:
        """Sends a `trade` event. `fields` are its others, such as `desk`, or `action` and `version`."""
        self.send({"type": "trade", "id": id, "netting_set": netting_set, "product": product, **fields})

    def tick(self, quotes: Mapping[str, float], **fields: Any) -> None:
        """Sends a `market` event. `fields` are its others, such as `as_of` or `id`."""
        self.send({"type": "market", "quotes": dict(quotes), **fields})

    def _lines(self, items: Iterable[Item], refused: list[Event]) -> Iterator[EventLine]:
        for item in items:
            if isinstance(item, EventLine):
                yield item
            elif isinstance(item, Refusal):
                refused.append({"type": "rejected", "reason": item.reason, "event": item.shown, "place": item.place})
            else:
                self._note({"type": "warning", "reason": item.reason, "event": None, "place": item.place})

    @abstractmethod
    def _note(self, event: Event) -> None:
        """Keeps it for `notices`."""

    @abstractmethod
    def _deliver(self, lines: Iterator[EventLine], refused: list[Event]) -> None:
        """Adds to `refused` the rejections that it learns of at once."""


def question(netting_set: str, fields: Mapping[str, Any]) -> Event:
    """A what-if. Its id comes first, so that a rejection which quotes only the start of it still has that."""
    if taken := sorted(fields.keys() & {"id", "type", "netting_sets"}):
        raise TypeError(f"what_if() takes no {taken[0]!r}: it asks about one netting set, under an id of its own")
    return {"id": f"python-{uuid4().hex}", "type": "what_if", "netting_set": netting_set, **fields}

"""Live ticks and bookings for the generated book, at a pace that a person can follow."""

import orjson

from handlers.sample_book import SampleBook
from streams.demo.agreements import with_agreements
from streams.kafka.sending import EventSender

TICK_SECONDS = 0.2
TICKS_PER_BOOKING = 5


class Traffic:
    def __init__(self, book: SampleBook, sender: EventSender) -> None:
        self._book = book
        self._sender = sender
        self._ticks = 0
        self._due = 0.0

    def send_opening(self) -> None:
        for event in with_agreements(self._book.opening_events()):
            self._sender.send(orjson.dumps(event))
        self._sender.flush()

    def send_due(self, now: float) -> None:
        if now < self._due:
            return
        self._due = now + TICK_SECONDS
        self._ticks += 1
        self._sender.send(orjson.dumps(self._book.tick()))
        if self._ticks % TICKS_PER_BOOKING == 0:
            self._sender.send(orjson.dumps(self._book.booking()))

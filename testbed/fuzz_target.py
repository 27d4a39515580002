"""What the fuzzer drives: a record through every handler, with a check on all that comes out."""

import json
import logging
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from math import isfinite
from typing import Any

import msgspec

from handlers.booking.book import Book
from handlers.events import inputs
from handlers.events.decoding import declared_type, decode
from handlers.events.outputs import Caution, Output, Rejected, Xva, decode_output, encode
from handlers.market.feed import MarketFeed
from handlers.settings.model_file import parse_model
from handlers.settings.shocks_file import parse_shocks
from model_state.limits import EVENT_BYTES
from testbed import fuzz_events


class FindingError(Exception):
    """An output that no input should lead to."""


class Target:
    """A worker with a small model, a market and an empty netting set of each sort."""

    def __init__(self, grid: str = fuzz_events.GRIDS[0]) -> None:
        settings = parse_model(grid + fuzz_events.MODEL)
        settings.load_shocks(parse_shocks(fuzz_events.SHOCKS.encode(), settings))
        self.feed = MarketFeed(settings)
        self.book = Book(self.feed)
        self.counts: Counter[str] = Counter()
        for event in fuzz_events.opening():
            self._apply(json.dumps(event).encode())

    def send(self, raw: bytes) -> list[Output]:
        """Applies the record and values what it changed. Any exception is a finding."""
        with warnings.catch_warnings(), _no_fault_logged():
            warnings.simplefilter("error", RuntimeWarning)  # An overflow is a NaN in the making.
            outputs = list(self._apply(raw))
            self.counts["rejected" if any(isinstance(each, Rejected) for each in outputs) else "accepted"] += 1
            outputs += self.book.calculate(self.book.stale(), allocate=True)
        for output in outputs:
            check(output)
            self.counts["valuations"] += isinstance(output, Xva) and output.trades > 0
        return outputs

    def check_restore(self) -> None:
        """What is stored can be read back."""
        feed = MarketFeed.restore(self.feed.settings, self.feed.snapshot())
        Book(feed).restore(self.book.changes())

    def _apply(self, raw: bytes) -> Sequence[Output]:
        declared_type(raw)
        match event := decode(raw):
            case Rejected():
                return [event]
            case inputs.Market() | inputs.Fixings():
                return [*self.feed.apply(event, raw), *filter(None, [self.feed.calibration()])]
            case inputs.WhatIf():
                return [self.book.what_if(event, name, raw) for name in event.names]
            case _:
                return self.book.apply(event, raw)


@contextmanager
def _no_fault_logged() -> Iterator[None]:
    """A calculation that succeeds at the second attempt shows in no output."""
    logging.getLogger("xvastream").addHandler(logged := BufferingHandler(capacity=10_000))
    try:
        yield
    finally:
        logging.getLogger("xvastream").removeHandler(logged)
    if logged.buffer:
        raise FindingError(logged.format(logged.buffer[0]))


def check(output: Output) -> None:
    encoded = encode(output)
    if len(encoded) > EVENT_BYTES:
        raise FindingError(f"an output of {len(encoded):,} bytes")
    if isinstance(output, Rejected | Caution):
        if output.reason.startswith("internal fault"):
            raise FindingError(output.reason)
    elif fault := getattr(output, "fault", None):
        raise FindingError(fault)
    elif not all(map(isfinite, _floats(msgspec.to_builtins(output, enc_hook=dict)))):  # It would be written as null.
        raise FindingError(f"a number that is not finite in {type(output).__name__}")
    decode_output(encoded)


def _floats(node: Any) -> Iterator[float]:
    if isinstance(node, float):
        yield node
    elif isinstance(node, dict | list | tuple):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _floats(child)

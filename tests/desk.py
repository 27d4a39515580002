"""A trading desk in miniature: events as dicts in, results out, through the real handlers."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from handlers.booking.book import Book
from handlers.checks.verification import Limits, verify
from handlers.events import inputs, outputs
from handlers.events.decoding import decode
from handlers.market.feed import MarketFeed
from handlers.settings.model_file import parse_model
from model_state.devices.device import Device
from model_state.simulation import Simulation

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")


class Desk:
    def __init__(self, model, *events, folder=Path()):
        self.feed = MarketFeed(parse_model(model, folder))
        self.book = Book(self.feed)
        self.accept(*events)

    @classmethod
    def of_case(cls, name, edit_model=lambda text: text):
        folder = SHARED / "cases" / name
        events = map(json.loads, (folder / "events.jsonl").read_text().splitlines())
        return cls(edit_model((folder / "model.toml").read_text()), *events, folder=folder)

    def in_double_precision(self):
        self.feed._simulation = Simulation(self.market, self.feed._regions, self.feed._anchors, Device())
        return self

    def send(self, *events):
        """Returns the rejections and warnings."""
        answers = []
        for event in events:
            raw = event if isinstance(event, bytes) else json.dumps(event).encode()
            decoded = decode(raw)
            if isinstance(decoded, outputs.Rejected):
                answers.append(decoded)
            else:
                handler = self.feed if isinstance(decoded, inputs.Market | inputs.Fixings) else self.book
                answers += handler.apply(decoded, raw)
        return answers

    def accept(self, *events):
        assert [answer.reason for answer in self.send(*events)] == []
        return self

    def refusal(self, event):
        (answer,) = self.send(event)
        assert isinstance(answer, outputs.Rejected)
        return answer.reason

    def tick(self, quotes):
        return self.accept({"type": "market", "quotes": quotes})

    def result(self, name="SET", allocate=False):
        found = self.book.calculate([name], allocate=allocate)
        by_type = {outputs.type_of(each): each for each in found}
        rows = {row.id: row for part in found if isinstance(part, outputs.Allocation) for row in part.trades}
        return SimpleNamespace(**by_type, first=found[2].first, second=found[2].second, rows=rows)

    def what_if(self, name="SET", **fields):
        raw = json.dumps({"type": "what_if", "id": "Q", "netting_set": name} | fields).encode()
        event = decode(raw)
        return event if isinstance(event, outputs.Rejected) else self.book.what_if(event, name, raw)

    def xva(self, name="SET"):
        return self.result(name).xva

    @property
    def market(self):
        return self.feed.simulation.market

    @property
    def quotes(self):
        return {quote.name: quote.value for quotes in self.market.quotes.values() for quote in quotes.values()}

    def state(self, name="SET"):
        return self.book.state(name)

    def verified(self, name="SET", bumps=False, quotes_a_kind=1000, **limits):
        """Asserts that the set passes against full revaluation."""
        verification = verify(self.book, name, Limits(**limits), bumps=bumps, quotes_a_kind=quotes_a_kind)
        assert (verification.failures, verification.pending) == ([], {})
        assert verification.measures
        return verification

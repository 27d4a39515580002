"""The generated book as a stream of events."""

from itertools import count
from random import Random
from typing import Any

from handlers.sample_book.dates import AS_OF
from handlers.sample_book.market import SampleMarket
from handlers.sample_book.products import ProductSampler, partly_unwound
from handlers.sample_book.shapes import DEMO, Shape

Event = dict[str, Any]

_AMENDMENT_SHARE = 0.15
_REGIONS = ("emea", "americas", "apac")


class SampleBook:
    """Input events, as plain dicts. The same arguments and the same calls always give the same events.

    Send `opening_events()` first, then any mix of `tick()` and `booking()`.
    """

    def __init__(self, *, trades: int = 200, netting_sets: int = 8, seed: int = 1, shape: Shape = DEMO) -> None:
        if trades < 1 or netting_sets < 1:
            raise ValueError(f"a sample book needs a trade and a netting set; got {trades} and {netting_sets}")
        self.model_toml = shape.model_toml
        self._random = Random(seed)
        self._opening_size = trades
        self._trade_numbers = count(1)
        self._live: dict[str, Event] = {}

        counterparties = {f"SAMPLE-{n:02}-ISDA": f"SAMPLE-{n:02}" for n in range(1, netting_sets + 1)}
        self._netting_sets = list(counterparties)
        self._market = SampleMarket(shape, list(counterparties.values()), self._random)
        self._products = ProductSampler(shape, self._market, self._random)
        self._opening: list[Event] = [
            {"type": "market", "as_of": AS_OF.isoformat(), "quotes": dict(self._market.quotes)},
            *({"type": "fixings", "index": i, "rates": self._market.fixings(i)} for i in shape.swap_indices),
            *({"type": "netting_set", "id": name, "counterparty": party} for name, party in counterparties.items()),
            *(self._new_trade_in(self._netting_sets[n % netting_sets]) for n in range(trades)),
        ]

    def opening_events(self) -> list[Event]:
        """The market, the fixings, the netting sets and the first trades, in that order."""
        return list(self._opening)

    def tick(self) -> Event:
        return {"type": "market", "quotes": self._market.move()}

    def booking(self) -> Event:
        """Mostly a new trade at first. Cancellations rise with the book, which never exceeds twice its opening size."""
        fullness = len(self._live) / (2 * self._opening_size)
        if self._live and self._random.random() < _AMENDMENT_SHARE:
            return self._amendment(self._random.choice(list(self._live)))
        if self._random.random() < fullness**3:
            return self.cancellation(self._random.choice(list(self._live)))
        return self.new_trade()

    def new_trade(self, kind: str | None = None) -> Event:
        """`kind` is one that a shape's `products` can name; by default, any of this shape's."""
        return self._new_trade_in(self._random.choice(self._netting_sets), kind)

    def cancellation(self, trade_id: str) -> Event:
        trade = self._live.pop(trade_id)
        return {
            "type": "trade",
            "action": "cancel",
            "id": trade_id,
            "version": trade["version"] + 1,
            "netting_set": trade["netting_set"],
        }

    def _new_trade_in(self, netting_set: str, kind: str | None = None) -> Event:
        number = next(self._trade_numbers)
        trade_id = f"T{number:06}"
        desk, product = self._products.draw(kind)
        self._live[trade_id] = {
            "type": "trade",
            "action": "new",
            "id": trade_id,
            "version": 1,
            "netting_set": netting_set,
            "desk": desk,
            "tags": {"region": _REGIONS[number % len(_REGIONS)], "product": product["kind"]},
            "product": product,
        }
        return self._live[trade_id]

    def _amendment(self, trade_id: str) -> Event:
        trade = self._live[trade_id]
        product = partly_unwound(trade["product"], remaining=self._random.choice((0.5, 0.75)))
        self._live[trade_id] = trade | {"action": "amend", "version": trade["version"] + 1, "product": product}
        return self._live[trade_id]

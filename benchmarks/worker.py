"""The service's work without the broker: records in, records out."""

from collections.abc import Iterable

from handlers.booking.book import Book
from handlers.booking.what_if import ranked
from handlers.events.decoding import decode
from handlers.events.inputs import Fixings, Market, WhatIf
from handlers.events.outputs import Output, Rejected, WhatIfResult, encode
from handlers.market.feed import MarketFeed
from handlers.settings.model_file import parse_model


class Worker:
    def __init__(self, model_toml: str) -> None:
        self._feed = MarketFeed(parse_model(model_toml))
        self._book = Book(self._feed)

    def process(self, records: Iterable[bytes], *, allocate: bool = False) -> list[tuple[Output, bytes]]:
        """Applies the records, then calculates every netting set that they touched. Each output comes encoded."""
        outputs: list[Output] = []
        for raw in records:
            match event := decode(raw):
                case Rejected():
                    outputs.append(event)
                case Market() | Fixings():
                    outputs += self._feed.apply(event, raw)
                case WhatIf():
                    answers = [self._book.what_if(event, name, raw) for name in event.names]
                    outputs += [each for each in answers if isinstance(each, Rejected)]
                    outputs += ranked([each for each in answers if isinstance(each, WhatIfResult)])
                case _:
                    outputs += self._book.apply(event, raw)
        outputs += self._book.calculate(self._book.stale(), allocate=allocate)
        return [(output, encode(output)) for output in outputs]

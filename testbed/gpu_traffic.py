"""`python -m testbed.gpu_traffic`: the bytes and launches of a rates tick, counted on the stand-in for CuPy."""

from dataclasses import replace

import msgspec

from handlers.booking.book import Book
from handlers.events.inputs import Fixings, Market, NettingSet, Trade
from handlers.market.feed import MarketFeed
from handlers.sample_book import BANK, BANK_WITH_OPTIONS, DEMO, SampleBook, Shape
from handlers.settings.model_file import parse_model
from model_state.devices.cuda.device import Cuda
from testbed import cupy_stand_in
from testbed.cupy_stand_in.memory import MACHINE, Traffic

SETS = 4
CALIBRATED = replace(BANK, model_toml=DEMO.model_toml, quotes_basis_and_volatility=True)
BOOKS = {
    "Linear": (BANK, 200),
    "Linear, ten times the trades": (BANK, 2_000),
    "A tenth options": (BANK_WITH_OPTIONS, 200),
    "Linear, calibrated volatilities": (CALIBRATED, 200),
}


def of_a_tick(shape: Shape, trades: int) -> Traffic:
    sample = SampleBook(trades=trades, netting_sets=SETS, shape=shape)
    book = Book(MarketFeed(parse_model(sample.model_toml), Cuda(cupy_stand_in)))
    for events in (sample.opening_events(), [sample.tick()]):
        with MACHINE.counting() as counted:
            for each in events:
                event = msgspec.convert(each, Market | Fixings | NettingSet | Trade)
                book.feed.apply(event, b"") if isinstance(event, Market | Fixings) else book.apply(event, b"")
            book.calculate(book.stale(), allocate=False)
    return counted


if __name__ == "__main__":
    print("| Book | Uploaded, kB | Downloaded, kB | Launches |\n| --- | --- | --- | --- |")
    for name, case in BOOKS.items():
        tick = of_a_tick(*case)
        print(f"| {name} | {tick.uploaded / 1e3:,.0f} | {tick.downloaded / 1e3:,.0f} | {tick.launches} |")

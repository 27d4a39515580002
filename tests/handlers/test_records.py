import pytest
from pytest import approx

from handlers.booking.book import Book
from handlers.market.feed import MarketFeed
from handlers.stored.records import UnknownFormatError
from tests.desk import Desk
from tests.samples import MIXED_BOOK, RATES, cancel, model, opening, swap, trade, trades


@pytest.fixture
def desk():
    desk = Desk(model(128), *opening(), *trades(*MIXED_BOOK), cancel("SET-1"), trade("LOST", swap(), "UNDEFINED"))
    return desk.tick({name: rate + 0.01 for name, rate in RATES.items()})


def test_a_restored_book_carries_on_where_the_old_one_stopped(desk):
    before = desk.result(allocate=True)
    heir = Desk(model(128))
    heir.feed = MarketFeed.restore(desk.feed.settings, desk.feed.snapshot())
    heir.book = Book(heir.feed)
    heir.book.restore(desk.book.changes())
    assert desk.book.changes() == {}

    after = heir.accept(*trades(*MIXED_BOOK)).result(allocate=True)  # Repeats, one of them of a cancelled trade.
    assert (after.xva.seq, after.xva.bookings, after.xva.market_seq) == (2, before.xva.bookings, 6)
    assert after.xva.fit.distance == before.xva.fit.distance > 0.4
    assert after.first["cva"] == approx(before.first["cva"], rel=1e-10)
    assert list(after.rows) == list(before.rows)
    assert list(heir.xva("UNDEFINED").pending) == ["LOST"]


def test_a_record_of_an_unknown_format_is_refused(desk):
    later = {key: raw.replace(b'"format":1', b'"format":99') for key, raw in desk.book.changes().items()}
    with pytest.raises(UnknownFormatError, match="format 99"):
        Book(desk.feed).restore(later)
    with pytest.raises(UnknownFormatError, match="no format version"):
        MarketFeed.restore(desk.feed.settings, b"{}")

"""Books that share the netting sets agree on which version of each trade stands."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from handlers.booking import register
from handlers.booking.book import Book
from handlers.events.decoding import decode
from handlers.events.outputs import encode
from model_state.conventions.indices import Index
from tests.desk import Desk
from tests.samples import cancel, model, netting_set, swap, trade

NAMES = ("A", "B", "C")

ids, names, versions = st.sampled_from(["T1", "T2", "T3"]), st.sampled_from(NAMES), st.integers(1, 4)
products = st.sampled_from([swap(), swap(notional=5e6), swap(index="UNKNOWN")])
events = st.one_of(
    st.builds(trade, ids, products, names, version=versions),
    st.builds(cancel, ids, versions, names),
    st.builds(netting_set, names),
    st.sampled_from(range(len(NAMES))),  # That book is lost, and restored.
)


def holdings(book):
    """With no market, every trade is pending."""
    results = book.calculate(book.names(), allocate=False)[::3]
    return {each.netting_set: (sorted(each.pending), each.bookings) for each in results}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(events, max_size=25))
def test_books_that_share_the_sets_hold_and_refuse_what_one_book_does(script):
    limit, register.MOST_AWAITING_THEIR_SET = register.MOST_AWAITING_THEIR_SET, 2
    try:
        whole = Desk(model())
        books, stored = [Book(whole.feed, name.__eq__) for name in NAMES], [{} for _ in NAMES]
        for step in script:
            if isinstance(step, int):
                stored[step] |= books[step].changes()
                books[step] = Book(whole.feed, NAMES[step].__eq__)
                books[step].restore(stored[step])
            else:
                raw = json.dumps(step).encode()
                assert [each for book in books for each in book.apply(decode(raw), raw)] == whole.send(step)
    finally:
        register.MOST_AWAITING_THEIR_SET = limit
    shared = {name: held for book in books for name, held in holdings(book).items()}
    assert shared == holdings(whole.book)
    everywhere = [trade_id for held, _ in shared.values() for trade_id in held]
    assert len(everywhere) == len(set(everywhere))


def test_only_so_many_trades_may_wait_for_their_netting_set(monkeypatch):
    monkeypatch.setattr(register, "MOST_AWAITING_THEIR_SET", 2)
    desk = Desk(model(), netting_set("KNOWN"), trade("T1", swap(), "A"), trade("T2", swap(), "B"))
    assert "the limit of 2 trades" in desk.refusal(trade("T3", swap(), "A"))
    desk.accept(trade("T1", swap(), "B", version=2), trade("T4", swap(), "KNOWN"))
    desk.accept(cancel("T2"), trade("T3", swap(), "A"))
    desk.accept(netting_set("A"), trade("T5", swap(), "C"))
    assert "the limit of 2 trades" in desk.refusal(trade("T4", swap(), "C", version=2))


def test_a_result_counts_every_pending_trade_and_lists_those_that_fit_in_a_record():
    xva = Desk(model(), *(trade(f"{number:0200}", swap()) for number in range(4000))).xva()
    assert 1000 < len(xva.pending) < xva.pending_count == 4000
    assert len(encode(xva)) < 900_000


def test_books_share_the_work_on_an_event_but_not_another_models_verdict(monkeypatch):
    digested, digest = [], register._digest
    monkeypatch.setattr(register, "_digest", lambda event: digested.append(event) or digest(event))
    feed, raw = Desk(model()).feed, json.dumps(trade("T1", swap("SEK-SWESTR"))).encode()
    knowing, other, event = Book(feed), Book(feed), decode(raw)
    knowing.vet_with({"SEK-SWESTR": Index(currency="SEK", calendar="Sweden", day_count="ACT/360")})
    assert knowing.apply(event, raw) == []
    assert "not a known index" in other.apply(event, raw)[0].reason
    assert len(digested) == 1

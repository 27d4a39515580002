"""xvastream's side runs, and refuses to time work that was not done. No test here depends on how long it takes."""

from datetime import date

import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.report import compare
from benchmarks.timing import Timings, profile_as_one_set, time_book
from handlers.sample_book import BENCHMARK, SampleBook


@pytest.fixture
def book():
    return SampleBook(trades=6, netting_sets=2, shape=BENCHMARK)


def test_each_kind_of_event_is_timed_as_often_as_asked(book):
    timings = time_book(book, events=3)
    assert [len(row.seconds) for row in compare(timings, ore_seconds=1)] == [3, 3, 3, 3, 1]


def test_the_profile_of_one_set_holds_the_trades_of_all_sets(book):
    profile = profile_as_one_set(book)
    last_end = max(event["product"]["end"] for event in book.opening_events() if event["type"] == "trade")
    alive = [day for day, epe, ene in zip(profile.dates, profile.epe, profile.ene, strict=True) if epe - ene > 1]
    assert (profile.dates[0], len(profile.dates)) == (date(2027, 3, 18), 120)
    assert abs((alive[-1] - date.fromisoformat(last_end)).days) < 93


def test_a_rejected_tick_voids_the_run(book):
    book.tick = lambda: {"type": "market", "quotes": {"SWAP/EUR-ESTR/5Y": 2.5}}
    with pytest.raises(InvalidRunError, match="rejected"):
        time_book(book, events=1)


def test_a_tick_that_leaves_a_set_uncalculated_voids_the_run(book):
    book.tick = lambda: {"type": "market", "quotes": {"CDS/SAMPLE-01/5Y": 0.01}}
    with pytest.raises(InvalidRunError, match="no Xva for"):
        time_book(book, events=1)


def test_a_pending_trade_voids_the_run(book):
    without_fixings = [event for event in book.opening_events() if event["type"] != "fixings"]
    book.opening_events = lambda: without_fixings
    with pytest.raises(InvalidRunError, match="could not value"):
        time_book(book, events=1)


def test_a_target_is_judged_on_the_median():
    tick, booking = [0.019, 0.019, 5.0], [0.001, 0.007, 0.007]  # against 2 s: 105 and 286 times faster
    rows = compare(Timings([9.0], tick, booking, [9.0], [9.0]), ore_seconds=2)
    assert [row.work for row in rows if row.missed] == ["booking"]

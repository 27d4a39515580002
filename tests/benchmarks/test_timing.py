"""xvastream's side runs, and refuses to time work that was not done. No test here depends on how long it takes."""

from datetime import date

import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.report import booking_costs, compare, relative_costs
from benchmarks.swaps import SPEED_UP_TARGETS, SWAP_BOOKINGS_TARGETS
from benchmarks.ticks import variations
from benchmarks.timing import (
    WARM_UP_EVENTS,
    Opening,
    Timings,
    profile_as_one_set,
    time_book,
    time_bookings,
    time_in_turn,
    time_what_ifs,
    time_what_ifs_by_size,
)
from handlers.sample_book import BENCHMARK, SampleBook


@pytest.fixture
def book():
    return SampleBook(trades=6, netting_sets=2, shape=BENCHMARK)


def test_each_kind_of_event_is_timed_as_often_as_asked(book):
    timings = time_book(book, events=3)
    assert [len(row.seconds) for row in compare(timings, [1.0], ore_seconds=1, targets={})] == [1, 3, 3, 3, 3]


def test_each_kind_of_booking_is_timed_and_then_cancelled(book):
    cancelled, cancel = [], book.cancellation
    book.cancellation = lambda trade_id: cancelled.append(trade_id) or cancel(trade_id)
    seconds = time_bookings(book, ["swap", "bermudan_swaption"], events=2)
    assert {kind: len(times) for kind, times in seconds.items()} == {"swap": 2, "bermudan_swaption": 2}
    assert len(cancelled) == 2 * (WARM_UP_EVENTS + 2)


def test_what_ifs_are_timed_beside_bookings_and_in_sets_of_two_sizes(book):
    assert [len(each) for each in time_what_ifs(book, events=2).values()] == [2, 2]
    one_set = SampleBook(trades=2, netting_sets=1, shape=BENCHMARK)
    assert [len(each) for each in time_what_ifs_by_size(one_set, copies=3, events=2)] == [2, 2]


def test_each_variation_of_a_tick_reaches_every_set(book):
    seconds = time_in_turn(variations(Opening.of(book, ticks=WARM_UP_EVENTS + 1)))
    assert [len(each) for each in seconds.values()] == [1] * 6


def test_a_rejected_what_if_voids_the_run(book):
    trade = book.new_trade("swap") | {"netting_set": "NOWHERE"}
    book.new_trade = lambda kind: trade
    with pytest.raises(InvalidRunError, match="rejected"):
        time_what_ifs(book, events=1)


def test_a_what_if_is_judged_against_the_median_of_the_first_row():
    rows = relative_costs({"small": [1.0, 2.0, 90.0], "near": [2.3], "far": [2.5]}, target=1.2)
    assert [row.work for row in rows if row.missed] == ["far"]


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
    tick, booking = [0.0039, 0.0039, 5.0], [0.001, 0.0021, 0.0021]  # against 2 s: 513 and 952 times faster
    rows = compare(Timings(tick, booking, [9.0], [9.0]), [0.06], ore_seconds=2, targets=SPEED_UP_TARGETS)
    assert [row.work for row in rows if row.missed] == ["booking"]


def test_a_swaptions_booking_is_judged_against_the_median_swaps():
    bookings = {"swap": [1.0, 2.0, 90.0], "european_swaption": [21.0], "bermudan_swaption": [99.0]}
    assert [row.work for row in booking_costs(bookings, SWAP_BOOKINGS_TARGETS) if row.missed] == ["european_swaption"]

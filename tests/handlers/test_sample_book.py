import re
from collections import Counter
from datetime import date

import orjson
import pytest

from benchmarks.worker import Worker
from handlers.events.outputs import Caution, Rejected, Xva
from handlers.sample_book import BENCHMARK, DEMO, OPTIONS_BENCHMARK, SampleBook
from handlers.sample_book.products import partly_unwound

LINEAR = {"swap", "xccy_swap", "fx_forward", "equity_forward"}
OPTIONS = {"swaption", "cap_floor", "fx_option", "equity_option"}


def session(book, steps):
    return book.opening_events() + [event for _ in range(steps) for event in (book.tick(), book.booking())]


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]


def test_the_seed_decides_every_event():
    first, again, other = (session(SampleBook(trades=30, seed=seed), steps=50) for seed in (7, 7, 8))
    assert first == again
    assert first != other


def test_later_events_leave_the_opening_events_as_they_were():
    book = SampleBook(trades=10)
    session(book, steps=200)
    assert book.opening_events() == SampleBook(trades=10).opening_events()


def test_the_demo_book_has_every_product_index_and_kind_of_start():
    market, *events = SampleBook().opening_events()
    products = [trade["product"] for trade in of_type(events, "trade")]
    swaps = [product for product in products if product["kind"] == "swap"]
    waits = [(date.fromisoformat(swap["start"]) - date.fromisoformat(market["as_of"])).days for swap in swaps]
    assert {product["kind"] for product in products} == LINEAR | OPTIONS
    assert {swap["index"] for swap in swaps} == {"EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR", "GBP-SONIA"}
    assert {"seasoned" if wait < 0 else "spot" if wait < 7 else "forward" for wait in waits} == set(DEMO.swap_starts)
    assert min(swap["end"] for swap in swaps) > market["as_of"]


def test_about_a_tenth_of_the_demo_book_is_options_of_every_style():
    products = [trade["product"] for trade in of_type(SampleBook().opening_events(), "trade")]
    options = [product for product in products if product["kind"] in OPTIONS]
    swaptions = {(len(each["exercise_dates"]) > 1, each["settlement"]) for each in options if "underlying" in each}
    assert 0.08 <= len(options) / len(products) <= 0.12
    assert swaptions == {(bermudan, settlement) for bermudan in (False, True) for settlement in ("physical", "cash")}
    assert {each["exercise"] for each in options if "exercise" in each} == {"european", "american"}
    assert {"premium" in each for each in options} == {False, True}


def test_an_amendment_changes_every_kind_of_product():
    book = SampleBook(trades=1)
    for kind in DEMO.products:
        product = book.new_trade(kind)["product"]
        assert partly_unwound(product, remaining=0.5) | {"premium": None} != product | {"premium": None}, kind


def test_fixings_follow_each_index_calendar():
    fixings = {event["index"]: event["rates"] for event in of_type(SampleBook().opening_events(), "fixings")}

    def fixing_on(day):
        return {index[:3] for index, rates in fixings.items() if day in rates}

    assert fixing_on("2026-05-01") == {"USD", "GBP"}  # Labour Day
    assert fixing_on("2026-08-31") == {"EUR", "USD"}  # summer bank holiday
    assert fixing_on("2026-11-26") == {"EUR", "GBP"}  # Thanksgiving
    assert fixing_on("2026-12-12") == set()  # a Saturday


def test_a_benchmark_tick_moves_every_rates_quote_and_nothing_else():
    book = SampleBook(shape=BENCHMARK)
    opening = book.opening_events()[0]["quotes"]
    before = {name: value for name, value in opening.items() if name.startswith(("SWAP/", "DEPOSIT/"))}
    for _ in range(100):
        after = book.tick()["quotes"]
        assert after.keys() == before.keys()
        assert all(0 < abs(after[name] - before[name]) < 3e-4 for name in before)
        before = after


def test_every_quote_but_recovery_ticks_and_stays_near_its_opening_value():
    book = SampleBook(trades=1)
    opening = book.opening_events()[0]["quotes"]
    moved = set()
    for _ in range(20_000):
        for name, value in book.tick()["quotes"].items():
            moved.add(name)
            limit = 0.003 if name.startswith(("SWAP/", "DEPOSIT/", "XCCY/")) else 0.16 * opening[name]
            assert abs(value - opening[name]) < limit, name
    assert moved == {name for name in opening if not name.startswith("RECOVERY/")}


@pytest.mark.parametrize("trades", [1, 50])
def test_bookings_follow_each_trade_life_cycle_and_keep_the_book_bounded(trades):
    versions = {}
    for trade in of_type(session(SampleBook(trades=trades), steps=3000), "trade"):
        assert (trade["id"] in versions) == (trade["action"] != "new")
        assert trade["version"] == versions.pop(trade["id"], 0) + 1
        if trade["action"] != "cancel":
            versions[trade["id"]] = trade["version"]
        assert len(versions) <= 2 * trades


def test_early_bookings_are_mostly_new_trades():
    book = SampleBook()
    actions = Counter(book.booking()["action"] for _ in range(100))
    assert actions["new"] > 50
    assert actions["amend"] > 0
    assert actions["cancel"] > 0


def test_a_book_needs_a_netting_set():
    with pytest.raises(ValueError, match="needs a trade and a netting set"):
        SampleBook(netting_sets=0)


@pytest.mark.parametrize("shape", [DEMO, BENCHMARK, OPTIONS_BENCHMARK], ids=["demo", "benchmark", "options"])
def test_the_handlers_accept_and_value_every_event(shape):
    sample = SampleBook(trades=40, netting_sets=3, shape=shape)
    worker = Worker(re.sub(r"paths = \d+", "paths = 128", sample.model_toml))
    batches = [sample.opening_events()]
    batches += [[event for _ in range(10) for event in (sample.tick(), sample.booking())] for _ in range(10)]
    live, latest = set(), {}
    for events in batches:
        for output, _ in worker.process(map(orjson.dumps, events)):
            assert not isinstance(output, Rejected | Caution), output.reason
            if isinstance(output, Xva):
                assert (output.pending, output.warnings) == ({}, [])
                assert output.cva < 0
                assert (output.dva > 0) == ("bank =" in shape.model_toml)
                latest[output.netting_set] = output
        for trade in of_type(events, "trade"):
            (live.remove if trade["action"] == "cancel" else live.add)(trade["id"])
        assert sum(xva.trades for xva in latest.values()) == len(live)

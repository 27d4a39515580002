import json

import pytest
from pytest import approx

from handlers.booking.book import Book
from tests.desk import SHARED, Desk, needs_shared
from tests.samples import (
    BASIS,
    CORRELATIONS,
    EQUITY,
    MIXED_BOOK,
    QUOTES,
    RATES,
    VOLATILITIES,
    cancel,
    cds,
    equity_option,
    fixings,
    market,
    model,
    netting_set,
    opening,
    par_rates,
    swap,
    trade,
    trades,
)

ALL_QUOTES = QUOTES | BASIS | VOLATILITIES | EQUITY | cds("BETA", 0.03)


@pytest.fixture
def desk():
    desk = Desk(model(512, "6M", factors=CORRELATIONS), *opening(ALL_QUOTES), *trades(*MIXED_BOOK, equity_option()))
    desk.result()
    return desk


def explained(desk, measure="total", name="SET"):
    """The parts, having checked that they add up."""
    result = desk.result(name, allocate=True)
    parts = {cause: amounts[measure] for cause, amounts in result.explain.parts.items()}
    assert result.explain.start[measure] + sum(parts.values()) == approx(getattr(result.xva, measure), rel=1e-9)
    return parts


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([market({name: rate + 0.001 for name, rate in RATES.items()})], "rates"),
        ([market({"XCCY/EURUSD/5Y": -0.002})], "basis"),
        ([market({"FX/EURUSD": 1.18})], "fx"),
        ([market({"EQUITY/IDX": 101})], "equity"),
        ([market({"SWAPTION/EUR/5Y/10Y": 0.0072, "FXVOL/EURUSD/5Y": 0.087})], "volatility"),
        ([market({"CDS/ACME/5Y": 0.016, "RECOVERY/BANK": 0.35})], "credit"),
        ([trade("NEW", swap()), trade("NEW", swap(notional=2e7), version=2)], "new"),
        ([trade("SET-0", swap(), version=2)], "amended"),
        ([cancel("SET-0")], "cancelled"),
        ([trade("SET-0", MIXED_BOOK[0], "ELSEWHERE", version=2)], "cancelled"),
        ([netting_set(counterparty="BETA")], "terms"),
        ([{"type": "fixings", "index": "USD-SOFR", "rates": {"2026-10-01": 0.2}}], "fixings"),
        ([market({"SWAP/EUR-EURIBOR-6M/12Y": 0.0325})], "refit"),
    ],
)
def test_each_change_goes_to_its_cause(desk, events, cause):
    before, total = explained(desk), desk.xva().total
    after, change = explained(desk.accept(*events)), desk.xva().total - total
    assert abs(change) > 1
    assert {each: after[each] - before[each] for each in after} == approx(
        dict.fromkeys(after, 0) | {cause: change}, abs=0.005 * abs(change)
    )


def test_bookings_and_ticks_that_wait_together_are_told_apart(desk):
    tick, bookings = (
        market({"FX/EURUSD": 1.19}),
        [cancel("SET-1"), trade("SET-0", swap(), version=2), trade("N", swap())],
    )
    one_by_one = Desk(
        model(512, "6M", factors=CORRELATIONS), *opening(ALL_QUOTES), *trades(*MIXED_BOOK, equity_option())
    )
    one_by_one.result()
    for event in (tick, *bookings[::-1]):
        one_by_one.accept(event).result()
    assert explained(desk.accept(*bookings, tick)) == approx(explained(one_by_one), abs=0.01)


def test_a_trade_that_stops_waiting_is_not_a_market_move(desk):
    before = explained(desk.accept(trade("YEN", swap("CHF-SARON", fixed_rate=0.0))))
    swiss = par_rates("CHF-SARON", 0.01, 0.01) | {
        "FX/EURCHF": 0.93,
        "SWAPTION/CHF/5Y/10Y": 0.005,
        "FXVOL/EURCHF/1Y": 0.05,
    }
    after = explained(desk.tick(swiss))
    assert (before["pending"], after["pending"] < -1e4, after["residual"]) == (0, True, approx(0, abs=0.1))


@pytest.mark.parametrize("withdrawn", [["XCCY/EURUSD/5Y"], [name for name in BASIS if "EURUSD" in name]])
def test_a_set_is_not_troubled_by_the_loss_of_quotes_that_only_its_batch_needed(desk, withdrawn, caplog):
    desk.accept(netting_set("EUR"), trade("EUR-1", swap(), "EUR"), market({"CDS/ACME/5Y": 0.016}))
    desk.book.calculate(["SET", "EUR"], allocate=True)
    before = explained(desk.accept(market({}) | {"withdraw": withdrawn}), name="EUR")
    after = explained(desk.tick({"CDS/ACME/5Y": 0.017, "XCCY/EURUSD/1Y": 0.0}), name="EUR")
    assert (after["credit"] < before["credit"], after["residual"], caplog.text) == (True, approx(0, abs=1), "")


def test_a_roll_starts_the_day_from_the_last_result_and_a_restart_keeps_it(desk):
    close = desk.xva().total
    history = [fixings(index, before="2026-12-21") for index in ("EUR-ESTR", "USD-SOFR")]
    parts = explained(desk.accept(market({"CDS/ACME/10Y": 0.0195}, "2026-12-21"), *history))
    assert desk.result(allocate=True).explain.start["total"] == close
    assert {cause for cause, amount in parts.items() if abs(amount) > 0.1} == {"roll", "credit"}

    stored, desk.book = desk.book.changes(), Book(desk.feed)
    desk.book.restore(stored)
    assert explained(desk) == approx(parts, abs=0.1)


@needs_shared
def test_the_residual_of_a_real_day_is_under_one_per_cent_of_the_gross_move():
    folder = SHARED / "cases/trading_day"
    desk = Desk((folder / "model.toml").read_text().replace("2048", "512"))
    for number, event in enumerate(map(json.loads, (folder / "events.jsonl").read_text().splitlines())):
        desk.accept(event)
        if number % 300 == 299:  # As a service that has fallen far behind would.
            desk.book.advance(desk.book.stale())
    for name in desk.book.names():
        parts = explained(desk, "cva", name)
        assert abs(parts["residual"]) < 0.01 * sum(map(abs, parts.values()))
        assert abs(parts["residual"]) < 0.001 * abs(parts["new"]) + 0.01 * abs(parts["rates"])

import random

import pytest
from pytest import approx

from handlers.booking.book import Book
from handlers.events.outputs import decode_output, encode
from tests.desk import Desk
from tests.quantlib import Oracle
from tests.samples import (
    CREDIT,
    MIXED_BOOK,
    QUOTES,
    RATES,
    cancel,
    cds,
    fixings,
    fx_forward,
    market,
    model,
    netting_set,
    opening,
    par_rates,
    swap,
    trade,
    trades,
)

MODEL = model(128)


@pytest.fixture
def desk():
    return Desk(MODEL, *opening(), netting_set("OTHER"), trade("T", swap()))


def test_a_repeated_or_older_version_changes_nothing(desk):
    amended = trade("T", swap(fixed_rate=0.02), action="amend", version=3)
    npv = desk.accept(amended).xva().npv
    desk.result("OTHER")
    desk.accept(amended, amended | {"action": "new"}, trade("T", swap()), cancel("T", 2))
    assert desk.book.stale() == []
    assert desk.xva().npv == npv


@pytest.mark.parametrize("event", [trade("T", swap(fixed_rate=0.02)), trade("T", swap(), "OTHER"), cancel("T", 1)])
def test_the_current_version_with_other_terms_is_rejected(desk, event):
    assert desk.refusal(event).startswith("version: T is already at version 1")
    assert (desk.xva().trades, desk.xva("OTHER").trades) == (1, 0)


def test_an_amendment_moves_a_trade_and_a_cancellation_leaves_exact_zeros(desk):
    cva = desk.xva().cva
    desk.accept(trade("T", swap(), "OTHER", action="amend", version=2))
    assert set(desk.book.booked()) == {"SET", "OTHER"}
    emptied = desk.result(allocate=True)
    assert (emptied.xva.npv, emptied.xva.cva, emptied.rows, set(emptied.exposure.epe)) == (0, 0, {}, {0})
    assert desk.xva("OTHER").cva == approx(cva, rel=1e-12)
    assert desk.accept(cancel("T", 3, "SET")).xva("OTHER").trades == 0


def test_a_cancellation_that_overtakes_its_trade_still_cancels_it(desk):
    assert desk.accept(cancel("LATE"), trade("LATE", swap())).xva().trades == 1


def test_a_cancelled_giant_leaves_no_exposure_behind(desk):
    before = desk.result()
    desk.accept(trade("GIANT", swap(end="2041-12-22", notional=1e12))).result()
    after = desk.accept(cancel("GIANT")).result()
    assert after.exposure.epe == approx(before.exposure.epe, rel=1e-8, abs=0)


def test_a_set_gives_the_same_numbers_alone_renamed_and_in_any_booking_order():
    alone = Desk(MODEL, *opening(), *trades(*MIXED_BOOK)).result(allocate=True)
    others = [netting_set("AAA", "BANK"), *trades(swap(end="2070-01-05"), fx_forward(), netting_set="AAA")]
    events = [*opening(), *others, netting_set("ZZZ"), *(each | {"netting_set": "ZZZ"} for each in trades(*MIXED_BOOK))]
    random.Random(3).shuffle(events)
    crowded = Desk(MODEL)
    for event in events:
        crowded.accept(event).book.calculate(crowded.book.stale(), allocate=False)
    crowded.tick({"FX/EURUSD": 1.3}).book.calculate(crowded.book.stale(), allocate=False)
    crowded.tick({"FX/EURUSD": 1.17}).book.calculate(crowded.book.stale(), allocate=False)
    found = crowded.result("ZZZ", allocate=True)
    assert found.exposure.epe == approx(alone.exposure.epe, rel=1e-10)
    assert found.first["cva"] == approx(alone.first["cva"], rel=1e-9)
    assert {name: row.cva for name, row in found.rows.items()} == approx(
        {name: row.cva for name, row in alone.rows.items()}, rel=1e-10
    )


def test_quotes_for_another_currency_change_nothing(desk):
    cva = desk.xva().cva
    assert desk.tick(par_rates("JPY-TONA", 0.005, 0.02) | {"FX/USDJPY": 150}).xva().cva == cva


def test_a_tick_makes_stale_only_the_sets_that_it_reaches():
    desk = Desk(MODEL, *opening(QUOTES | cds("BETA", 0.02)), trade("T", swap()))
    desk.accept(netting_set("USD", "BETA"), trade("U", swap("USD-SOFR"), "USD"))
    for tick, stale in [
        ({"CDS/BETA/5Y": 0.021}, ["USD"]),
        ({"FX/EURUSD": 1.2}, ["USD"]),
        ({"SWAP/EUR-EURIBOR-6M/5Y": 0.0285}, ["SET"]),
        ({"SWAP/GBP-SONIA/5Y": 0.042, "FX/EURUSD": 1.2}, []),
        ({"CDS/BANK/5Y": 0.0061}, ["SET", "USD"]),
    ]:
        desk.book.calculate(desk.book.stale(), allocate=False)
        assert desk.tick(tick).book.stale() == stale, tick


def without(prefix):
    return {name: value for name, value in QUOTES.items() if not name.startswith(prefix)}


@pytest.mark.parametrize(
    ("prefix", "reason"),
    [
        ("SWAP/USD", "no curve for USD-SOFR"),
        ("SWAP/EUR-ESTR", "no curve for EUR-ESTR"),
        ("FX/", "no FX rate from USD"),
        ("CDS/ACME", "no credit curve for ACME"),
        ("CDS/BANK", "no credit curve for BANK"),
    ],
)
def test_a_trade_waits_for_its_quotes(prefix, reason):
    booking = trade("T", swap("USD-SOFR"))
    desk = Desk(MODEL, *opening(without(prefix)), booking)
    waiting = desk.xva()
    assert reason in waiting.pending["T"]
    assert (waiting.complete, waiting.trades, waiting.cva) == (False, 0, 0)
    assert desk.tick(QUOTES).book.stale() == ["SET"]
    assert desk.xva().cva == approx(Desk(MODEL, *opening(), booking).xva().cva, rel=1e-12)


def test_a_volatility_is_never_invented():
    desk = Desk(model(64, factors=""), *opening(), trade("T", fx_forward()))
    for reason, quote in [
        ("no volatility for EUR rates", "SWAPTION/EUR/1Y/10Y"),
        ("no volatility for USD rates", "SWAPTION/USD/1Y/10Y"),
        ("no volatility for USD against EUR", "FXVOL/EURUSD/1Y"),
    ]:
        assert reason in desk.xva().pending["T"]
        desk.tick({quote: 0.008})
    assert desk.xva().complete


def test_a_trade_waits_for_the_market_its_netting_set_and_each_past_fixing():
    desk = Desk(MODEL, trade("T", swap(start="2026-06-01", end="2031-06-01")), trade("SPOT", swap()))
    assert "no market yet" in desk.xva().pending["T"]
    assert "netting set has not been defined" in desk.accept(market()).xva().pending["T"]
    partial = desk.accept(netting_set()).xva()
    assert partial.pending["T"].startswith("no EUR-ESTR fixing for 2026-06-01 and 143 more")
    assert (partial.trades, partial.complete, list(partial.pending)) == (1, False, ["T"])

    history = fixings("EUR-ESTR")
    late = {"2026-10-07": history["rates"].pop("2026-10-07")}
    assert desk.accept(history).xva().pending == {"T": "no EUR-ESTR fixing for 2026-10-07"}
    complete = desk.accept(history | {"rates": late}).xva()
    assert (complete.trades, complete.complete) == (2, True)
    corrected = desk.accept(history | {"rates": {"2026-10-07": late["2026-10-07"] + 0.01}}).xva()
    assert corrected.npv - complete.npv == approx(1e7 * 0.01 / 360, rel=0.02)


def test_a_fixing_for_a_later_date_is_not_used_until_that_date():
    product = swap("EUR-EURIBOR-6M", "2027-01-06", "2032-01-06")
    desk = Desk(MODEL, market(), netting_set(), trade("T", product))
    before, fixing = desk.xva(), {"type": "fixings", "index": "EUR-EURIBOR-6M", "rates": {"2027-01-04": 0.04}}
    assert desk.accept(fixing).xva().npv == before.npv
    rolled = desk.accept(market({}, "2027-01-05")).xva()
    assert rolled.npv == approx(Oracle("2027-01-05", QUOTES, [fixing]).swap_npv(product), abs=0.01)


def test_a_later_as_of_rolls_the_day():
    seasoned = swap(start="2026-01-06", end="2030-01-06")
    desk = Desk(MODEL, *opening(), trade("T", seasoned), trade("FX", fx_forward(settlement="2027-01-08")))
    assert desk.xva().trades == 2
    assert "no EUR-ESTR fixing for 2027-01-06" in desk.accept(market({}, "2027-01-08")).xva().pending["T"]

    history = fixings("EUR-ESTR", before="2027-01-08")
    rolled = desk.accept(history).result(allocate=True)
    assert (rolled.xva.trades, rolled.xva.matured, list(rolled.rows)) == (1, 1, ["T"])
    assert str(rolled.exposure.dates[0]) == str(rolled.xva.as_of) == "2027-01-08"
    assert rolled.xva.npv == approx(Oracle("2027-01-08", QUOTES, [history]).swap_npv(seasoned), abs=0.01)
    fresh = Desk(MODEL, market(QUOTES, "2027-01-08"), history, netting_set(), trade("T", seasoned))
    assert rolled.xva.cva == approx(fresh.xva().cva, rel=1e-12)


def test_without_a_bank_or_any_hazard_the_adjustments_are_zero():
    assert Desk(model(64, bank=None), *opening(), trade("T", swap())).xva().fva == 0
    riskless = RATES | {name: 0.0 for name in CREDIT if name.startswith("CDS")}
    result = Desk(MODEL, *opening(riskless), trade("T", swap())).result()
    assert result.xva.total == approx(0, abs=1e-6)
    assert sum(result.first["cva"][name] for name in cds("ACME", 0)) < -1e6


def test_a_set_that_is_always_owed_has_exactly_no_dva():
    result = Desk(MODEL, *opening(), trade("T", swap(fixed_rate=-0.4))).result(allocate=True)
    assert (result.xva.dva, result.first["dva"], result.rows["T"].dva) == (0, {}, 0)


def test_a_trade_that_outlives_the_horizon_is_flagged(desk):
    assert desk.xva().warnings == []
    assert desk.accept(trade("LONG", swap(end="2056-12-22"))).xva().warnings[0].startswith("horizon:")


def test_a_set_that_ends_before_the_grid_begins_is_flagged():
    settings = model(grid="30D", horizon="1M")  # In February, even its one step overshoots.
    desk = Desk(settings, market(as_of="2027-02-01"), netting_set(), trade("T", fx_forward(settlement="2027-02-11")))
    assert desk.xva().warnings == ["grid: all is paid by its first date, 2027-03-01, so no exposure is measured"]


def test_outputs_say_what_they_reflect_and_survive_the_wire(desk):
    desk.result()
    desk.accept({"type": "market", "id": "tick-7", "quotes": {"FX/EURUSD": 1.2}}, trade("U", swap(), version=4))
    outputs = desk.book.calculate(["SET"], allocate=True)
    assert {(each.seq, each.market_seq, each.market_id, each.bookings) for each in outputs} == {(2, 6, "tick-7", 3)}
    assert (outputs[0].last_booking.id, outputs[0].last_booking.version) == ("U", 4)
    assert [decode_output(encode(each)) for each in outputs] == outputs


def test_allocations_come_in_parts_below_the_limit():
    desk = Desk(MODEL, *opening(), *trades(*[swap(fixed_rate=0.02 + number / 1e4) for number in range(300)]))
    xva, _, _, *parts, _, _ = desk.book.calculate(["SET"], allocate=True, max_bytes=100_000)
    assert max(len(encode(part)) for part in parts) <= 100_000
    assert [(part.part, part.parts) for part in parts] == [(number + 1, len(parts)) for number in range(len(parts))]
    assert sum(row.cva for part in parts for row in part.trades) == approx(xva.cva, rel=1e-10)


def test_books_that_share_the_sets_agree_on_where_a_trade_is():
    left, right = Desk(MODEL, *opening()[:-1]), Desk(MODEL, *opening()[:-1])
    left.book, right.book = Book(left.feed, lambda name: name == "SET"), Book(right.feed, lambda name: name != "SET")
    for desk in (left, right):
        desk.accept(netting_set(), netting_set("OTHER"), trade("T", swap()), trade("T", swap(), "OTHER", version=2))
    assert (left.book.names(), right.book.names()) == (["SET"], ["OTHER"])
    assert (left.xva().trades, right.xva("OTHER").trades) == (0, 1)
    clash = trade("T", swap(), "SET", version=2)
    assert (len(left.send(clash)), len(right.send(clash))) == (1, 0)

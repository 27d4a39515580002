"""A failure of our own code is reported on the set that it reaches, and the others' numbers are as without it."""

import json
import math

import pytest
from pytest import approx

from handlers.booking.book import Book
from handlers.events.outputs import Xva, encode
from handlers.market import feed as market_feed
from handlers.reporting.roll_up import RollUps, summarise
from model_state.netting import state as calculation
from model_state.simulation import Simulation
from tests.desk import Desk
from tests.margins import ES, desk_with
from tests.samples import MIXED_BOOK, cancel, model, netting_set, opening, swap, trade, trades

NAMES = ["A", "B", "C"]
CURSED = swap(notional=666.0)
TICK = {"SWAP/EUR-ESTR/5Y": 0.0265}


def three_sets():
    books = (each for name in NAMES for each in trades(*MIXED_BOOK[2:], netting_set=name))
    return Desk(model(), *opening()[:-1], *map(netting_set, NAMES), *books)


def results(desk, names=None):
    outputs = desk.book.calculate(desk.book.stale() if names is None else names, allocate=True)
    return {each.netting_set: each for each in outputs if isinstance(each, Xva)}, outputs


@pytest.fixture(params=["exception", "NaN"])
def curse(request, monkeypatch):
    """In the middle of a batch, when other sets' new trades are half way to being fitted."""
    resolve = Simulation.resolve

    def cursed(self, product):
        left, options = resolve(self, product)
        if getattr(product, "notional", None) == CURSED["notional"]:
            if request.param == "exception":
                raise ZeroDivisionError("cursed")
            left.claims[0].amount[:] = math.nan
        return left, options

    monkeypatch.setattr(Simulation, "resolve", cursed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fault_is_reported_on_its_set_alone_and_ends_with_its_cause(curse, caplog):
    desk, sound = three_sets(), three_sets()
    results(desk), results(sound)
    more = [trade(f"NEW-{name}", swap(), name) for name in NAMES]
    found, outputs = results(desk.accept(*more, trade("X", CURSED, "B")))
    expected, _ = results(sound.accept(*more))

    for name in "AC":
        assert (found[name].seq, found[name].fault, found[name].trades) == (2, None, 6)
        assert found[name].cva == approx(expected[name].cva, rel=1e-9)
    failed = found["B"]
    assert (failed.seq, failed.complete, failed.trades, failed.cva, failed.pending_count) == (2, False, 0, 0, 7)
    assert set(failed.pending.values()) == {failed.fault}
    assert failed.fault.startswith("internal fault: ")
    assert [(each.getMessage(), bool(each.exc_info)) for each in caplog.records] == [
        ("internal fault in a calculation of A, B, C", True),
        ("internal fault in netting set B", True),
    ]
    assert all(None not in json.loads(encode(each)).get("now", {}).values() for each in outputs)
    roll_ups = RollUps(["bank"])
    for summary in summarise(outputs):
        roll_ups.update(summary)
    assert [each.complete for each in roll_ups.take()] == [False]
    assert "internal fault" in desk.what_if("B").reason

    results(desk)
    assert (desk.book.stale(), desk.book.retries()) == ([], [])
    assert (desk.tick(TICK).book.stale(), desk.book.retries()) == (["A", "C"], ["B"])
    assert results(desk, NAMES)[0]["B"].fault == failed.fault
    assert len(caplog.records) == 2

    heir = Book(desk.feed)
    heir.restore(desk.book.changes())
    assert heir.calculate(["B"], allocate=False)[0].fault == failed.fault

    mended = desk.accept(cancel("X", netting_set="B")).result("B", allocate=True)
    assert (mended.xva.fault, mended.xva.complete) == (None, True)
    assert mended.xva.cva == approx(sound.tick(TICK).xva("B").cva, rel=1e-9)
    assert mended.explain.now["cva"] == approx(mended.xva.cva, rel=1e-9)


def test_a_fault_in_what_all_sets_share_is_reported_on_each_and_leaves_nothing_half_moved(monkeypatch):
    desk, move_to = three_sets(), Simulation.move_to
    results(desk)

    def failing(self, *market):
        move_to(self, *market)
        raise MemoryError

    with monkeypatch.context() as patched:
        patched.setattr(Simulation, "move_to", failing)
        found, _ = results(desk.tick(TICK))
        assert [each.fault for each in found.values()] == ["internal fault: MemoryError: "] * 3
        assert desk.book.stale() == []
    found, _ = results(desk.tick({"FX/EURUSD": 1.18}), desk.book.retries())
    assert found["A"].cva == approx(three_sets().tick(TICK).tick({"FX/EURUSD": 1.18}).xva("A").cva, rel=1e-9)


def test_a_fault_in_the_margin_leaves_the_other_measures_and_is_not_tried_again_at_once(tmp_path, monkeypatch):
    desk = desk_with(tmp_path, [swap()], initial_margin=ES)
    before = desk.xva()
    with monkeypatch.context() as patched:
        patched.setattr(calculation, "margin_result", lambda *_: 1 / 0)
        after = desk.tick(TICK).xva()
        assert desk.book.lagging_margins() == []
        assert "MVA of SET cannot be calculated" in desk.what_if().reason
    assert (after.complete, after.mva, after.margin.current) == (False, before.mva, False)
    assert after.fault.startswith("mva: internal fault: ZeroDivisionError")
    assert 0 > after.cva != before.cva
    assert desk.tick({"SWAP/EUR-ESTR/5Y": 0.0266}).xva().complete


def test_a_market_event_that_meets_a_fault_is_rejected_and_the_market_stays(monkeypatch):
    desk = three_sets()
    before = desk.quotes
    monkeypatch.setattr(market_feed, "follow", lambda *_: [][0])
    assert desk.refusal({"type": "market", "quotes": TICK, "id": "bad"}).startswith("internal fault: IndexError")
    assert (desk.quotes, desk.feed.market_id) == (before, None)

"""Roll-ups are sums of allocations, and every dimension adds up to the bank."""

from collections import Counter

import pytest

from handlers.reporting.roll_up import RollUps, dimension, summarise
from tests.desk import Desk
from tests.samples import cancel, fx_forward, model, netting_set, opening, swap, trade

MEASURES = ("npv", "cva", "dva", "fca", "fva", "mva", "total")


@pytest.fixture
def desk():
    return Desk(
        model(256),
        *opening(),
        netting_set("OTHER", "BANK"),
        netting_set("PLAIN"),
        trade("T1", swap(), desk="rates", tags={"region": "emea", "book": "flow"}),
        trade("T2", fx_forward(), desk="fx", tags={"region": "emea"}),
        trade("T3", swap(side="receive_fixed", end="2031-12-22")),
        trade("T4", swap(fixed_rate=0.02), "OTHER", desk="rates", tags={"region": "apac"}),
        trade("T5", swap(end="2029-12-22"), "PLAIN"),
    )


def rolled_up(desk, roll_ups):
    for summary in summarise(desk.book.calculate(desk.book.stale(), allocate=True, max_bytes=1)):
        roll_ups.update(summary)
    return {(each.by, each.key): each for each in roll_ups.take()}


def assert_is_sum(found, parts):
    for measure in MEASURES:
        assert getattr(found, measure) == pytest.approx(sum(getattr(each, measure) for each in parts), rel=1e-6)
        expected = Counter()
        for each in parts:
            expected.update(each.first[measure])
        rounding = 1e-6 * max(map(abs, expected.values()), default=0)
        assert all(abs(found.first[measure].get(quote, 0) - expected[quote]) <= rounding for quote in expected)


def test_every_dimension_adds_up_to_the_bank_and_a_group_to_its_trades(desk):
    groups = rolled_up(desk, RollUps())
    assert {group: each.trades for group, each in groups.items()} == {
        ("bank", None): 5,
        ("counterparty", "ACME"): 4,
        ("counterparty", "BANK"): 1,
        ("desk", "fx"): 1,
        ("desk", "rates"): 2,
        ("desk", None): 2,
        ("tag:book", "flow"): 1,
        ("tag:book", None): 4,
        ("tag:region", "apac"): 1,
        ("tag:region", "emea"): 2,
        ("tag:region", None): 2,
    }
    assert groups["bank", None].cva < 0
    for by in "counterparty", "desk", "tag:book", "tag:region":
        assert_is_sum(groups["bank", None], [each for each in groups.values() if each.by == by])
    rows = desk.result(allocate=True).rows | desk.result("OTHER", allocate=True).rows
    assert_is_sum(groups["desk", "rates"], [rows["T1"], rows["T4"]])
    assert groups["desk", "rates"].netting_sets == {"OTHER": 1, "SET": 1}


def test_only_changed_groups_are_published_and_an_emptied_one_once_as_zeros(desk):
    roll_ups = RollUps([dimension("region")])
    rolled_up(desk, roll_ups)
    desk.accept(cancel("T4", netting_set="OTHER"))
    ((group, emptied),) = rolled_up(desk, roll_ups).items()
    assert (group, emptied.seq, emptied.trades, emptied.netting_sets) == (("tag:region", "apac"), 2, 0, {})
    assert_is_sum(emptied, [])
    desk.accept(cancel("T5", netting_set="PLAIN"))
    assert list(rolled_up(desk, roll_ups)) == [("tag:region", None)]


def test_a_set_with_a_pending_trade_makes_its_groups_incomplete(desk):
    desk.accept(trade("EARLY", swap(), "UNDEFINED", desk="rates"), trade("UNQUOTED", fx_forward("JPY"), "OTHER"))
    groups = rolled_up(desk, RollUps(["bank", "desk"]))
    assert [group for group, each in groups.items() if each.complete] == [("desk", "fx")]


def test_the_order_of_summaries_does_not_matter_and_an_old_one_is_ignored(desk):
    old = summarise(desk.book.calculate(["SET"], allocate=True))
    desk.accept(cancel("T1"))
    summaries = old + summarise(desk.book.calculate(desk.book.names(), allocate=True))
    forward, backward = RollUps(), RollUps()
    for one, other in zip(summaries, reversed(summaries), strict=True):
        forward.update(one)
        backward.update(other)
    assert forward.take() == backward.take() != []
    assert summarise(desk.book.calculate(["SET"], allocate=False)) == []

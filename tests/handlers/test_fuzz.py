"""Properties that hold for any input, and the inputs that once broke them."""

import json
from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from handlers.booking import book
from handlers.events.decoding import declared_type, decode
from handlers.events.outputs import Rejected, Xva
from testbed.fuzz import episode
from testbed.fuzz_events import GRIDS, QUOTES, valid_event, wild_record
from testbed.fuzz_target import FindingError, Target, check
from tests.samples import equity_forward, fx_forward, fx_option, swap, trade

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
texts = st.text(st.characters(), max_size=8)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | texts | st.dates().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)
seeds = st.integers(0, 2**32).map(Random)


def encoded(event):
    return json.dumps(event).encode()


def decoded(raw):
    declared_type(raw)
    if isinstance(event := decode(raw), Rejected):
        check(event)
        assert ": " in event.reason
    return event


@seeded
@given(st.binary(max_size=40) | values.map(encoded) | seeds.map(lambda random: wild_record(random, 1)))
def test_any_bytes_give_an_event_or_a_rejection_that_can_be_published(raw):
    decoded(raw)


@seeded
@given(seeds, values)
def test_any_field_may_hold_anything(random, value):
    event = valid_event(random, 1)
    node = random.choice([event, *(each for each in event.values() if isinstance(each, dict) and each)])
    node[random.choice(list(node))] = value
    decoded(encoded(event))


@seeded
@given(seeds, st.binary(min_size=4, max_size=4))
def test_a_frame_changes_no_answer(random, schema):
    raw = wild_record(random, 1)
    raw = raw if raw.startswith(b"{") else b"{" + raw
    assert decoded(b"\0" + schema + raw) == decoded(raw)


@pytest.mark.parametrize("seed", ["test/0", "test/1"])
def test_extreme_events_give_finite_numbers_or_reasons(seed):
    assert episode(seed, counts := Counter()) is None
    assert counts["valuations"] > 0


def test_a_fault_that_the_book_contains_is_still_a_finding(monkeypatch):
    target = Target()
    monkeypatch.setattr(book, "second_orders", lambda *_: 1 / 0)
    with pytest.raises(FindingError, match="ZeroDivisionError"):
        target.send(encoded(trade("T", swap(), "PLAIN")))


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        (b'"add":["x"],"add":[]', "event: a key appears twice"),
        (b'"add":[{"id":1}],"add":[],"remove":3', "remove: expected array"),
    ],
)
def test_a_repeated_key_does_not_confuse_the_reason(members, reason):
    assert decode(b'{"type":"what_if","id":"Q","netting_set":"S",' + members + b"}").reason.startswith(reason)


def test_the_lowest_normal_volatilities_calibrate():
    target = Target()
    for volatility in (1e-6, 1.3e-6, 2.1e-6, 2.9e-6):
        quotes = {name: volatility for name in QUOTES if name.startswith("SWAPTION")}
        outputs = target.send(encoded({"type": "market", "quotes": quotes}))
        assert [each.reason for each in outputs if isinstance(each, Rejected)] == []


def test_an_option_that_single_precision_cannot_carry_is_pending():
    target = Target(GRIDS[1])
    target.send(encoded({"type": "market", "quotes": {"FXVOL/EURUSD/2Y": 1}}))
    outputs = target.send(encoded(trade("T", fx_option("2117-08-05", 1.2), "PLAIN")))
    assert any("passes 1e+30" in each.pending.get("T", "") for each in outputs if isinstance(each, Xva))


def test_second_order_mva_is_finite_for_losses_whose_squares_overflow():
    target = Target()
    target.send(encoded({"type": "market", "quotes": {"EQUITY/IDX": 1e12}}))
    outputs = target.send(encoded(trade("T", equity_forward(quantity=1e15), "MARGIN")))
    assert [each.mva < -1e20 for each in outputs if isinstance(each, Xva)] == [True]


@pytest.mark.parametrize("name", ["PLAIN", "CSA"])
def test_second_order_is_finite_for_values_that_all_but_underflow(name):
    outputs = Target().send(encoded(trade("T", fx_forward(buy_amount=1e-38, sell_amount=1e-38), name)))
    assert sum(each.trades for each in outputs if isinstance(each, Xva)) == 1


@pytest.mark.parametrize("name", ["CSA", "MARGIN"])
def test_second_order_is_finite_for_spreads_that_all_but_underflow(name):
    target = Target()
    target.send(encoded({"type": "market", "quotes": {each: 5e-324 for each in QUOTES if each.startswith("CDS")}}))
    outputs = target.send(encoded(trade("T", fx_forward(), name)))
    assert sum(each.trades for each in outputs if isinstance(each, Xva)) == 1


def test_there_is_no_running_spread_on_next_to_nothing():
    product = swap(notional=1e-320, upfront={"amount": 1e6, "date": "2030-01-15"})
    question = {"type": "what_if", "id": "Q", "netting_set": "PLAIN", "add": [{"id": "N", "product": product}]}
    assert Target().send(encoded(question))[0].running_spread is None

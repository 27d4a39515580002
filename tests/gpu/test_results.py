"""What the handlers publish from a GPU, against what they publish from the CPU."""

import numpy as np
import pytest
from pytest import approx

from model_state.devices.cpu.device import CPU
from model_state.devices.cuda import card
from testbed.cupy_stand_in import MACHINE
from tests.gpu.desks import FIXED, desk_on, move
from tests.margins import ES, shocks
from tests.samples import (
    MIXED_BOOK,
    bermudan,
    cancel,
    cap,
    equity_forward,
    equity_option,
    fx_forward,
    fx_option,
    netting_set,
    swap,
    swaption,
    trade,
    trades,
)

SHORT_SWAP = swap("EUR-EURIBOR-6M", "2028-12-20", "2031-12-20", 0.03)
EUROPEAN = swaption(["2028-12-18"], SHORT_SWAP)
OPTIONS = [EUROPEAN, bermudan(position="short"), cap(end="2030-02-03"), fx_option(), equity_forward()]
OPTIONS += [equity_option(), equity_option("american", expiry="2028-02-21")]
SMALL_BOOK = [swap(side="receive_fixed"), fx_forward(), EUROPEAN]
CSA = {"threshold_receive": 1e5, "threshold_pay": 2e5, "independent_amount": 1e4}
WRONG_WAY = '[credit.ACME]\nvolatility = 0.3\nhazard = {"rates.EUR" = 0.4}\nloss = {"fx.USD" = 0.2}\n'
MEASURES = ("npv", "cva", "dva", "fca", "mva")

# Single precision leaves about 1e-6 of the largest number of a kind, and the ramp of exercise magnifies that.
ROUNDING = 1e-4


def assert_close(found, expected):
    found, expected = np.array(found, float), np.array(expected, float)
    assert found == approx(expected, abs=ROUNDING * np.abs(expected).max())


def assert_same_result(desks, allocate):
    found, expected = (desk.result(allocate=allocate) for desk in desks)
    assert found.xva.complete
    assert expected.xva.cva < 0
    for profile in ("epe", "ene", "pfe"):
        assert_close(getattr(found.exposure, profile), getattr(expected.exposure, profile))
    assert found.xva.standard_error == approx(expected.xva.standard_error, rel=ROUNDING)
    assert found.rows.keys() == expected.rows.keys()
    for measure in MEASURES:
        assert_close(
            *([getattr(row, measure) for row in (each.xva, *each.rows.values())] for each in (found, expected))
        )
    for measure in expected.first.keys() & MEASURES:  # The others are sums of these, in which terms cancel.
        by_quote = expected.first[measure]
        assert found.first[measure].keys() == by_quote.keys()
        for family in {name.split("/")[0] for name in by_quote}:
            names = [name for name in by_quote if name.startswith(family + "/")]
            assert_close(*([each.first[measure][name] for name in names] for each in (found, expected)))
    return found, expected


def both(gpu, *events, **settings):
    return [desk_on(device, *events, **settings) for device in (gpu, CPU)]


@pytest.mark.parametrize("book", [MIXED_BOOK, OPTIONS], ids=["linear", "options"])
def test_every_product_through_a_tick_a_booking_and_an_allocation(gpu, book):
    desks = both(gpu, *trades(*book))
    assert_same_result(desks, allocate=False)
    for desk in desks:
        move(desk, "SWAP", "FX", "SWAPTION", "EQUITY")
        desk.accept(cancel("SET-0"), trade("NEW", swap("USD-SOFR", "2029-03-05", "2032-09-05", 0.04)))
    found, _ = assert_same_result(desks, allocate=True)
    assert sum(row.cva for row in found.rows.values()) == approx(found.xva.cva, rel=1e-12)


@pytest.mark.parametrize(
    ("terms", "factors"), [({"csa": CSA}, ""), ({}, WRONG_WAY), ({"csa": CSA}, WRONG_WAY)], ids=["csa", "wrong", "both"]
)
def test_weights_on_the_paths(gpu, terms, factors):
    assert_same_result(both(gpu, netting_set(**terms), *trades(*SMALL_BOOK), factors=factors), allocate=True)


def test_margin_posted_and_received(gpu, tmp_path):
    (tmp_path / "shocks.csv").write_text(shocks(80))
    events = netting_set(initial_margin=ES | {"receive": True}), *trades(swap(end="2030-12-22"), EUROPEAN)
    found, _ = assert_same_result(both(gpu, *events, folder=tmp_path, shocks="shocks.csv", horizon="4Y"), allocate=True)
    assert found.xva.mva < 0


def test_a_what_if(gpu):
    question = {"add": [{"id": "NEW", "product": fx_option()}], "remove": ["SET-0"]}
    answers = [desk.what_if(**question) for desk in both(gpu, *trades(*SMALL_BOOK), volatilities=FIXED)]
    for measure in MEASURES:
        assert_close(*([each.before[measure], each.after[measure], each.change[measure]] for each in answers))
    assert_close(*(list(each.first["cva"].values()) for each in answers))


def test_second_order_works_on_copies_of_the_paths(gpu):
    desks = both(gpu, *trades(*SMALL_BOOK), volatilities=FIXED, factors=WRONG_WAY, second_order=["FX/EURUSD"])
    found, expected = (each.second["cva"]["FX/EURUSD"]["FX/EURUSD"] for each in assert_same_result(desks, True))
    assert found == approx(expected, rel=ROUNDING) != 0


def test_numbers_depend_on_neither_the_batch_nor_the_order_of_threads_nor_the_number_of_blocks(gpu, monkeypatch):
    def numbers(*names):
        others = netting_set("OTHER"), *trades(fx_option(), MIXED_BOOK[0], netting_set="OTHER")
        desk = desk_on(gpu, *trades(*SMALL_BOOK), *others)
        desk.book.calculate(names, allocate=False)
        exposure = desk.state().result.exposure
        share = desk.state().shares(["SET-2"], desk.feed.simulation)
        moments = [each.moments for each in exposure.held.values()]
        return [exposure.profile, exposure.pfe, exposure.blocks, *moments, *share.first.values()]

    alone = numbers("SET")
    monkeypatch.setattr(MACHINE, "backward", True)
    monkeypatch.setattr(card, "_MOST_BLOCKS", 3)
    for one, other in zip(alone, numbers("OTHER", "SET"), strict=True):
        assert np.array_equal(one, other)

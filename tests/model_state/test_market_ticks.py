"""What a market keeps from tick to tick, and that none of it shows in the results."""

import gc
import weakref

import numpy as np
from pytest import approx

from handlers.market.feed import MarketFeed
from model_state.market.quotes import Quote, locate
from tests.desk import Desk
from tests.samples import BASIS, CORRELATIONS, QUOTES, VOLATILITIES, market, model

ALL = QUOTES | BASIS | VOLATILITIES


def starting_with(prefix, shift):
    return {name: value + shift for name, value in ALL.items() if name.startswith(prefix)}


def built(now):
    curves = [now.projection("EUR-EURIBOR-6M"), now.discount("GBP"), now.credit("ACME")]
    return [*curves, now.rates_volatility("EUR"), now.fx_volatility("GBP")]


def calibrated_desk():
    return Desk(model(factors=CORRELATIONS), market(ALL))


def test_a_restored_market_has_the_same_bits_as_one_that_saw_every_tick():
    desk = calibrated_desk()
    for shift in (1e-4, -3e-4, 2e-4):
        built(desk.tick(starting_with("SWAP/", shift)).market)
    restored = MarketFeed.restore(desk.feed.settings, desk.feed.snapshot()).simulation.market
    for ours, theirs in zip(built(desk.market), built(restored), strict=True):
        assert np.array_equal(ours.values, theirs.values)


def test_a_credit_curve_is_rebuilt_only_for_its_own_quotes_or_the_base_discount_curve():
    desk = calibrated_desk()
    acme, bank = desk.market.credit("ACME"), desk.market.credit("BANK")
    assert desk.tick(starting_with("SWAP/USD", 1e-4)).market.credit("ACME") is acme
    earlier = desk.market
    assert desk.tick(starting_with("CDS/ACME", 1e-4)).market.credit("BANK") is bank
    assert desk.market.credit("ACME").values[0] < acme.values[0]
    assert earlier.credit("ACME") is acme
    assert desk.tick(starting_with("SWAP/EUR-ESTR", 1e-4)).market.credit("BANK") is not bank


def test_a_credit_curve_is_its_place_in_the_batch():
    spreads = {f"CDS/{name}/{years}Y": level for name, level in (("A", 0.01), ("B", 0.02)) for years in (1, 5)}
    now = Desk(model(), market(QUOTES | spreads | {"RECOVERY/B": 0.3})).market
    first, second = now.credit("A"), now.credit("B")
    assert first.batch is second.batch
    assert (len(first.own_names), len(second.own_names)) == (2, 3)
    assert np.array_equal(second.values, second.batch.values[second.place])
    assert np.array_equal(second.jacobian[second.own_names], second.batch.by_own[second.place])


def test_a_complex_step_in_a_quote_gives_its_column_of_each_jacobian():
    now, step = calibrated_desk().market, 1e-10
    for name, value in ALL.items():
        group, slot = locate(name, now.settings.index_table)
        stepped = now.with_quotes({group: {slot: Quote(name, value + step * 1j)}})
        for real, moved in zip(built(now), built(stepped), strict=True):
            column = sum(block[:, names.index(name)] for names, block in real.jacobian.items() if name in names)
            # Newton's last step is below 1e-9, and the imaginary part trails the real one by a step.
            assert moved.values.imag / step == approx(column + 0 * real.values, rel=1e-8, abs=1e-9), name


def test_a_market_holds_none_of_its_predecessors():
    desk = calibrated_desk()
    old = weakref.ref(desk.tick(starting_with("CDS/ACME", 1e-4)).market)
    for shift in (1e-4, 2e-4):
        built(desk.tick(starting_with("SWAP/USD", shift)).market)
    gc.collect()
    assert old() is None

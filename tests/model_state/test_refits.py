import numpy as np
import pytest
from pytest import approx

from model_state.regression.design import design
from tests.desk import Desk
from tests.quantlib import Oracle
from tests.samples import MIXED_BOOK, QUOTES, RATES, TODAY, VOLATILITIES, model, opening, swap, trades

EURO_RATES = {name: rate for name, rate in RATES.items() if "EUR" in name}


def shifted(by):
    return {name: rate + by for name, rate in EURO_RATES.items()}


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_regression_holds_on_states_that_it_was_not_fitted_on(dimensions):
    random, regression = np.random.default_rng(7), design(dimensions)
    positions, states = random.uniform(-1, 1, (200, dimensions)), random.uniform(-2.5e-3, 2.5e-3, (200, dimensions))
    coefficients = regression.fit(positions)
    errors = np.abs(coefficients @ np.exp(regression.instruments @ states.T) - np.exp(positions @ states.T))
    bound = regression.residual(positions, coefficients, np.full_like(positions, 2.5e-3))
    assert errors.sum(axis=0).max() < bound.sum()
    assert bound.max() < (dimensions * 2.5e-3) ** 3  # The first term that a quadratic basis leaves out.


def test_the_fit_holds_to_the_regions_edge_and_is_made_again_past_it():
    product = swap("EUR-EURIBOR-6M", "2027-02-03", "2052-02-03")
    desk = Desk(model(64), *opening(), *trades(product))
    assert desk.xva().fit.distance == 0
    first_fit = desk.state().portfolio.fits["SET-0"]

    near = desk.tick(shifted(0.018)).xva()
    assert desk.state().portfolio.fits["SET-0"] is first_fit
    assert (near.fit.refits, near.fit.distance) == (0, approx(0.9, abs=0.08))
    assert abs(near.npv - Oracle(TODAY, desk.quotes).swap_npv(product)) < near.fit.error < 2e-6 * 1e7

    far = desk.tick(shifted(0.022)).xva()
    assert desk.state().portfolio.fits["SET-0"] is not first_fit
    assert (far.fit.refits, far.fit.distance) == (1, 0)
    assert far.npv == approx(Oracle(TODAY, desk.quotes).swap_npv(product), abs=0.01)


@pytest.mark.parametrize(
    "tick",
    [
        {"SWAP/EUR-ESTR/4Y": 0.0256},
        {"SWAPTION/EUR/2Y/10Y": 0.0069},
        {name: 2 * value for name, value in VOLATILITIES.items() if name.startswith("SWAPTION/EUR")},
    ],
)
def test_a_new_pillar_or_a_much_higher_volatility_refits(tick):
    book = trades(*MIXED_BOOK[:3])
    desk = Desk(model(128, factors=""), *opening(QUOTES | VOLATILITIES), *book)
    desk.result()
    moved = desk.tick(tick).xva()
    fresh = Desk(model(128, factors=""), *opening(QUOTES | VOLATILITIES | tick), *book).xva()
    assert moved.fit.refits == 1
    assert moved.cva == approx(fresh.cva, rel=1e-12)


def test_the_result_does_not_depend_on_which_ticks_were_calculated():
    eager, conflated = (Desk(model(128), *opening(), *trades(*MIXED_BOOK)) for _ in range(2))
    for move in (0.01, 0.025, 0.015, 0.012):
        eager.tick(shifted(move)).result()
        conflated.tick(shifted(move))
    assert eager.xva().fit.distance == conflated.xva().fit.distance > 0.5
    assert eager.result().first["cva"] == approx(conflated.result().first["cva"], rel=1e-10)

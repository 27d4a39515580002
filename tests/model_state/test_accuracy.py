"""The fast path against full revaluation on the same paths, and against bumps."""

from collections import defaultdict

import pytest
from pytest import approx

from tests.desk import Desk, needs_shared
from tests.samples import (
    BASIS,
    CORRELATIONS,
    MIXED_BOOK,
    QUOTES,
    RATES,
    VOLATILITIES,
    YEARS,
    model,
    opening,
    swap,
    trades,
)

PARTS = ("npv", "cva", "dva", "fca")
BUMP = 1e-7
MOVES = {
    "unmoved": {},
    "shift": {name: rate + 0.005 for name, rate in RATES.items()},
    "twist": {name: rate + 0.0025 * (min(YEARS[name.split("/")[2]], 20) / 10 - 1) for name, rate in RATES.items()},
}


def relative_error(comparison):
    return abs(comparison.engine / comparison.reference - 1)


def assert_close_by_kind(analytic, bumped, share):
    """Each sensitivity must be within `share` of the largest of its kind."""
    for measure, derivatives in bumped.items():
        largest = defaultdict(float)
        for quote, derivative in derivatives.items():
            largest[quote.split("/")[0]] = max(largest[quote.split("/")[0]], abs(derivative))
        for quote, derivative in derivatives.items():
            allowed = share * largest[quote.split("/")[0]] + 0.1  # The rounding error of a bump.
            assert analytic[measure].get(quote, 0.0) == approx(derivative, abs=allowed), (measure, quote)


@pytest.mark.parametrize("index", ["EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR"])
@pytest.mark.parametrize(("years", "rate"), [(1, 0.0218), (2, 0.0233), (5, 0.0263), (10, 0.0286)])
def test_a_lone_swap_agrees_with_full_revaluation(index, years, rate):
    rate += {"EUR-ESTR": 0, "EUR-EURIBOR-6M": 0.002, "USD-SOFR": 0.013}[index]
    desk = Desk(
        model(2048, horizon="11Y"), *opening(), *trades(swap(index, end=f"{2026 + years}-12-22", fixed_rate=rate))
    )
    assert relative_error(desk.verified().measures["cva"]) < 0.002


@pytest.mark.parametrize("reversion", [-0.02, 0.0, 0.5])
def test_very_long_swaps_agree_whatever_the_mean_reversion(reversion):
    settings = model(512, "1Y", "60Y", f"[rates.EUR]\nmean_reversion = {reversion}\nvolatility = 0.012\n")
    book = swap("EUR-EURIBOR-6M", end="2111-03-03", fixed_rate=0.031), swap(side="receive_fixed")
    desk = Desk(settings, *opening(), *trades(*book))
    assert relative_error(desk.verified().measures["cva"]) < 0.002


def test_a_payment_beyond_what_a_wild_model_can_reach_is_pending_and_not_wrong():
    settings = model(512, "1Y", "60Y", "[rates.EUR]\nmean_reversion = -0.05\nvolatility = 0.05\n")
    xva = Desk(settings, *opening(), *trades(swap(), swap(end="2080-01-05"))).xva()
    assert (xva.trades, list(xva.pending)) == (1, ["SET-1"])


@pytest.mark.parametrize("move", MOVES)
def test_every_sensitivity_agrees_with_full_revaluation_without_a_refit(move):
    settings = model(2048, "6M", "12Y", CORRELATIONS)
    desk = Desk(settings, *opening(QUOTES | BASIS | VOLATILITIES), *trades(*MIXED_BOOK))
    desk.result()
    fits = dict(desk.state().portfolio.fits)
    result = desk.tick(MOVES[move]).result()
    assert all(desk.state().portfolio.fits[name] is fit for name, fit in fits.items())

    verification = desk.verified(bumps=True, adjustment=0.002, sensitivity=0.005)
    assert verification.measures["npv"].reference == approx(result.xva.npv, abs=result.xva.fit.error)
    assert len(verification.sensitivities) == 7  # Every kind of quote.


def test_sensitivities_are_the_exact_derivatives_of_the_published_numbers():
    desk = Desk(model(64, "6M", "12Y", CORRELATIONS), *opening(QUOTES | BASIS | VOLATILITIES), *trades(*MIXED_BOOK))
    desk.in_double_precision()  # So small a bump would be lost in single precision.
    analytic, bumped = desk.result().first, defaultdict(dict)
    for quote, value in desk.quotes.items():
        up, down, _ = (desk.tick({quote: value + step}).xva() for step in (BUMP, -BUMP, 0))
        for measure in (*PARTS, "fva", "mva", "total"):
            bumped[measure][quote] = (getattr(up, measure) - getattr(down, measure)) / (2 * BUMP)
    assert_close_by_kind(analytic, bumped, 1e-4)
    assert {name.split("/")[0] for name in analytic["cva"]} == {name.split("/")[0] for name in desk.quotes}


@needs_shared
@pytest.mark.parametrize("case", ["one_swap", "rates_book", "fx_book"])
def test_the_shared_books_agree_with_full_revaluation(case):
    desk = Desk.of_case(case, lambda text: text.replace("16384", "1024"))
    for name in desk.book.names():
        assert relative_error(desk.verified(name).measures["cva"]) < 0.002


@needs_shared
def test_the_default_grid_is_within_one_per_cent_of_a_weekly_one():
    def cvas(grid):
        desk = Desk.of_case("trading_day", lambda text: grid + text.replace("2048", "512"))
        return [each.cva for each in desk.book.calculate(desk.book.names(), allocate=False)[::3]]

    assert cvas("") == approx(cvas('grid = "1W"\n'), rel=0.01)

from math import exp, pi, sqrt

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from model_state.model.hull_white import HullWhite
from model_state.model.states import State
from tests.desk import Desk
from tests.quantlib import Oracle, day
from tests.samples import CORRELATIONS, QUOTES, TODAY, VOLATILITIES, fx_forward, market, model, opening, swap, trades


def duration(reversion, years):
    return (1 - exp(-reversion * years)) / reversion if reversion else years


def epe_on(result, when):
    return result.exposure.epe[list(map(str, result.exposure.dates)).index(when)]


@pytest.mark.parametrize("reversion", [-0.02, 0.0, 0.03, 0.8])
def test_one_long_step_has_the_exact_moments_of_the_bank_account(reversion):
    factors = f"[rates.EUR]\nmean_reversion = {reversion}\nvolatility = 0.01\n"
    simulation = Desk(model(8192, "10Y", "10Y", factors), market()).feed.simulation
    log_account = np.log(simulation.numeraire().on_paths[1])
    variance = quad(lambda time: (0.01 * duration(reversion, time)) ** 2, 0, simulation.timeline.grid_times[1])[0]
    # 8,192 independent draws would leave 1.6 % of noise in the variance; Sobol's leave a fraction of it.
    assert log_account.var() == approx(variance, rel=0.005)
    assert np.exp(-log_account).mean() == approx(1, abs=5e-4)


def test_drivers_have_the_model_files_correlations():
    simulation = Desk(model(32768), market()).feed.simulation
    drivers = simulation.settings.drivers[:5]
    ends = [simulation.brownian.increments(driver).sum(axis=0) for driver in drivers]
    assert np.corrcoef(ends) == approx(simulation.settings.correlation[:5, :5], abs=0.003)


def test_perfect_correlation_is_allowed():
    factors = '[correlations]\n"rates.EUR,rates.USD" = 1.0\n'
    brownian = Desk(model(64, factors=factors), market()).feed.simulation.brownian
    assert brownian.increments("rates.USD") == approx(brownian.increments("rates.EUR"), abs=1e-5)


def test_days_between_nodes_have_independent_increments_of_the_right_variance():
    pool = Desk(model(16384, "1Y", "9Y"), market()).feed.simulation.options.pool
    days, model_of_usd = np.array([2922, 2930, 2931, 2990, 3012, 3060]), HullWhite(0.04)
    z, y = (np.diff([pool.on_day(State("rates.USD", kind, 0.04), day) for day in days], axis=0) for kind in "zy")
    noise = 4 * sqrt(2 / 16384)
    assert z.var(axis=1) == approx(np.diff(model_of_usd.z_variance(days / 365)), rel=noise)
    assert np.corrcoef(z) == approx(np.eye(len(z)), abs=noise)
    accrued = y - model_of_usd.h(days[1:, None] / 365) * z  # What the bank account earns from each period's own moves.
    assert accrued.var(axis=1) == approx((np.diff(days) / 365) ** 3 / 3, rel=noise)


def test_a_forward_swaps_exposure_is_quantlibs_swaption_price():
    product = swap("GBP-SONIA", "2031-12-18", "2041-12-18", 0.047)
    settings = model(8192, "1Y", factors="[rates.GBP]\nvolatility = 0.009\n", base_currency="GBP")
    ours = epe_on(Desk(settings, *opening(), *trades(product)).result(), "2031-12-18")

    curve = Oracle(TODAY, QUOTES).discount("GBP")
    calendar, rule = ql.UnitedKingdom(), ql.ModifiedFollowing
    annual = ql.MakeSchedule(day("2031-12-18"), day("2041-12-18"), ql.Period("1Y"), calendar=calendar, convention=rule)
    index = ql.IborIndex(
        "annual", ql.Period("1Y"), 0, ql.GBPCurrency(), calendar, rule, False, ql.Actual365Fixed(), curve
    )
    underlying = ql.VanillaSwap(
        ql.Swap.Payer, 1e7, annual, 0.047, index.dayCounter(), annual, index, 0, index.dayCounter()
    )
    swaption = ql.Swaption(underlying, ql.EuropeanExercise(day("2031-12-18")))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.009)))
    assert ours == approx(swaption.NPV(), rel=0.002)


def test_an_fx_forwards_exposure_and_pfe_are_blacks():
    oracle, seen, paid = Oracle(TODAY, QUOTES), 4.0 + 1 / 365, (day("2031-02-11") - day(TODAY)) / 365
    result = Desk(model(32768, "1Y", "5Y"), *opening(), *trades(fx_forward())).result()

    def variance_rate(time):
        euro, dollar = 0.007 * duration(0.03, paid - time), 0.0095 * duration(0.04, paid - time)
        crosses = -0.5 * euro * dollar + 0.25 * euro * 0.08 + 0.25 * dollar * 0.08
        return euro**2 + dollar**2 + 0.08**2 + 2 * crosses

    deviation = sqrt(quad(variance_rate, 0, seen)[0])
    bought, sold = 1.25e7 / 1.17 * oracle.discount("USD").discount(paid), 1e7 * oracle.discount("EUR").discount(paid)
    assert epe_on(result, "2030-12-18") == approx(ql.blackFormula(ql.Option.Call, sold, bought, deviation), rel=0.002)

    still = "[rates.EUR]\nvolatility = 0.0\n[rates.USD]\nvolatility = 0.0\n[fx.USD]\nvolatility = 0.08\n"
    pfe = Desk(model(8192, "1Y", factors=still), *opening(), *trades(fx_forward())).result().exposure.pfe[4]
    high = exp(0.08 * sqrt(seen) * norm.ppf(0.95) - 0.08**2 * seen / 2)
    assert pfe == approx((bought * high - sold) / oracle.discount("EUR").discount(seen), rel=0.01)


@pytest.mark.parametrize("index", ["EUR-ESTR", "EUR-EURIBOR-6M"])
@pytest.mark.parametrize("years", [1, 5, 10])
def test_calibrated_paths_reprice_the_swaption_quotes(index, years):
    oracle, expiry = Oracle(TODAY, QUOTES), day(f"{2026 + years}-12-18")
    start = ql.TARGET().advance(ql.TARGET().adjust(expiry), 2, ql.Days)
    dates = (index, start.ISO(), (start + ql.Period("10Y")).ISO())
    floating = oracle.swap_npv(swap(*dates, 0.0))
    annuity = (floating - oracle.swap_npv(swap(*dates, 0.01))) / 0.01
    bachelier = annuity * VOLATILITIES[f"SWAPTION/EUR/{years}Y/10Y"] * sqrt((expiry - day(TODAY)) / 365 / (2 * pi))

    settings = model(32768, "1Y", "10Y", factors=f"[rates.EUR]\nswaption_index = {index!r}\n")
    desk = Desk(settings, *opening(QUOTES | VOLATILITIES), *trades(swap(*dates, floating / annuity)))
    assert epe_on(desk.result(), expiry.ISO()) == approx(bachelier, rel=0.002)


@pytest.mark.parametrize(("currency", "years"), [("EUR", 1), ("EUR", 5), ("GBP", 2), ("GBP", 5)])
def test_calibrated_paths_reprice_the_fx_volatilities_of_crosses_too(currency, years):
    oracle, expiry = Oracle(TODAY, QUOTES), day(f"{2026 + years}-12-18")
    dollar, other = (oracle.discount(each).discount(expiry + 1) for each in ("USD", currency))
    forward = QUOTES[f"FX/{currency}USD"] * other / dollar
    deviation = VOLATILITIES[f"FXVOL/{currency}USD/{years}Y"] * sqrt((expiry - day(TODAY)) / 365)
    black = 1e7 * ql.blackFormula(ql.Option.Call, forward, forward, deviation, dollar) / 1.17

    product = fx_forward(currency, 1e7, "USD", 1e7 * forward, (expiry + 1).ISO())
    desk = Desk(model(16384, "1Y", "6Y", CORRELATIONS), *opening(QUOTES | VOLATILITIES), *trades(product))
    assert epe_on(desk.result(), expiry.ISO()) == approx(black, rel=0.003)


def test_a_whole_surface_calibrates_to_the_tenor_nearest_the_one_asked_for():
    surface = {
        f"SWAPTION/EUR/{expiry}/{tenor}": 0.007 for expiry in ("1M", "1Y", "5Y") for tenor in ("1Y", "7Y", "30Y")
    }
    volatility = Desk(model(factors=""), market(QUOTES | surface)).market.rates_volatility("EUR")
    used = [name for names in volatility.jacobian for name in names if name in surface]
    assert used == ["SWAPTION/EUR/1M/7Y", "SWAPTION/EUR/1Y/7Y", "SWAPTION/EUR/5Y/7Y"]


def test_the_published_error_covers_the_spread_between_seeds():
    results = [Desk(model(1024, "6M", seed=seed), *opening(), *trades(swap())).xva() for seed in range(12)]
    spread = np.std([each.cva for each in results], ddof=1)
    # Twelve seeds give the spread to about a fifth, and the estimate is meant to err on the high side.
    assert 0.6 * spread < np.mean([each.standard_error["cva"] for each in results]) < 6 * spread

"""Today's values against QuantLib, under the same model."""

from math import exp, sqrt

import pytest
import QuantLib as ql
from pytest import approx
from scipy.integrate import quad

from tests.desk import Desk
from tests.quantlib import A360, A365, MF, Oracle, day
from tests.samples import (
    CREDIT,
    QUOTES,
    TODAY,
    cap,
    equity_option,
    fx_option,
    market,
    model,
    netting_set,
    opening,
    swap,
    swaption,
    trades,
)

EXPIRIES = ["2026-12-28", "2027-03-18", "2028-12-18", "2036-12-18", "2046-12-18"]
MONEYNESS = [-1.5, 0, 1.5]  # In standard deviations.


def years(when):
    return (day(when) - day(TODAY)) / 365


def duration(reversion, time):
    return (1 - exp(-reversion * time)) / reversion


def npv(product, settings=None, events=None):
    desk = Desk(settings or model(512, "5Y", "5Y"), *(events or opening()), *trades(product))
    return desk.xva().npv


def quantlib_swap(oracle, start, tenor, strike):
    """A payer on an annual index that compounds as SONIA does, since QuantLib's engines take no overnight legs."""
    curve, calendar = oracle.discount("GBP"), ql.UnitedKingdom()
    annual = ql.Schedule(
        start, start + ql.Period(tenor), ql.Period("1Y"), calendar, MF, MF, ql.DateGeneration.Backward, False
    )
    index = ql.IborIndex("annual", ql.Period("1Y"), 0, ql.GBPCurrency(), calendar, MF, False, A365, curve)
    payer = ql.VanillaSwap(ql.Swap.Payer, 1e7, annual, strike, A365, annual, index, 0, A365)
    payer.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return payer, list(annual)


@pytest.mark.parametrize("moneyness", MONEYNESS)
@pytest.mark.parametrize("expiry", ["2026-12-24", *EXPIRIES[1:]])
def test_european_swaptions(expiry, moneyness):
    oracle = Oracle(TODAY, QUOTES)
    strike = quantlib_swap(oracle, day(expiry), "10Y", 0)[0].fairRate() + moneyness * 0.007 * sqrt(years(expiry))
    option = ql.Swaption(quantlib_swap(oracle, day(expiry), "10Y", strike)[0], ql.EuropeanExercise(day(expiry)))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(oracle.discount("GBP"), 0.02, 0.009)))
    underlying = swap("GBP-SONIA", expiry, (day(expiry) + ql.Period("10Y")).ISO(), strike)
    for settlement in ("physical", "cash"):
        assert npv(swaption([expiry], underlying, settlement)) == approx(option.NPV() * 1.33 / 1.17, rel=0.001)


@pytest.mark.parametrize("moneyness", MONEYNESS)
@pytest.mark.parametrize("first", ["2026-12-24", "2028-12-18", "2046-12-18"])
def test_bermudan_swaptions(first, moneyness):
    oracle = Oracle(TODAY, QUOTES)
    strike = quantlib_swap(oracle, day(first), "8Y", 0)[0].fairRate() + moneyness * 0.007 * sqrt(years(first) + 1)
    payer, edges = quantlib_swap(oracle, day(first), "8Y", strike)
    option = ql.Swaption(payer, ql.BermudanExercise(edges[:-1]))
    constant = [[ql.QuoteHandle(ql.SimpleQuote(each))] for each in (0.009, 0.02)]
    option.setPricingEngine(ql.Gaussian1dSwaptionEngine(ql.Gsr(oracle.discount("GBP"), [], *constant, 30), 128, 7))
    underlying = swap("GBP-SONIA", first, (day(first) + ql.Period("8Y")).ISO(), strike)
    ours = npv(swaption([each.ISO() for each in edges[:-1]], underlying))
    assert ours == approx(option.NPV() * 1.33 / 1.17, rel=0.003)


@pytest.mark.parametrize("strike", [0.015, 0.028, 0.045])
@pytest.mark.parametrize(
    ("start", "end"), [("2026-12-30", "2027-06-30"), ("2026-09-15", "2031-09-15"), ("2027-02-03", "2047-02-03")]
)
@pytest.mark.parametrize("option", ["cap", "floor"])
def test_caps_and_floors(option, start, end, strike):
    """Each caplet is an option on a bond, with the strike moved by the index's spread."""
    oracle, expected = Oracle(TODAY, QUOTES, opening()[1:-1]), 0.0
    curve, side = oracle.discount("EUR"), 1 if option == "cap" else -1
    for coupon in map(ql.as_floating_rate_coupon, oracle.legs(swap("EUR-EURIBOR-6M", start, end))[1]):
        fixing, opens, closes = (
            A365.yearFraction(oracle.today, each)
            for each in (coupon.fixingDate(), coupon.accrualStartDate(), coupon.date())
        )
        variance = 0.007**2 * duration(0.06, max(fixing, 0))
        deviation = sqrt(variance) * (duration(0.03, closes - fixing) - duration(0.03, opens - fixing))
        growths = (
            1 + rate * A360.yearFraction(coupon.accrualStartDate(), coupon.date()) for rate in (strike, coupon.rate())
        )
        expected += 1e7 * ql.blackFormula(side, *growths, deviation, curve.discount(coupon.date()))
    assert npv(cap(start=start, end=end, strike=strike, option=option)) == approx(expected, rel=0.001, abs=0.01)


def test_an_overnight_caplet_counts_the_variance_inside_its_period():
    oracle, opens, closes = Oracle(TODAY, QUOTES), years("2027-06-15"), years("2028-06-15")
    curve = oracle.discount("GBP")
    variance = quad(
        lambda t: (0.009 * (duration(0.02, closes - t) - duration(0.02, max(opens - t, 0)))) ** 2, 0, closes
    )[0]
    forward, strike = curve.discount(opens) / curve.discount(closes), 1 + 0.042 * (closes - opens)
    expected = 1e7 * ql.blackFormula(ql.Option.Call, strike, forward, sqrt(variance), curve.discount(closes))
    assert npv(cap("GBP-SONIA", "2027-06-15", "2028-06-15", 0.042)) == approx(expected * 1.33 / 1.17, rel=0.001)


@pytest.mark.parametrize("moneyness", MONEYNESS)
@pytest.mark.parametrize("expiry", EXPIRIES)
def test_fx_options(expiry, moneyness):
    oracle, time = Oracle(TODAY, QUOTES), years(expiry)

    def variance_rate(left):
        euro, dollar = 0.007 * duration(0.03, left), 0.0095 * duration(0.04, left)
        return euro**2 + dollar**2 + 0.08**2 + 2 * (-0.5 * euro * dollar + 0.25 * 0.08 * (euro + dollar))

    deviation, dollar = sqrt(quad(variance_rate, 0, time)[0]), oracle.discount("USD").discount(time)
    forward = 1.17 * oracle.discount("EUR").discount(time) / dollar
    strike = forward * exp(moneyness * deviation)
    for option, side in (("call", 1), ("put", -1)):
        expected = 1e7 * ql.blackFormula(side, strike, forward, deviation, dollar) / 1.17
        assert npv(fx_option(expiry, strike, option)) == approx(expected, rel=0.001)


def share_process(oracle, dividend=0.02, volatility=0.25):
    flat = ql.YieldTermStructureHandle(ql.FlatForward(oracle.today, dividend, A365))
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(oracle.today, ql.TARGET(), volatility, A365))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), flat, oracle.discount("EUR"), surface)


def share_model(rates_volatility, correlation=0.0, volatility=0.25):
    factors = f"[rates.EUR]\nvolatility = {rates_volatility}\n[equity.IDX]\nvolatility = {volatility}\n"
    return model(512, "5Y", "5Y", factors + f'[correlations]\n"rates.EUR,equity.IDX" = {correlation}\n')


SHARE_MARKET = opening(QUOTES | {"EQUITY/IDX": 100.0, "DIVIDEND/IDX": 0.02})


@pytest.mark.parametrize("moneyness", MONEYNESS)
@pytest.mark.parametrize("expiry", EXPIRIES)
def test_european_equity_options(expiry, moneyness):
    oracle, strike = Oracle(TODAY, QUOTES), 100 * exp(moneyness * 0.25 * sqrt(years(expiry)))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(day(expiry)))
    rates = ql.HullWhite(oracle.discount("EUR"), 0.03, 0.008)
    option.setPricingEngine(ql.AnalyticBSMHullWhiteEngine(0.3, share_process(oracle), rates))
    ours = npv(equity_option("european", "call", expiry, strike), share_model(0.008, 0.3), SHARE_MARKET)
    assert ours == approx(1e5 * option.NPV(), rel=0.001)


@pytest.mark.parametrize(("option", "moneyness"), [("call", 0), ("call", 1.5), *(("put", each) for each in MONEYNESS)])
@pytest.mark.parametrize("expiry", EXPIRIES[::2])
def test_american_equity_options(option, expiry, moneyness):
    oracle, strike = Oracle(TODAY, QUOTES), 100 * exp(moneyness * 0.25 * sqrt(years(expiry)))
    payoff = ql.PlainVanillaPayoff(1 if option == "call" else -1, strike)
    theirs = ql.VanillaOption(payoff, ql.AmericanExercise(oracle.today, day(expiry)))
    theirs.setPricingEngine(ql.FdBlackScholesVanillaEngine(share_process(oracle), 800, 800))
    ours = npv(equity_option("american", option, expiry, strike), share_model(0.0), SHARE_MARKET)
    assert ours == approx(1e5 * theirs.NPV(), rel=0.003)


@pytest.mark.parametrize("expiry", ["2028-12-18", "2036-12-18"])
def test_an_american_put_under_random_rates(expiry):
    """QuantLib's Heston-Hull-White grid, with its variance held still."""
    oracle = Oracle(TODAY, QUOTES)
    share, curve = share_process(oracle), oracle.discount("EUR")
    still = ql.HestonProcess(curve, share.dividendYield(), share.stateVariable(), 0.0625, 1.0, 0.0625, 1e-4, 0.0)
    theirs = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(oracle.today, day(expiry)))
    rates = ql.HullWhiteProcess(curve, 0.03, 0.01)
    theirs.setPricingEngine(
        ql.FdHestonHullWhiteVanillaEngine(ql.HestonModel(still), rates, 0.3, 300, 200, 4, 25, 0, False)
    )
    ours = npv(equity_option("american", "put", expiry), share_model(0.01, 0.3), SHARE_MARKET)
    assert ours == approx(1e5 * theirs.NPV(), rel=0.003)


def test_an_american_call_is_continuous_through_zero_rates():
    def value(rate):
        quotes = CREDIT | {"SWAP/EUR-ESTR/1Y": rate, "EQUITY/IDX": 100.0, "DIVIDEND/IDX": 0.04}
        product = equity_option("american", "call", "2027-12-18", quantity=1)
        return npv(product, share_model(0.0, volatility=0.3), [market(quotes), netting_set()])

    below, at_zero, above = value(-1e-5), value(0.0), value(1e-5)
    assert at_zero == approx(10.23, abs=0.005)
    assert at_zero - 1e-3 < below < at_zero < above < at_zero + 1e-3

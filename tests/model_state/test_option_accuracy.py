"""Options against full revaluation on the same paths: each alone and half delta-hedged."""

import pytest
from pytest import approx

from model_state.market.screening import apply_quotes
from model_state.verification.revaluation import Revaluation
from tests.desk import Desk
from tests.samples import (
    CREDIT,
    EQUITY,
    FX,
    RATES,
    VOLATILITIES,
    bermudan,
    cap,
    equity_forward,
    equity_option,
    fx_forward,
    fx_option,
    model,
    opening,
    swap,
    swaption,
    trades,
)

FACTORS = """
[equity.IDX]
[correlations]
"rates.EUR,rates.USD" = 0.5
"rates.EUR,fx.USD" = 0.25
"rates.USD,fx.USD" = -0.25
"rates.EUR,equity.IDX" = 0.2
"""
QUOTES = {name: value for name, value in (RATES | FX | CREDIT | VOLATILITIES | EQUITY).items() if "GBP" not in name}


def half(hedge):
    return hedge | {"notional": 2.5e6, "side": "receive_fixed"}


OPTIONS = {
    "physical swaption": (swaption(), half(swaption()["underlying"])),
    "cash swaption": (swaption(settlement="cash"), half(swaption()["underlying"])),
    "short overnight swaption": (
        swaption(["2028-03-01"], swap("USD-SOFR", "2028-03-03", "2033-03-03", 0.04, "receive_fixed"), position="short"),
        half(swap("USD-SOFR", "2028-03-03", "2033-03-03", 0.04)),
    ),
    "physical bermudan": (bermudan(), half(bermudan()["underlying"])),
    "cash bermudan": (bermudan("cash"), half(bermudan()["underlying"])),
    "cap": (cap(), half(swap("EUR-EURIBOR-6M", "2027-02-03", "2033-02-03", 0.029))),
    "seasoned overnight floor": (
        cap("USD-SOFR", "2026-08-05", "2030-08-05", 0.038, "floor"),
        swap("USD-SOFR", "2026-08-05", "2030-08-05", 0.038, notional=2.5e6),
    ),
    "fx option": (fx_option(), fx_forward("USD", 3.075e6, "EUR", 2.5e6, "2031-02-03")),
    "equity forward": (equity_forward(), equity_forward("2028-06-15", position="short", quantity=5e4)),
    "european put": (equity_option(), equity_forward(quantity=2.2e4)),
    "american put": (equity_option("american"), equity_forward(quantity=2.2e4)),
}
MOVES = {
    "rates": {name: rate + 0.0025 for name, rate in QUOTES.items() if name in RATES},
    "prices": {"FX/EURUSD": 1.17 * 1.02, "EQUITY/IDX": 98.0},
    "volatility": {name: 1.1 * value for name, value in QUOTES.items() if "VOL" in name or "SWAPTION" in name},
}
BOOKS = [
    pytest.param(pair[:count], id=name + tail)
    for name, pair in OPTIONS.items()
    for count, tail in ((1, ""), (2, ", hedged"))
]


def paths_for(book, enough):
    """The ramp of exercise narrows with more paths, and it shows most in these two."""
    if book[0].get("exercise") == "american":
        return 8192
    return 16384 if book[0] == OPTIONS["short overnight swaption"][0] else enough


def desk_of(book, paths):
    return Desk(model(paths, "6M", "16Y", FACTORS), *opening(QUOTES), *trades(*book))


@pytest.mark.parametrize("book", BOOKS)
def test_cva_agrees_and_goes_on_agreeing_as_the_market_moves_with_no_refit(book):
    desk = desk_of(book, paths_for(book, 4096))
    desk.result()
    fits, revaluation = dict(desk.state().portfolio.fits), Revaluation(desk.feed.simulation, desk.state().portfolio)
    for move in ({}, *MOVES.values()):
        xva = desk.tick(QUOTES | move).xva()
        full = revaluation.measures(desk.market, "ACME", revaluation.values(desk.market))
        assert xva.cva == approx(full["cva"], rel=0.005)
        assert xva.dva == approx(full["dva"], abs=0.005 * max(full["dva"], -full["cva"]))
        assert xva.npv == approx(full["npv"], abs=xva.fit.error + 0.01)
    assert all(desk.state().portfolio.fits[name] is fit for name, fit in fits.items())


@pytest.mark.parametrize("book", BOOKS)
def test_each_delta_and_vega_agrees(book):
    paths = paths_for(book, 2048)
    desk_of(book, paths).verified(bumps=True, quotes_a_kind=2 if paths > 2048 else 20, sensitivity=0.02)


@pytest.mark.parametrize("hedged", [False, True])
def test_smoothed_exercise_gives_the_delta_of_a_sharp_one(hedged):
    """Freezing who exercised would be a quarter out. A sharp boundary needs many paths and a wide bump."""
    desk = Desk(
        model(131072, "1Y", "16Y", FACTORS), *opening(QUOTES), *trades(*OPTIONS["physical swaption"][: 1 + hedged])
    )
    quotes = [name for name in RATES if "EURIBOR" in name]
    analytic = sum(desk.result().first["cva"].get(name, 0) for name in quotes)
    revaluation, sides = Revaluation(desk.feed.simulation, desk.state().portfolio), []
    for step in (3e-4, -3e-4):
        market, _ = apply_quotes(desk.market, {name: RATES[name] + step for name in quotes}, desk.market)
        sides.append(revaluation.measures(market, "ACME", revaluation.values(market))["cva"])
    assert analytic == approx((sides[0] - sides[1]) / 6e-4, rel=0.02)

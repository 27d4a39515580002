"""Collateralised adjustments against full revaluation on the same paths, now and a margin period before."""

from itertools import count

import pytest

from tests.desk import Desk
from tests.samples import (
    CORRELATIONS,
    EQUITY,
    QUOTES,
    VOLATILITIES,
    cap,
    equity_option,
    fx_forward,
    fx_option,
    model,
    netting_set,
    opening,
    swap,
    swaption,
    trades,
    xccy_swap,
)

FACTORS = "[equity.IDX]\n" + CORRELATIONS + '"rates.EUR,equity.IDX" = 0.2\n'
OPENING = opening(QUOTES | VOLATILITIES | EQUITY)
CALLABLE = ["2028-02-01", "2029-02-01", "2030-02-01"], swap("EUR-EURIBOR-6M", "2028-02-03", "2031-02-03", 0.029)
PRODUCTS = {
    "term swap": swap("EUR-EURIBOR-6M", "2026-03-11", "2031-03-11", 0.027, "receive_fixed"),
    "overnight swap": swap("USD-SOFR", "2026-08-17", "2031-08-17", 0.039),
    "sterling swap": swap("GBP-SONIA", "2028-04-04", "2031-04-04", 0.043, "receive_fixed"),
    "fx forward": fx_forward("GBP", 1.84e6, "EUR", 2e6, "2029-06-07"),
    "cross-currency swap": xccy_swap(end="2030-01-12"),
    "physical swaption": swaption(["2028-11-01"], swap("EUR-EURIBOR-6M", "2028-11-03", "2031-11-03", 0.03)),
    "cash swaption": swaption(["2028-12-08"], swap("USD-SOFR", "2028-12-12", "2031-12-12", 0.04), "cash", "short"),
    "physical bermudan": swaption(*CALLABLE),
    "cash bermudan": swaption(["2028-06-12", "2029-06-12"], CALLABLE[1], "cash"),
    "cap": cap(end="2031-02-03", strike=0.028),
    "overnight floor": cap("USD-SOFR", "2026-08-05", "2030-08-05", 0.038, "floor"),
    "fx option": fx_option(),
    "european put": equity_option(quantity=3e4),
}
AMERICAN = equity_option("american", expiry="2028-01-20", quantity=3e4)
CSAS = {
    "no threshold": {},
    "thresholds": {"threshold_receive": 3e5, "threshold_pay": 1e5, "mta": 5e4, "independent_amount": 5e4},
    "one-way": {"threshold_receive": None, "independent_amount": -1e5, "mpor_days": 20},
    "spikes": {"cash_flow_spikes": True, "mpor_days": 45, "independent_amount": -2e4},
    "no margin period": {"threshold_receive": 3e5, "threshold_pay": 3e5, "mpor_days": 0},
}
SMALL_BOOK = [PRODUCTS[name] for name in ("term swap", "fx forward", "physical swaption", "european put")]


def events(name, book, **terms):
    return netting_set(name) | terms, *trades(*book, netting_set=name)


@pytest.fixture(scope="module")
def verified():
    """Each book is a netting set of one desk, so the paths are made once."""
    desk, names = Desk(model(4096, "6M", "6Y", FACTORS), *OPENING), map(str, count())

    def check(csa, *book, **how):
        return desk.accept(*events(name := next(names), book, csa=CSAS[csa])).verified(name, **how)

    return check


def test_a_three_currency_book_with_options_agrees_as_do_its_trades_shares_and_its_sensitivities():
    """With half the paths, the few on the ramp of exercise can put a sensitivity 3 % out."""
    desk = Desk(model(16384, "6M", "6Y", FACTORS), *OPENING, *events("A", PRODUCTS.values(), csa=CSAS["thresholds"]))
    assert desk.verified("A", bumps=True, quotes_a_kind=1).measures["cva"].error < 0.01


@pytest.mark.parametrize("csa", ["one-way", "spikes", "no margin period"])
def test_other_terms_agree(verified, csa):
    verified(csa, *SMALL_BOOK, PRODUCTS["cash bermudan"])


def test_with_spikes_the_independent_amount_goes_back_with_the_last_of_the_collateral(verified):
    verified("spikes", PRODUCTS["term swap"])


@pytest.mark.parametrize("product", [*PRODUCTS, "american put"])
def test_each_product_agrees_alone(verified, product):
    verified("no threshold", PRODUCTS.get(product, AMERICAN))


def test_wrong_way_risk_weighs_what_the_collateral_leaves():
    settings = model(1024, "6M", "6Y", '[credit.ACME]\nhazard = {"rates.EUR" = 0.5}\n' + FACTORS)
    desk = Desk(settings, *OPENING, *events("SET", [PRODUCTS["term swap"]], csa=CSAS["thresholds"]))
    desk.verified(bumps=True, quotes_a_kind=1)

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from model_state.conventions.dates import Tenor, date_of, day_of
from model_state.market.credit_curves import cds_maturity
from tests.desk import Desk
from tests.quantlib import INDICES, Oracle, day
from tests.samples import (
    BASIS,
    CORRELATIONS,
    QUOTES,
    RATES,
    TODAY,
    VOLATILITIES,
    market,
    model,
    opening,
    par_rates,
    swap,
    trades,
    xccy_swap,
)

TIMES = np.array([1, 45, 200, 365, 900, 3000, 10000, 15000]) / 365


def logs(function):
    return np.log([function(time) for time in TIMES])


@pytest.mark.parametrize("as_of", [TODAY, "2025-01-31", "2024-02-29", "2026-07-03"])
@pytest.mark.parametrize("index", INDICES)
def test_curves_are_quantlibs(index, as_of):
    quotes = RATES if index.startswith("EUR") else par_rates(index, -0.002, 0.021)
    ours = Desk(model(), market(quotes, as_of)).market.projection(index)
    assert ours.log_at(TIMES) == approx(logs(Oracle(as_of, quotes).curve(index).discount), abs=1e-10)


@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "GBP-SONIA"])
def test_par_swaps_use_todays_fixing_once_it_is_known(index):
    fixing = {"type": "fixings", "index": index, "rates": {TODAY: 0.03}}
    ours = Desk(model(), market(), fixing).market.projection(index)
    assert ours.log_at(TIMES) == approx(logs(Oracle(TODAY, QUOTES, [fixing]).curve(index).discount), abs=1e-10)


def test_every_quote_reprices_on_every_day_of_a_year():
    quotes = {"SWAP/USD-SOFR/1Y": 0.037755, "SWAP/USD-SOFR/2Y": 0.034115, "SWAP/USD-SOFR/3Y": 0.033417}
    desk, calendar = Desk(model()), ql.Sofr().fixingCalendar()
    for as_of in (date(2025, 1, 1) + timedelta(days) for days in range(365)):
        curve = desk.accept(market(quotes, str(as_of))).market.projection("USD-SOFR")
        oracle = Oracle(as_of, quotes)
        dates = [oracle.today + round(time * 365) for time in (0, *curve.pillars)]
        ours = ql.DiscountCurve(dates, [1, *np.exp(curve.values)], ql.Actual365Fixed())
        oracle._curves["USD-SOFR"] = ql.YieldTermStructureHandle(ours)
        start = calendar.advance(oracle.today, 2, ql.Days)
        for years, rate in enumerate(quotes.values(), start=1):
            par = swap("USD-SOFR", start.ISO(), (start + ql.Period(years, ql.Years)).ISO(), rate)
            assert oracle.swap_npv(par) == approx(0, abs=1e-4), as_of


@pytest.mark.parametrize("as_of", [TODAY, "2026-03-20", "2026-09-21", "2026-07-15"])
def test_survival_is_quantlibs(as_of):
    ours = Desk(model(), market(QUOTES, as_of)).market.credit("ACME").survival
    assert ours.log_at(TIMES) == approx(logs(Oracle(as_of, QUOTES).survival("ACME").survivalProbability), rel=1e-8)


@pytest.mark.parametrize(
    ("as_of", "maturity"),
    [
        ("2026-03-19", "2030-12-20"),
        ("2026-03-20", "2031-06-20"),
        ("2026-03-21", "2031-06-20"),
        ("2026-06-20", "2031-06-20"),
        ("2026-09-19", "2031-06-20"),
        ("2026-09-20", "2031-12-20"),
        ("2026-09-21", "2031-12-20"),
        ("2026-12-21", "2031-12-20"),
    ],
)
def test_cds_roll_twice_a_year_and_the_hazard_does_not_jump(as_of, maturity):
    assert str(date_of(cds_maturity(day_of(date.fromisoformat(as_of)), Tenor.parse("5Y")))) == maturity
    flat = RATES | {"CDS/ACME/1Y": 0.012, "CDS/ACME/5Y": 0.012}
    hazards = Desk(model(), market(flat, as_of)).market.credit("ACME").survival.forwards
    assert hazards == approx(0.012 * 365 / 360 / 0.6, rel=0.01)  # The credit triangle, which ignores discounting.


@pytest.mark.parametrize("base", ["EUR", "USD", "GBP"])
@pytest.mark.parametrize(("currency", "index", "years"), [("EUR", "EUR-ESTR", 5), ("GBP", "GBP-SONIA", 10)])
def test_a_quoted_basis_swap_is_worth_nothing_in_any_base_currency(base, currency, index, years):
    spread, spot = BASIS[f"XCCY/{currency}USD/{years}Y"], QUOTES[f"FX/{currency}USD"]
    leg = {"currency": currency, "notional": 1e7, "index": index, "spread": spread}
    dollars = {"currency": "USD", "notional": 1e7 * spot, "index": "USD-SOFR"}
    factors = "".join(f"[fx.{each}]\nvolatility = 0.08\n" for each in ("EUR", "USD", "GBP") if each != base)
    settings = model(64, factors=factors, base_currency=base)
    desk = Desk(settings, *opening(QUOTES | VOLATILITIES))
    desk.accept(*trades(xccy_swap("2026-12-22", f"{2026 + years}-12-22", leg, dollars)))
    assert abs(desk.xva().npv) > 1e4
    assert desk.tick(BASIS).xva().npv == approx(0, abs=0.01)
    assert desk.market.discount(base) is desk.market.projection(desk.feed.settings.index_table.overnight(base))


def test_fx_pairs_invert_and_triangulate():
    desk = Desk(model(), market({"FX/USDEUR": 0.8, "FX/GBPUSD": 1.25, "FX/USDJPY": 160}))
    spots = [np.exp(desk.market.spot(currency).values[0]) for currency in ("EUR", "USD", "GBP", "JPY")]
    assert spots == approx([1, 0.8, 1.0, 0.005])


def test_the_model_file_can_add_an_index():
    table = '[indices.SEK-SWESTR]\ncurrency = "SEK"\ncalendar = "Sweden"\nday_count = "ACT/360"\n'
    curve = Desk(model(factors=table), market({"SWAP/SEK-SWESTR/1Y": 0.02})).market.projection("SEK-SWESTR")
    accrual = day("2027-12-22") - day("2026-12-22")
    assert np.exp(curve.forwards[0] * accrual / 365) == approx(1 + 0.02 * accrual / 360)


def test_each_jacobian_is_a_bump_and_rebuild():
    quotes = QUOTES | BASIS | VOLATILITIES
    desk = Desk(model(factors=CORRELATIONS), market(quotes))

    def built():
        now = desk.market
        curves = [now.projection("EUR-EURIBOR-6M"), now.discount("GBP"), now.credit("ACME")]
        return [*curves, now.spot("GBP"), now.rates_volatility("EUR"), now.fx_volatility("GBP")]

    analytic = [
        {name: block[:, k] for names, block in each.jacobian.items() for k, name in enumerate(names)}
        for each in built()
    ]
    for name, value in quotes.items():
        sides = []
        for step in (1e-7, -1e-7, 0):
            desk.tick({name: value + step})
            sides.append([each.values for each in built()])
        for columns, up, down in zip(analytic, *sides[:2], strict=True):
            assert columns.get(name, 0 * up) == approx((up - down) / 2e-7, rel=1e-5, abs=1e-6), name

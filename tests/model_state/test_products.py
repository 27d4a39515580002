import csv

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.desk import SHARED, Desk, needs_shared
from tests.quantlib import Oracle, day
from tests.samples import QUOTES, TODAY, fx_forward, market, model, netting_set, opening, swap, trades, xccy_swap

SPOTS = {"EUR": 1, "USD": 1 / 1.17, "GBP": 1.33 / 1.17}
CENT = 0.01  # On ten million.
SMALL = model(paths=16, grid="1Y", horizon="2Y")


def npv(product, events=None):
    xva = Desk(SMALL, *(events or opening()), *trades(product)).xva()
    assert xva.trades == 1
    return xva.npv


def oracle():
    return Oracle(TODAY, QUOTES, opening()[1:-1])


@pytest.mark.parametrize("index", ["EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR", "GBP-SONIA"])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"start": "2023-03-15", "end": "2033-03-15", "side": "receive_fixed"},
        {"start": "2030-07-04", "end": "2075-07-04", "spread": -0.004},
        {"start": "2026-10-05", "end": "2031-01-20"},
        {"start": "2025-12-17", "end": "2028-12-17"},  # Accrued in full, and not yet paid.
        {"start": "2025-12-18", "end": "2028-12-18"},
        {"start": "2025-01-31", "end": "2030-01-31"},
        {"start": "2024-02-29", "end": "2034-02-28", "end_of_month": True},
        {"fixed_frequency": "3M", "fixed_day_count": "ACT/ACT", "float_day_count": "30E/360"},
        {"start": "2026-05-31", "end": "2031-05-31", "notional_steps": {"2028-05-31": 6e6, "2029-09-01": 2e6}},
    ],
)
def test_swaps_are_worth_what_quantlib_says(index, terms):
    product = swap(index, **terms)
    assert npv(product) == approx(oracle().swap_npv(product) * SPOTS[index[:3]], abs=CENT)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(-350, 2000), st.integers(400, 9000), st.sampled_from(["1M", "3M", "6M", "1Y"]), st.booleans())
def test_any_overnight_schedule_is_quantlibs(start, length, frequency, end_of_month):
    first = day(TODAY) + start
    terms = {"float_frequency": frequency, "fixed_frequency": frequency, "end_of_month": end_of_month}
    product = swap("EUR-ESTR", first.ISO(), (first + length).ISO(), **terms)
    assert npv(product) == approx(oracle().swap_npv(product), abs=CENT)


def test_an_upfront_fee_counts_until_it_is_paid():
    fee = npv(swap(upfront={"amount": -5e4, "date": "2026-12-22"})) - npv(swap())
    assert fee == approx(-5e4 * oracle().discount("EUR").discount(day("2026-12-22")), abs=CENT)
    assert npv(swap(upfront={"amount": -5e4, "date": TODAY})) == approx(npv(swap()), abs=CENT)


def test_an_fx_forward_is_two_discounted_amounts():
    euro, dollar = (oracle().discount(each).discount(day("2031-02-11")) for each in ("EUR", "USD"))
    assert npv(fx_forward()) == approx(1.25e7 * dollar / 1.17 - 1e7 * euro, abs=CENT)


@pytest.mark.parametrize("start", ["2027-01-12", "2026-01-12"])
def test_a_cross_currency_swap_is_two_loans(start):
    quantlib = oracle()
    dollars = quantlib.swap_npv(swap("USD-SOFR", start, "2035-01-12", 0.0, spread=0.001, notional=1.17e7))
    accruals = quantlib.legs(swap("EUR-ESTR", start, "2035-01-12", 0.027))[0]

    def worth(currency, when):
        return quantlib.discount(currency).discount(when) if when > quantlib.today else 0.0

    euros = sum(flow.amount() * worth("EUR", ql.as_coupon(flow).accrualEndDate()) for flow in accruals)
    euros += 1e7 * (worth("EUR", day("2035-01-12")) - worth("EUR", day(start)))
    dollars += 1.17e7 * (worth("USD", day("2035-01-12")) - worth("USD", day(start)))
    assert npv(xccy_swap(start)) == approx(dollars / 1.17 - euros, abs=CENT)


@needs_shared
@pytest.mark.parametrize(("as_of", "start"), [("2023-06-01", "2023-01-17"), ("2024-09-03", "2023-11-15")])
def test_a_seasoned_sofr_swap_prices_across_the_publishers_blank_rows(as_of, start):
    with (SHARED / "data/fixings/sofr-fred.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    rates = {when: float(rate) / 100 for when, rate in rows if rate and start <= when < as_of}
    assert any(not rate and start < when < as_of for when, rate in rows)
    fixings, product = (
        {"type": "fixings", "index": "USD-SOFR", "rates": rates},
        swap("USD-SOFR", start, f"2030{start[4:]}"),
    )
    ours = npv(product, [market(QUOTES, as_of), fixings, netting_set()])
    assert ours == approx(Oracle(as_of, QUOTES, [fixings]).swap_npv(product) / 1.17, abs=CENT)

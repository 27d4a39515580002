"""ORE's market data and fixings."""

from math import exp

import pytest

from streams.files.ore.rows import kind_of
from tests.streams.foreign.converting import convert
from tests.streams.foreign.ore_samples import market


def quotes(values):
    found = convert(market(values))
    assert found.refused == []
    return found.events[0]["quotes"], "\n".join(found.warnings)


def test_each_kind_of_quote_takes_our_name():
    names = {
        "IR_SWAP/RATE/EUR/ESTER/2D/1D/1Y": "SWAP/EUR-ESTR/1Y",
        "IR_SWAP/RATE/GBP/0D/1D/1Y": "SWAP/GBP-SONIA/1Y",
        "IR_SWAP/RATE/EUR/2D/6M/1Y": "SWAP/EUR-EURIBOR-6M/1Y",
        "MM/RATE/EUR/2D/6M": "DEPOSIT/EUR-EURIBOR-6M/6M",
        "CC_BASIS_SWAP/BASIS_SPREAD/USD/1D/EUR/1D/5Y": "XCCY/EURUSD/5Y",
        "FX/RATE/EUR/USD": "FX/EURUSD",
        "CDS/CREDIT_SPREAD/ACME/SNRFOR/USD/XR14/5Y": "CDS/ACME/5Y",
        "RECOVERY_RATE/RATE/ACME/SNRFOR/USD/XR14": "RECOVERY/ACME",
        "SWAPTION/RATE_NVOL/EUR/1Y/10Y/ATM": "SWAPTION/EUR/1Y/10Y",
        "SWAPTION/RATE_NVOL/USD/SOFR/2Y/5Y/ATM": "SWAPTION/USD/2Y/5Y",
        "FX_OPTION/RATE_LNVOL/EUR/USD/1Y/ATM": "FXVOL/EURUSD/1Y",
        "EQUITY/PRICE/SX5E/EUR": "EQUITY/SX5E",
        "EQUITY_DIVIDEND/RATE/SX5E/EUR/2Y": "DIVIDEND/SX5E",
        "EQUITY_OPTION/RATE_LNVOL/SX5E/EUR/2025-03-12/ATMF": "EQVOL/SX5E/30D",
    }
    found, warnings = quotes({key: n / 100 for n, key in enumerate(names, start=1)})
    assert found == {name: n / 100 for n, name in enumerate(names.values(), start=1)}
    assert "IR_SWAP/RATE/GBP/0D/1D is GBP-SONIA" in warnings
    assert "are not used" not in warnings


def test_quotes_that_only_look_like_ours_are_counted_and_left_out():
    others = [
        "IR_SWAP/RATE/USD/2D/1D/1M",  # Fed Funds, since other keys name SOFR.
        "IR_SWAP/RATE/USD/2D/3M/5Y",
        "IR_SWAP/RATE/EUR/EONIA/2D/1D/5Y",
        "IR_SWAP/RATE/EUR/1Y/6M/5Y",  # It starts in a year.
        "MM/RATE/EUR/2D/6M",  # It would be the whole curve.
        "CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/5Y",
        "SWAPTION/RATE_LNVOL/EUR/1Y/10Y/ATM",
        "SWAPTION/RATE_NVOL/EUR/1Y/10Y/Smile/0.01",
        "FX_OPTION/RATE_LNVOL/EUR/USD/1Y/25RR",
        "FX/RATE/EUR/XAU",
        "EQUITY/PRICE/HSBC/HKD",
    ]
    found, warnings = quotes(dict.fromkeys(others, 0.01) | {"IR_SWAP/RATE/USD/SOFR/2D/1D/2Y": 0.04})
    assert found == {"SWAP/USD-SOFR/2Y": 0.04}
    assert "11 of 12 quotes are not used: 4 IR_SWAP/RATE, 1 MM/RATE" in warnings
    assert "USD-SOFR has no swap under 2Y" in warnings


def test_the_first_of_a_repeated_key_counts():
    found = convert(
        "# spot\n20250210,FX/RATE/EUR/USD,1.03\r\n\n20250210;FX/RATE/EUR/USD;1.02\n20250210 FX/RATE/USD/EUR 1"
    )
    assert found.events == [{"type": "market", "as_of": "2025-02-10", "quotes": {"FX/EURUSD": 1.03}}]
    assert "FX/RATE/EUR/USD on 2025-02-10 is 1.03, not 1.02" in found.warnings[0]


def test_a_term_curve_follows_from_the_basis_only_where_it_has_no_swaps():
    basis = {"IR_SWAP/RATE/EUR/2D/3M/1Y": 0.02, "BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/1Y": 0.0008}
    found, warnings = quotes(basis)
    assert found["SWAP/EUR-EURIBOR-6M/1Y"] == 0.0208
    assert "EUR-EURIBOR-6M's swap rates are EUR-EURIBOR-3M's plus the basis" in warnings
    assert "SWAP/EUR-EURIBOR-6M/1Y" not in quotes(basis | {"IR_SWAP/RATE/EUR/2D/6M/2Y": 0.03})[0]


def test_a_name_has_its_senior_curve_and_that_curves_recovery():
    found, warnings = quotes(
        {
            "CDS/CREDIT_SPREAD/ACME/SUBLT2/EUR/1Y": 0.03,
            "RECOVERY_RATE/RATE/ACME/SUBLT2/EUR": 0.2,
            "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y": 0.01,
            "RECOVERY_RATE/RATE/ACME/SNRFOR/EUR": 0.45,
        }
    )
    assert found == {"CDS/ACME/5Y": 0.01, "RECOVERY/ACME": 0.45}
    assert "ACME/SNRFOR/EUR" in warnings


def test_the_longest_forward_implies_the_dividend_yield():
    forward = 100 * 1.04**2 * exp(-0.03 * 2)  # SONIA's swaps are annual and ACT/365F, so 4 % grows as written.
    values = {"IR_SWAP/RATE/GBP/0D/1D/1Y": 0.04, "EQUITY/PRICE/BP/GBP": 100}
    found, _ = quotes(values | {"EQUITY_FWD/PRICE/BP/GBP/2Y": forward, "EQUITY_FWD/PRICE/BP/GBP/1M": 50})
    assert found["DIVIDEND/BP"] == 0.03
    assert "no dividend yield can be found for BP" in quotes(values)[1]


def test_dates_go_in_order_and_a_bad_line_is_refused_by_number():
    text = market({"FX/RATE/EUR/USD": 1.1}, "11/02/2025") + market({"FX/RATE/EUR/USD": 1.2, "FX/RATE/EUR/GBP": "n/a"})
    found = convert(text)
    assert [(each["as_of"], each["quotes"]) for each in found.events] == [
        ("2025-02-10", {"FX/EURUSD": 1.2}),
        ("2025-02-11", {"FX/EURUSD": 1.1}),
    ]
    assert found.refused == ["FX/RATE/EUR/GBP: 'n/a' is not a number"]


def test_fixings_take_our_names_and_the_rest_are_counted():
    found = convert(market({"FX-ECB-EUR-USD": 1.03, "EUR-ESTER": 0.026, "EUR-EURIBOR-6M": 0.025}, "20250207"))
    assert found.events == [
        {"type": "fixings", "index": "EUR-ESTR", "rates": {"2025-02-07": 0.026}},
        {"type": "fixings", "index": "EUR-EURIBOR-6M", "rates": {"2025-02-07": 0.025}},
    ]
    assert found.warnings[0].endswith("1 FX-ECB-EUR-USD")


@pytest.mark.parametrize(
    "text",
    ["date,index,rate\n2025-02-07,EUR-ESTR,2.6", "2025-02-10,FX/EURUSD,1.03", "03/04/2027,EUR-ESTR,0.02", "", "{}"],
)
def test_other_tables_are_not_taken_for_ores(text):
    assert kind_of(text) is None


@pytest.mark.parametrize(
    "text", ['"45698","FX/RATE/EUR/USD","1.03"', "Closing quotes\ndate;key;value\n10 Feb 2025;FX/RATE/EUR/USD;1,03;"]
)
def test_a_market_that_a_spreadsheet_has_saved(text):
    found = convert(text)
    assert (found.events, found.refused) == (
        [{"type": "market", "as_of": "2025-02-10", "quotes": {"FX/EURUSD": 1.03}}],
        [],
    )


def test_a_date_that_may_have_the_month_first_is_warned_of():
    text = market({"FX/RATE/EUR/USD": 1.1}, "02/10/2025")
    assert "--date-order mdy" in convert(text).warnings[0]
    found = convert(text, date_order="mdy")
    assert (found.events[0]["as_of"], found.warnings) == ("2025-02-10", [])

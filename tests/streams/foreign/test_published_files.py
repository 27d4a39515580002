"""The examples that ORE and ISDA publish."""

import re

import pytest

from handlers.settings.model_file import parse_model
from tests.desk import SHARED, needs_shared
from tests.manual import blocks
from tests.streams.foreign.converting import convert
from tests.streams.harness import events_in, in_process

pytestmark = needs_shared


def text(name):
    (path,) = (SHARED / "data").rglob(f"{name}*")
    return path.read_text()


def confirmation(name):
    document = text(name)
    return convert(document, party="partyA" if 'id="partyA"' in document else "party1")


def swap(index, notional, side, rate, start, end, **more):
    terms = {"index": index, "notional": notional, "side": side, "fixed_rate": rate, "start": start, "end": end}
    return {"kind": "swap", "spread": 0} | terms | more


SWAPTION = {
    "kind": "swaption",
    "position": "long",
    "settlement": "physical",
    "premium": {"amount": 1e5, "date": "2000-08-30", "currency": "EUR"},
    "underlying": swap("EUR-EURIBOR-6M", 1e8, "pay_fixed", 0.05, "2001-08-30", "2006-08-30"),
}
CONVERTED = {
    "ird-ex07b": swap("USD-SOFR", 1.2e6, "pay_fixed", 0.005, "2023-03-01", "2024-12-31"),
    "ird-ex07c": swap("GBP-SONIA", 1.1e6, "receive_fixed", 0.03537, "2023-02-16", "2033-02-16"),
    "ird-ex09-": SWAPTION | {"exercise_dates": ["2001-08-28"]},
    "ird-ex14": SWAPTION | {"exercise_dates": ["2000-12-28", "2001-04-30", "2001-08-28"]},
    "fx-ex03": {
        "kind": "fx_forward",
        "buy_currency": "EUR",
        "buy_amount": 1e7,
        "sell_currency": "USD",
        "sell_amount": 9.175e6,
        "settlement": "2001-12-21",
    },
    "eqd-ex01": {
        "kind": "equity_option",
        "position": "short",
        "option": "call",
        "exercise": "american",
        "name": "STM-FP",
        "currency": "EUR",
        "quantity": 150_000,
        "strike": 32,
        "expiry": "2005-09-27",
        "premium": {"amount": 405_000, "date": "2001-07-17", "currency": "EUR"},
    },
}
REFUSED = {
    "ird-ex01": "EUR-LIBOR-6M",
    "ird-ex06": "USD-LIBOR-6M",
    "ird-ex07-": "EUR-EONIA",
    "ird-ex09a": "period on 2020-09-19",
    "ird-ex22": "capRateSchedule changes",
    "ird-ex23": "floorRateSchedule changes",
    "ird-ex53": "several calculation periods",
    "fx-ex09": "AUD",
    "eqd-ex04": "settlement lag",
}


@pytest.mark.parametrize("name", CONVERTED)
def test_confirmations_that_convert(name):
    found = confirmation(name)
    assert (list(found.products.values()), found.refused) == ([CONVERTED[name]], [])


@pytest.mark.parametrize("name", REFUSED)
def test_confirmations_that_do_not(name):
    found = confirmation(name)
    assert found.events == []
    assert REFUSED[name] in found.refused[0]


def test_every_trade_of_ores_portfolios_is_booked_or_refused():
    found = convert(text("portfolio-mixed"), text("netting.xml"), text("portfolio-fx"))
    refused = [reason.split()[1].rstrip(":") for reason in found.refused]
    assert refused == ["OIS_EUR", "AverageOIS_USD", "Swap_USD", "CC_SWAP_EUR_USD"]
    assert len({name.partition("/")[0] for name in found.products}) == 10
    assert found.products["Swap_EUR"] == swap("EUR-EURIBOR-6M", 1e7, "pay_fixed", 0.02, "2016-03-01", "2036-03-01")
    assert found.products["Composite/2"] == found.products["BermSwp"]
    plain, collateralised = (event for event in found.events if event["type"] == "netting_set")
    assert plain == {"type": "netting_set", "id": "CPTY_A", "counterparty": "CPTY_A"}
    assert (collateralised["csa"]["mta"], collateralised["csa"]["mpor_days"]) == (5e6, 14)


def test_ores_market_of_2025():
    found = convert(text("ore-market"))
    quotes = found.events[0]["quotes"]
    assert (quotes["FX/EURUSD"], quotes["SWAP/EUR-ESTR/10Y"]) == (1.03181717, 0.0217959)
    assert "SWAP/USD-SOFR/1M" not in quotes  # That is Fed Funds.
    assert found.warnings[0].startswith("30 rows repeat a key")
    assert found.warnings[-1].startswith(f"{2976 - len(quotes)} of 2,976 quotes are not used")


def test_ores_options_and_its_cross_currency_swap():
    libor = '[indices.USD-LIBOR-6M]\ncurrency = "USD"\ncalendar = "TARGET"\nday_count = "ACT/360"\ntenor = "6M"'
    found = convert(text("portfolio-mixed"), text("portfolio-fx"), indices=parse_model(libor).index_table).products
    assert found["CC_SWAP_EUR_USD"] == {
        "kind": "xccy_swap",
        "start": "2016-02-05",
        "end": "2026-02-05",
        "pay": {"currency": "EUR", "notional": 88_312_931.57, "index": "EUR-EURIBOR-6M", "spread": 0.015},
        "receive": {"currency": "USD", "notional": 1e8, "index": "USD-LIBOR-6M", "spread": 0},
    }
    put = {"kind": "fx_option", "position": "long", "option": "put", "pair": "EURUSD", "notional": 1e6}
    assert found["FX_PUT_OPTION_EURUSD_10Y"] == put | {"strike": 1.1, "expiry": "2026-03-01"}


def test_a_european_option_on_an_index_with_near_dates():
    (found,) = convert(text("eqd-ex04"), party="party1", near_dates=True).products.values()
    terms = {"exercise": "european", "name": ".SSMI", "currency": "CHF", "quantity": 2500, "strike": 8700}
    premium = {"amount": 3e5, "date": "2001-09-06", "currency": "CHF"}
    assert found == CONVERTED["eqd-ex01"] | terms | {"expiry": "2004-12-19", "premium": premium}


def test_a_cap_without_its_steps():
    level = re.sub(r"(?s)<step>.*?</step>", "", text("ird-ex22"))
    cap = {"kind": "cap_floor", "position": "short", "option": "cap", "index": "EUR-EURIBOR-6M", "notional": 1e8}
    cap |= {"strike": 0.06, "start": "2001-06-30", "end": "2006-06-30"}
    assert convert(level, party="party1", near_dates=True).products == {"123": cap}


def test_the_manuals_recipe_values_ores_examples(tmp_path):
    (model,), (credit, fixing) = (blocks("docs/ore-and-fpml.md", language) for language in ("toml", "csv"))
    quick = 'paths = 256\ngrid = "2Y"\nhorizon = "22Y"\n'
    market = "".join(line for line in text("ore-market").splitlines(True) if not re.search("CDS|RECOVERY|EQUITY", line))
    files = {"market.csv": market, "credit.csv": credit, "fixing.csv": fixing}
    files |= {name: text(name) for name in ("ore-fixings", "netting.xml", "portfolio-mixed")}
    for name, content in (files | {"model.toml": quick + model}).items():
        (tmp_path / name).write_text(content)
    done = in_process("run", *files, "--model", "model.toml", "--only", "xva", cwd=tmp_path)
    xva = events_in(done.stdout)[0]
    assert (xva["trades"], xva["pending"], xva["cva"] < 0, b"4 rejections" in done.stderr) == (6, {}, True, True)

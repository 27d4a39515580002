import json
from datetime import date, timedelta

import pytest
from pytest import approx

from handlers.events.decoding import decode
from handlers.events.outputs import Caution, encode
from handlers.settings.model_file import ModelFileError, parse_model
from tests.desk import Desk
from tests.samples import (
    QUOTES,
    RATES,
    VOLATILITIES,
    fx_forward,
    market,
    model,
    netting_set,
    opening,
    swap,
    trade,
    xccy_swap,
)

LEG = {"currency": "EUR", "notional": 1e7}


@pytest.fixture
def desk():
    return Desk(model(64, factors=""), *opening(QUOTES | VOLATILITIES), trade("T", swap()))


def tick(quotes):
    return {"type": "market", "quotes": quotes}


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (b"{not json", "event: not valid JSON"),
        (b"\xff\xfe\x00", "event: not valid JSON"),
        (b'{"type":"market","quotes":{"FX/EURUSD":NaN}}', "event: not valid JSON"),
        (b"[" * 5000 + b"]" * 5000, "event: "),
        (b"[1]", "event: expected object"),
        ({"id": "X"}, "type: the field is required"),
        ({"type": "trades"}, "type: 'trades' is not one of market, fixings, netting_set, trade, what_if"),
        (trade("X", swap(), dsk="a"), "dsk: unknown field; did you mean desk?"),
        (trade("X", swap(spred=0.001)), "product.spred: unknown field; did you mean spread?"),
        (trade("X", swap(fixed_rate=2.5)), "product.fixed_rate: 2.5 is beyond ±0.5; rates are decimals"),
        (trade("X", swap(notional=-1)), "product.notional: expected float > 0.0; found -1"),
        (trade("X", swap(notional="1e7")), "product.notional: expected float, got str"),
        (trade("X", swap(side="pay")), "product.side: 'pay' is not one of pay_fixed, receive_fixed"),
        (trade("X", swap(end="22/12/2036")), "product.end: expected a date like"),
        (trade("X", swap(end="2026-01-01")), "product.end: 2026-01-01 is not after the start"),
        (trade("X", swap(start="2027-01-02", end="2027-01-03")), "product.end: 2027-01-03 leaves no business day"),
        (trade("X", swap(end="9999-12-31")), "product.end: 9999-12-31 is outside"),
        (trade("X", swap("EUR-LIBOR")), "product.index: 'EUR-LIBOR' is not a known index; use one of EUR-ESTR"),
        (trade("X", swap("EUR-EURIBOR-6M", float_frequency="3M")), "product.float_frequency: EUR-EURIBOR-6M pays"),
        (trade("X", swap(notional_steps={"2040-01-01": 1})), "product.notional_steps: 2040-01-01 is not between"),
        (trade("X", swap(notional_steps={"2030-01-01": 1, "2031-01-01": -1})), "product.notional_steps.2031-01-01: "),
        (trade("X", swap(kind="swop")), "product.kind: 'swop' is not one of swap, xccy_swap, fx_forward, swaption"),
        (trade("X", fx_forward(buy="EUR")), "product.sell_currency: EUR is also the currency bought"),
        (trade("X", fx_forward(buy="usd")), "product.buy_currency: expected a currency code like EUR"),
        (trade("X", fx_forward(buy="XYZ")), "product.buy_currency: 'XYZ' is not a known currency"),
        (trade("X", xccy_swap(pay=LEG)), "product.pay.fixed_rate: a leg takes either"),
        (trade("X", xccy_swap(pay=LEG | {"index": "GBP-SONIA"})), "product.pay.index: GBP-SONIA is not an index of"),
        (trade("X", swap(), version=0), "version: expected int >= 1"),
        ({"type": "trade", "id": "X", "netting_set": "SET"}, "product: the field is required"),
        ({"type": "netting_set", "id": "SET"}, "counterparty: the field is required"),
        (netting_set() | {"csa": {"mta": -1}}, "csa.mta: "),
        ({"type": "fixings", "index": "EONIA", "rates": {}}, "index: 'EONIA' is not a known index"),
        ({"type": "fixings", "index": "EUR-ESTR", "rates": {"2026-12-17": 2.1}}, "rates.2026-12-17: 2.1 is beyond"),
        ({"type": "fixings", "index": "EUR-ESTR", "rates": {"17.12.26": 0.02}}, "rates: a key is not valid"),
        (market(QUOTES | {"FX/EURUSD": 2}, "2026-12-17"), "as_of: 2026-12-17 is before the current"),
        (tick({"SWAP/EUR-ESTR/5Y": 2.5}), "SWAP/EUR-ESTR/5Y: 2.5 is outside -0.5 to 0.5; rates are decimals"),
        (tick({"SWAP/EUR-ESTR/5Y": None}), "SWAP/EUR-ESTR/5Y: expected a number; found None"),
        (tick({"SWAP/EUR-ESTR/5y": 0.02}), "SWAP/EUR-ESTR/5y: '5y' is not a tenor"),
        (tick({"SWAP/EUR-ESTER/5Y": 0.02}), "SWAP/EUR-ESTER/5Y: 'EUR-ESTER' is not a known index"),
        (tick({"SWOP/EUR-ESTR/5Y": 0.02}), "SWOP/EUR-ESTR/5Y: 'SWOP' is not a kind of quote"),
        (tick({"CDS/ACME": 0.02}), "CDS/ACME: write it as CDS/<name>/<tenor>"),
        (tick({"SWAP/EUR-ESTR/30Y": 0.3}), "SWAP/EUR-ESTR/30Y: 0.3, after"),
        (tick({"FX/EURUSD": 0}), "FX/EURUSD: 0 is outside"),
        (tick({"FX/EURUSD": 1.2, "FX/USDEUR": 0.9}), "FX/USDEUR: 0.9 contradicts 1.2 for FX/EURUSD"),
        (tick({"XCCY/EURGBP/5Y": 0.001}), "XCCY/EURGBP/5Y: cross-currency basis is quoted against USD"),
        (tick({"RECOVERY/ACME": 40}), "RECOVERY/ACME: 40 is outside 0 to 0.99"),
        (tick({"SWAPTION/EUR/5Y/10Y": 0.001}), "SWAPTION/EUR/5Y/10Y: 0.001 implies a negative variance"),
        (tick({"FXVOL/EURUSD/5Y": 0.02}), "FXVOL/EURUSD/5Y: 0.02 is less than the earlier expiries"),
        (
            tick({f"SWAPTION/USD/{expiry}/10Y": 0.035 for expiry in ("6M", "3Y", "10Y")}),
            "FXVOL/EURUSD/5Y: 0.085 is less than",
        ),
    ],
)
def test_a_bad_event_is_rejected_by_field_and_cause_and_changes_nothing(desk, event, reason):
    desk.result()
    quotes = desk.quotes
    (rejected,) = desk.send(event)
    assert rejected.reason.startswith(reason)
    echoed = json.loads(encode(rejected))["event"]
    assert isinstance(event, bytes) or echoed == event
    assert (desk.book.stale(), desk.quotes) == ([], quotes)


def test_the_first_market_needs_a_date():
    assert Desk("").refusal(tick(QUOTES)) == "as_of: the field is required on the first market event"


def test_a_broken_curve_keeps_its_last_good_state_and_the_other_quotes_apply(desk):
    def spreads(*basis_points):
        return {f"CDS/NEW/{years}Y": each / 1e4 for years, each in zip((1, 2, 3, 5, 7), basis_points, strict=True)}

    good = desk.tick(spreads(750, 650, 550, 500, 450)).market.credit("NEW")
    reason = desk.refusal(tick(spreads(800, 550, 400, 250, 100) | {"FX/EURUSD": 1.25}))
    assert reason.startswith("CDS/NEW/5Y: 0.025, after 0.04 for CDS/NEW/3Y, implies a negative hazard rate")
    assert desk.market.credit("NEW") is good
    assert desk.quotes["FX/EURUSD"] == 1.25


def test_each_broken_curve_of_a_snapshot_gets_its_own_rejection():
    desk = Desk(model(64), netting_set(), trade("EUR", swap()), trade("USD", swap("USD-SOFR")))
    answers = desk.send(market(QUOTES | {"SWAP/USD-SOFR/20Y": 0.4, "SWAP/GBP-SONIA/1Y": 3.8}))
    assert [answer.reason.split(":")[0] for answer in answers] == ["SWAP/GBP-SONIA/1Y", "SWAP/USD-SOFR/20Y"]
    assert (desk.xva().trades, list(desk.xva().pending)) == (1, ["USD"])


def test_two_spellings_of_a_tenor_are_one_pillar(desk):
    pillars = desk.market.projection("EUR-ESTR").pillars
    first = desk.tick({"SWAP/EUR-ESTR/12M": 0.0221}).result().first["npv"]
    assert desk.market.projection("EUR-ESTR").pillars == pillars
    assert ("SWAP/EUR-ESTR/12M" in first, "SWAP/EUR-ESTR/1Y" in first) == (True, False)
    assert desk.tick({"SWAP/EUR-ESTR/12M": 0.022, "SWAP/EUR-ESTR/1Y": 0.022}).quotes["SWAP/EUR-ESTR/1Y"] == 0.022
    reason = desk.refusal(tick({"SWAP/EUR-ESTR/12M": 0.021, "SWAP/EUR-ESTR/1Y": 0.023}))
    assert reason.startswith("SWAP/EUR-ESTR/1Y: 0.023 contradicts 0.021 for SWAP/EUR-ESTR/12M")


def test_a_bad_curve_that_arrived_before_its_discount_curve_does_not_hold_that_up():
    desk = Desk(model(64), market({"CDS/ACME/1Y": 0.1, "CDS/ACME/5Y": 0.001}), netting_set(), trade("T", swap()))
    assert "CDS/ACME/5Y: 0.001" in desk.tick(RATES | {"CDS/BANK/5Y": 0.01}).xva().pending["T"]
    assert desk.tick({"CDS/ACME/5Y": 0.09}).xva().complete


def test_short_tenors_that_holidays_bring_together_never_break_a_curve():
    quotes = {f"SWAP/JPY-TONA/{tenor}": 0.005 for tenor in ("1D", "1W", "2W", "3W", "4W", "1M", "1Y")}
    desk, warnings = Desk(""), []
    for days in range(140):  # Through February, when 4W is 1M, and Golden Week.
        warnings += desk.send(market(quotes, str(date(2027, 1, 1) + timedelta(days))))
        assert desk.market.projection("JPY-TONA").forwards == approx(0.005, rel=0.01)
    assert all(isinstance(each, Caution) for each in warnings)
    assert any(each.reason.startswith("SWAP/JPY-TONA/2W") and "2027-04-12" in each.reason for each in warnings)


def test_a_quote_can_be_withdrawn(desk):
    before = desk.xva().cva
    assert desk.tick({"SWAP/EUR-ESTR/9Y": 0.031}).xva().cva != approx(before, rel=1e-3)
    assert desk.accept({"type": "market", "withdraw": ["SWAP/EUR-ESTR/108M"]}).xva().cva == approx(before, rel=1e-9)
    everything = [name for name in desk.quotes if "ACME" in name]
    assert "no credit curve" in desk.accept({"type": "market", "withdraw": everything}).xva().pending["T"]


def test_a_fixing_that_would_break_todays_curve_is_rejected():
    desk = Desk("", market({"SWAP/GBP-SONIA/2D": 0.04}, "2027-01-12"))
    reason = desk.refusal({"type": "fixings", "index": "GBP-SONIA", "rates": {"2027-01-12": 0.45}})
    assert reason.startswith("rates.2027-01-12: it would break a curve")
    assert desk.market.fixings == {}


def test_a_fixing_for_a_holiday_is_ignored_with_a_warning():
    product = swap("USD-SOFR", "2026-03-02", "2030-03-02")
    desk = Desk(model(64), *opening(), trade("T", product))
    npv = desk.xva().npv
    (answer,) = desk.send({"type": "fixings", "index": "USD-SOFR", "rates": {"2026-06-19": 0.3}})
    assert isinstance(answer, Caution)
    assert "2026-06-19" in answer.reason
    assert desk.xva().npv == approx(npv, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paths = ", "not valid TOML"),
        ("pahts = 10", "pahts: unknown field; did you mean paths?"),
        ("paths = 0", "paths: expected int >= 1; found 0"),
        ('base_currency = "XYZ"', "base_currency: 'XYZ' is not a known currency"),
        ('grid = "3 months"', "grid: '3 months' is not a tenor"),
        ('grid = "1D"', "grid: steps of 1D to a horizon of 60Y make 21915 dates"),
        ("[rates.EUR]\n[rates.USD]\nvolatility = 0.7", "rates.USD.volatility: expected float <= 0.05; found 0.7"),
        ("[fx.EUR]\nvolatility = 0.1", "fx.EUR: EUR is the base currency"),
        ('[correlations]\n"rates.EUR,fx.XYZ" = 0.5', "correlations: 'rates.EUR,fx.XYZ' must name two"),
        (
            '[correlations]\n"rates.EUR,fx.USD" = 0.9\n"rates.EUR,fx.GBP" = 0.9\n"fx.USD,fx.GBP" = -0.9',
            "correlations: they contradict each other",
        ),
        ('[indices.X]\ncurrency = "SEK"\ncalendar = "Oz"\nday_count = "ACT/360"', "indices.X.calendar: 'Oz' is not"),
    ],
)
def test_a_bad_model_file_names_the_entry(text, message):
    with pytest.raises(ModelFileError) as raised:
        parse_model(text)
    assert str(raised.value).startswith(message)


def test_a_count_may_be_written_as_a_whole_float_but_not_as_a_fraction():
    def decoded(event):
        return decode(json.dumps(event).encode())

    assert decoded(netting_set(csa={"mpor_days": 10.0})).csa.mpor_days == 10
    assert decoded(trade("T", swap(), version=2.0)) == decoded(trade("T", swap(), version=2))
    assert decoded(trade("T", swap(), version=2.5)).reason.startswith("version: expected int")

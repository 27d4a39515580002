"""ORE's trades and netting sets, field by field."""

import pytest

from model_state.conventions.indices import Index, IndexTable
from streams.errors import CannotRunError
from tests.streams.foreign.converting import convert, edited, product, refusal, tags
from tests.streams.foreign.ore_samples import (
    EXCHANGES,
    fixed,
    floating,
    netting,
    one,
    option,
    portfolio,
    premium,
    trade,
)

SWAP = {
    "kind": "swap",
    "index": "EUR-EURIBOR-6M",
    "notional": 1e7,
    "side": "pay_fixed",
    "fixed_rate": 0.025,
    "spread": 0,
    "start": "2025-03-12",
    "end": "2030-03-12",
}
AMOUNTS = tags(BoughtCurrency="EUR", BoughtAmount=1e6, SoldCurrency="USD", SoldAmount=1.1e6)
FORWARD = tags(ValueDate="2027-03-01") + AMOUNTS
SHARES = tags(Currency="EUR", Strike=5000, Quantity=20)


def steps(*notionals):
    return "".join(tags(Notional=each) for each in notionals)


def ois(index="EUR-ESTER", data="", **terms):
    return one("Swap", fixed(day_count="A360", **terms), floating(index, tenor="1Y", data=data, **terms))


def test_a_standard_swap_has_no_optional_fields():
    found = convert(portfolio(trade("Swap", fixed(), floating(), fields=tags(desk="rates", trader="x"))))
    assert found.events == [{"type": "trade", "id": "T1", "netting_set": "SET", "desk": "rates", "product": SWAP}]


def test_a_swaps_own_conventions_become_optional_fields():
    fee = '<Cashflow><Amount date="2025-03-14">5000</Amount></Cashflow>'
    text = one(
        "Swap",
        floating(payer="true", day_count="A365F", data=tags(Spreads=tags(Spread=0.001), FixingDays=2, Caps="")),
        fixed(payer="false", tenor="3M", day_count="ActActISDA"),
        tags(LegData=tags(LegType="Cashflow", Payer="true", Currency="EUR", CashflowData=fee)),
    )
    assert product(text) == SWAP | {
        "side": "receive_fixed",
        "spread": 0.001,
        "fixed_frequency": "3M",
        "fixed_day_count": "ACT/ACT",
        "float_day_count": "ACT/365F",
        "upfront": {"amount": -5000, "date": "2025-03-14"},
    }


def test_notionals_step_by_period_or_by_date():
    dated = steps(1e7) + '<Notional startDate="2026-03-12">8e6</Notional><Notional startDate="2027-03-01">0</Notional>'
    text = one("Swap", fixed(notionals=dated), floating(notionals=steps(1e7, 1e7, 8e6, 8e6, 0)))
    assert product(text) == SWAP | {"notional_steps": {"2026-03-12": 8e6, "2027-03-12": 0}}


def test_month_ends_and_short_first_stubs_are_matched():
    ends = {"StartDate": "2025-02-28", "EndDate": "2027-02-28", "EndOfMonth": "true"}
    assert product(one("Swap", fixed(**ends), floating(**ends)))["end_of_month"] is True
    stub = {"StartDate": "2025-05-02", "Rule": "Backward"}
    assert product(one("Swap", fixed(**stub), floating(**stub))) == SWAP | {"start": "2025-05-02"}


def test_listed_dates_give_back_the_unadjusted_end():
    days = "2025-03-14", "2026-03-16", "2027-03-15"  # The 14th is a Saturday in 2026, and a Sunday in 2027.
    rules = tags(StartDate="2025-03-12", EndDate="20300312", Tenor="1Y", Calendar="TARGET") + "<LastDate/>"
    listed = tags(Dates=tags(Calendar="TARGET", Dates="".join(tags(Date=day) for day in days)))
    text = edited(ois(more=tags(PaymentLag=1)), tags(Rules=rules), listed, count=2)
    assert product(text) == SWAP | {"index": "EUR-ESTR", "start": "2025-03-14", "end": "2027-03-14"}


def test_another_payment_lag_is_refused_or_warned_of_or_set_in_the_model():
    assert "pays on 2027-03-12, and ours would on 2027-03-15 (5 of 5 dates differ)" in refusal(ois())
    near = convert(ois(), near_dates=True)
    assert near.products == {"T1": SWAP | {"index": "EUR-ESTR"}}
    assert "trade T1 is booked on our dates: the EUR-ESTR leg pays on 2027-03-12" in near.warnings[0]
    eonia = IndexTable({"EUR-EONIA": Index(currency="EUR", calendar="TARGET", day_count="ACT/360")})
    assert product(ois("EUR-EONIA"), indices=eonia) == SWAP | {"index": "EUR-EONIA"}


def test_a_cross_currency_swap_has_its_fixed_rate_restated_on_act_360():
    text = one(
        "Swap",
        floating(data=tags(Spreads=tags(Spread=0.002)), notionals=steps(1e7) + EXCHANGES),
        fixed(0.0365, day_count="A365", currency="GBP", Calendar="UK", notionals=steps(8e6) + EXCHANGES),
    )
    assert product(text) == {
        "kind": "xccy_swap",
        "start": "2025-03-12",
        "end": "2030-03-12",
        "pay": {"currency": "GBP", "notional": 8e6, "fixed_rate": pytest.approx(0.036, abs=1e-16)},
        "receive": {"currency": "EUR", "notional": 1e7, "index": "EUR-EURIBOR-6M", "spread": 0.002},
    }
    assert "exchange its notional at both ends" in refusal(edited(text, EXCHANGES, ""))


def test_a_sold_bermudan_keeps_the_holders_side():
    terms = {"Style": "Bermudan", "Settlement": "Physical", "Premiums": premium(9e4, "EUR", "2025-02-12")}
    text = one("Swaption", option("2025-03-10", "2026-03-10", LongShort="Short", **terms), fixed(), floating())
    assert product(text) == {
        "kind": "swaption",
        "position": "short",
        "exercise_dates": ["2025-03-10", "2026-03-10"],
        "settlement": "physical",
        "underlying": SWAP,
        "premium": {"amount": 9e4, "date": "2025-02-12", "currency": "EUR"},
    }


def test_near_dates_may_not_move_a_coupon_across_an_exercise():
    right = option("2028-03-13", Settlement="Physical")  # The 12th is a Sunday, so ours starts on the 13th.
    text = one("Swaption", right, fixed(Convention="U"), floating())
    assert "exercise on 2028-03-13 would enter other periods" in refusal(text, near_dates=True)


def test_a_bought_collar_is_a_bought_cap_and_a_sold_floor_with_the_spread_in_the_strikes():
    strikes = tags(LongShort="Long", Caps=tags(Cap=0.03), Floors=tags(Floor=0.01))
    found = convert(one("CapFloor", strikes, floating(data=tags(Spreads=tags(Spread=0.001)))))
    both = {"kind": "cap_floor", "index": "EUR-EURIBOR-6M", "notional": 1e7, "start": "2025-03-12", "end": "2030-03-12"}
    assert found.products == {
        "T1/cap": both | {"position": "long", "option": "cap", "strike": 0.029},
        "T1/floor": both | {"position": "short", "option": "floor", "strike": 0.009},
    }


def test_fx_forwards_and_swaps():
    forward = {"kind": "fx_forward", "buy_currency": "EUR", "buy_amount": 1e6, "sell_currency": "USD"}
    forward |= {"sell_amount": 1.1e6, "settlement": "2027-03-01"}
    assert product(one("FxForward", FORWARD)) == forward
    near = AMOUNTS.replace("Bought", "NearBought").replace("Sold", "NearSold") + tags(NearDate="2027-03-01")
    far = {"buy_currency": "USD", "buy_amount": 1.3e6, "sell_currency": "EUR", "sell_amount": 9e5}
    assert convert(
        one("FxSwap", near, tags(FarDate="01/09/2028", FarBoughtAmount=1.3e6, FarSoldAmount=9e5))
    ).products == {
        "T1/near": forward,
        "T1/far": forward | far | {"settlement": "2028-09-01"},
    }


def test_an_fx_option_is_on_the_bought_currency():
    paid = {"PremiumAmount": 2e4, "PremiumCurrency": "USD", "PremiumPayDate": "2025-02-12"}
    assert product(one("FxOption", option("2027-03-01", OptionType="Put", **paid), AMOUNTS)) == {
        "kind": "fx_option",
        "position": "long",
        "option": "put",
        "pair": "EURUSD",
        "notional": 1e6,
        "strike": 1.1,
        "expiry": "2027-03-01",
        "premium": {"amount": 2e4, "date": "2025-02-12", "currency": "USD"},
    }


def test_equity_forwards_and_options():
    both = {"name": "RIC:.SX5E", "currency": "EUR", "quantity": 20, "strike": 5000, "expiry": "2027-03-01"}
    forward = one("EquityForward", tags(LongShort="Short", Maturity="2027-03-01", Name="RIC:.SX5E"), SHARES)
    assert product(forward) == both | {"kind": "equity_forward", "position": "short"}
    share = tags(Underlying=tags(Type="Equity", Name=".SX5E", IdentifierType="RIC"))
    american = one("EquityOption", option("2027-03-01", Style="American"), share, SHARES)
    terms = {"kind": "equity_option", "position": "long", "option": "call", "exercise": "american"}
    assert product(american) == both | terms


def test_a_composite_is_booked_whole_or_not_at_all():
    text = one("CompositeTrade", tags(Components=trade("FxForward", FORWARD) + trade("Swap", fixed(), floating())))
    assert [each["kind"] for each in convert(text).products.values()] == ["fx_forward", "swap"]
    assert list(convert(text).products) == ["T1/1", "T1/2"]
    assert "'XAU' is not a known currency" in refusal(edited(text, "USD", "XAU"))


def with_floating(**data):
    return one("Swap", fixed(), floating(data=tags(**data)))


REFUSED = {
    "TradeType: 'Bond' is not supported": one("Bond", tags(SecurityId="X")),
    "LegData[2]/FloatingLegData: Caps is not supported": with_floating(Caps=tags(Cap=0.04)),
    "Novelty is not supported": with_floating(Novelty=1),
    "a gearing other than 1": with_floating(Gearings=tags(Gearing=2)),
    "fixed in arrears": with_floating(IsInArrears="true"),
    "fixes on 2025-03-12, and ours would on 2025-03-10": one(
        "Swap", fixed(EndDate="20250912"), floating(data=tags(FixingDays=0), EndDate="20250912")
    ),
    "the spread changes from 0.001 to 0.002": with_floating(Spreads=tags(Spread=0.001) + tags(Spread=0.002)),
    "the attribute endDate": with_floating(Spreads='<Spread endDate="2026-01-01">0.001</Spread>'),
    "an averaged rate": ois(data=tags(IsAveraged="true")),
    "Lookback: a shift of 2D": ois(data=tags(Lookback="2D")),
    "a compounded spread": ois(data=tags(IncludeSpread="true", Spreads=tags(Spread=0.001))),
    "the index EUR-EONIA is not known": ois("EUR-EONIA"),
    "quanto": ois("USD-SOFR"),
    "pays every 6M, not 3M": one("Swap", fixed(), floating(tenor="3M")),
    "two floating legs": one("Swap", floating(payer="true"), floating()),
    "one party pays both": one("Swap", fixed(payer="false"), floating()),
    "this has 3": one("Swap", fixed(), floating(), fixed()),
    "notionals differ from 2025-03-12": one("Swap", fixed(notionals=steps(9e6)), floating()),
    "exchange of notional in one currency": one("Swap", fixed(notionals=steps(1e7) + EXCHANGES), floating()),
    "any stub short and first": one("Swap", fixed(EndDate="20300612"), floating(EndDate="20300612")),
    "on 2028-03-12, and ours would on 2028-03-13": one("Swap", fixed(Convention="U"), floating()),
    "'ACT/ACT.ISMA' is not supported": one("Swap", fixed(day_count="ACT/ACT.ISMA"), floating()),
    "the calendar 'MARS'": one("Swap", fixed(Calendar="TARGET,Mars"), floating()),
    "'2025-02-30' is not a date": one("Swap", fixed(StartDate="2025-02-30"), floating()),
    "rates are decimals": one("Swap", fixed(2.5), floating()),
    "'nan' is not a number": one("Swap", fixed("nan"), floating()),
    "ParYieldCurve": one("Swaption", option("2025-03-10"), fixed(), floating()),
    "2 ExerciseDate elements": one("FxOption", option("2026-03-02", "2027-03-01"), AMOUNTS),
    "'American' is not supported": one("FxOption", option("2027-03-01", Style="American"), AMOUNTS),
    "SettlementData is not supported": one("FxForward", FORWARD, tags(SettlementData=tags(FXIndex="FX-ECB-EUR-USD"))),
    "buy_amount": one("FxForward", edited(FORWARD, "1000000.0", "-1")),
    "TradeActions": edited(one("FxForward", FORWARD), "</Trade>", tags(TradeActions=tags(Type="Break")) + "</Trade>"),
}


@pytest.mark.parametrize("feature", REFUSED)
def test_a_feature_that_we_lack_refuses_the_trade_by_name(feature):
    assert feature in refusal(REFUSED[feature])


def test_a_refusal_costs_only_its_own_trade():
    trades = [trade("FxForward", FORWARD, name=name) for name in "ABBC"]
    found = convert(portfolio(*trades, trade("FxForward", FORWARD, name="D", counterparty="OTHER")))
    assert list(found.products) == ["A", "C"]
    assert found.refused[1:] == [
        "trade B: 2 trades have this id",
        "trade D: Envelope: the counterparty of SET is ACME, not OTHER",
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_set_takes_its_counterparty_from_the_portfolio_in_either_order(order):
    terms = netting(
        Bilateral="Bilateral",
        ThresholdReceive=1e6,
        ThresholdPay=2e6,
        MinimumTransferAmountReceive=1e5,
        MinimumTransferAmountPay=3e5,
        IndependentAmount=tags(IndependentAmountHeld=-5e4, IndependentAmountType="FIXED"),
    )
    found = convert(*[terms, one("FxForward", FORWARD)][::order])
    csa = {"threshold_receive": 1e6, "threshold_pay": 2.2e6, "mta": 1e5, "independent_amount": -5e4, "mpor_days": 14}
    assert [each for each in found.events if each["type"] == "netting_set"] == [
        {"type": "netting_set", "id": "SET", "counterparty": "ACME", "csa": csa | {"cash_flow_spikes": False}}
    ]
    assert found.warnings == []


def test_one_way_and_inactive_agreements():
    found = convert(netting(Bilateral="CallOnly"))
    assert (found.events[0]["csa"]["threshold_receive"], found.events[0]["csa"]["threshold_pay"]) == (0, None)
    assert "no ORE trade names its counterparty" in found.warnings[0]
    assert convert(netting("false", Novelty=1)).events == [{"type": "netting_set", "id": "SET", "counterparty": "SET"}]


@pytest.mark.parametrize(
    ("feature", "terms"),
    [
        ("base currency, EUR", {"CSACurrency": "USD", "ThresholdPay": 1}),
        ("initial margin", {"ApplyInitialMargin": "true"}),
        ("CallFrequency", {"MarginingFrequency": tags(CallFrequency="1W")}),
        ("a spread on collateral", {"CollateralCompoundingSpreadPay": 0.001}),
        ("mpor_days", {"MarginPeriodOfRisk": "20W"}),
        ("Novelty", {"Novelty": 1}),
    ],
)
def test_terms_that_we_lack_leave_the_set_undefined(feature, terms):
    found = convert(netting(**terms), one("FxForward", FORWARD))
    assert [each["type"] for each in found.events] == ["trade"]
    assert found.refused[0].startswith("netting set SET: ")
    assert feature in found.refused[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE Portfolio [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><Portfolio>&b;</Portfolio>', "DOCTYPE"),
        ('<!DOCTYPE Portfolio SYSTEM "portfolio.dtd"><Portfolio/>', "DOCTYPE"),
        ("<Portfolio>\n<Trade></Portfolio>", "not well-formed XML: mismatched tag: line 2"),
        ("<Conventions/>", "the root Conventions"),
    ],
)
def test_xml_that_cannot_be_read_says_why(text, message):
    with pytest.raises(CannotRunError, match=message):
        convert(text)


def test_a_csa_is_active_unless_it_says_otherwise():
    assert convert(netting("")).events[0]["csa"]["mpor_days"] == 14


def test_a_cap_on_each_days_rate_is_not_one_on_the_compounded_rate():
    leg = floating("EUR-ESTER", tenor="1Y", data=tags(LocalCapFloor="true"))
    assert "LocalCapFloor" in refusal(one("CapFloor", tags(LongShort="Long", Caps=tags(Cap=0.03)), leg))


def test_exercise_dates_move_by_the_notice_calendar():
    right = option("2025-03-09", Settlement="Physical", NoticeCalendar="TARGET", NoticeConvention="P")
    assert product(one("Swaption", right, fixed(), floating()))["exercise_dates"] == ["2025-03-07"]

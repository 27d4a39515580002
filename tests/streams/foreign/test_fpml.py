"""FpML's products, field by field."""

import pytest

from streams.errors import CannotRunError
from tests.streams.foreign.converting import convert, edited, product, refusal, tags
from tests.streams.foreign.fpml_samples import (
    adjustable,
    business_days,
    buyer,
    document,
    fixed,
    floating,
    money,
    payment,
    period,
    rolled,
    sides,
    swap,
)

DATES = {"start": "2025-03-12", "end": "2030-03-12"}
SWAP = {"kind": "swap", "index": "EUR-EURIBOR-6M", "notional": 1e7, "side": "pay_fixed", "fixed_rate": 0.025}
SWAP |= DATES | {"spread": 0}
PREMIUM = {"amount": 9e4, "date": "2025-02-12", "currency": "EUR"}
VANILLA = swap(fixed(), floating())
EXCHANGES = tags(principalExchanges=tags(initialExchange="true", finalExchange="true", intermediateExchange="false"))
EUROPEAN = tags(europeanExercise=tags(expirationDate=tags(adjustableDate=adjustable("2025-03-10"))))


def ours(text, party="a"):
    return product(document(text), party=party)


def swaption(exercise=EUROPEAN, more=""):
    return tags(swaption=buyer("a") + tags(premium=payment("a", 9e4)) + exercise + more + VANILLA)


def bermudan(days):
    dates = tags(unadjustedDate="2026-03-10") + adjustable("2027-03-10", "FOLLOWING")
    starts = tags(relativeDates=business_days(days) + rolled("NONE"))
    return tags(bermudaExercise=tags(bermudaExerciseDates=tags(adjustableDates=dates), relevantUnderlyingDate=starts))


def cap(rate, more=""):
    return tags(capFloor=tags(capFloorStream=floating(rate=rate)) + more)


def exchange(payer, when, dollars):
    first = sides(payer) + tags(paymentAmount=money("EUR", 1e6))
    second = sides("ba"[payer == "b"]) + tags(paymentAmount=money("USD", dollars))
    return tags(exchangedCurrency1=first, exchangedCurrency2=second, valueDate=when, exchangeRate=tags(rate=1.1))


def fx_option(delivery="2026-03-10", rate=1.1, basis="CallCurrencyPerPutCurrency", more=""):
    terms = tags(
        europeanExercise=tags(expiryDate="2026-03-10", cutName="NewYork", valueDate=delivery),
        putCurrencyAmount=money("EUR", 1e6),
        callCurrencyAmount=money("USD", 1.1e6),
        strike=tags(rate=rate, strikeQuoteBasis=basis),
        premium=payment("b", 9e4),
    )
    return tags(fxOption=buyer("b") + terms + more)


def on_shares(style="European", exercise="", more="", units=""):
    exercise += tags(expirationDate=tags(adjustableDate=adjustable("2027-03-13", "FOLLOWING")))
    settling = tags(**{f"equity{style}Exercise": exercise}, settlementCurrency="EUR", settlementType="Physical") + more
    share = tags(equity=tags(instrumentId="SAP", description="SAP SE")) + units
    return buyer("a") + tags(underlyer=tags(singleUnderlyer=share), equityExercise=settling)


def equity_option(opens="2025-02-10", more=""):
    terms = tags(optionType="Put", strike=tags(strikePrice=250), numberOfOptions=30, optionEntitlement=100)
    exercise = tags(commencementDate=tags(adjustableDate=adjustable(opens)))
    return tags(equityOption=on_shares("American", exercise, more) + terms + tags(equityPremium=payment("a", 9e4)))


@pytest.mark.parametrize("party", ["a", "LEI-A", "bank"])
def test_a_swap_is_seen_from_the_party_named(party):
    events = convert(document(VANILLA), party=party).events
    assert events == [{"type": "trade", "id": "T1", "netting_set": "LEI-B", "product": SWAP}]


def test_the_other_party_has_the_other_side_and_its_own_id():
    (event,) = convert(document(VANILLA), party="LEI-B").events
    assert (event["id"], event["netting_set"], event["product"]["side"]) == ("THEIRS", "LEI-A", "receive_fixed")


def test_the_party_is_never_guessed():
    with pytest.raises(CannotRunError, match="--party, one of 'LEI-A' or 'Bank' or 'a'; 'LEI-B' or 'b'"):
        convert(document(VANILLA))
    assert convert(document(VANILLA), party="c").refused[0].startswith("trade THEIRS: --party c is none of its parties")


def test_steps_a_spread_a_stub_and_a_fee():
    terms = {"steps": tags(step=tags(stepDate="2028-03-12", stepValue=4e6)), "start": "2025-05-02"}
    text = swap(
        fixed(day_count="30E/360", stub=tags(firstRegularPeriodStartDate="2026-03-12"), **terms),
        floating(rate=tags(spreadSchedule=tags(initialValue=0.001)), stub=tags(stubPeriodType="ShortInitial"), **terms),
        more=tags(additionalPayment=payment("b", 700)),
    )
    assert ours(text) == SWAP | {
        "start": "2025-05-02",
        "spread": 0.001,
        "fixed_day_count": "30E/360",
        "notional_steps": {"2028-03-13": 4e6},
        "upfront": {"amount": 700, "date": "2025-02-12"},
    }


def test_an_overnight_swap_with_its_payment_lag():
    lag = tags(paymentDaysOffset=business_days(1))
    text = swap(fixed(day_count="ACT/360", lag=lag), floating(overnight="EUR-EuroSTR-OIS Compound", lag=lag))
    assert ours(text) == SWAP | {"index": "EUR-ESTR"}


def test_a_cross_currency_swap():
    dollars = fixed(day_count="ACT/360", currency="USD", centre="USNY", notional=1.1e7, more=EXCHANGES)
    assert ours(swap(dollars, floating(more=EXCHANGES))) == DATES | {
        "kind": "xccy_swap",
        "pay": {"currency": "USD", "notional": 1.1e7, "fixed_rate": 0.025},
        "receive": {"currency": "EUR", "notional": 1e7, "index": "EUR-EURIBOR-6M", "spread": 0},
    }


@pytest.mark.parametrize(("party", "position"), [("a", "long"), ("b", "short")])
def test_a_swaptions_underlying_is_on_the_holders_side_for_both_parties(party, position):
    cash = tags(cashSettlement=tags(collateralizedCashPriceMethod=tags(quotationRateType="Mid")))
    assert ours(swaption(more=cash), party) == {
        "kind": "swaption",
        "position": position,
        "exercise_dates": ["2025-03-10"],
        "settlement": "cash",
        "underlying": SWAP,
        "premium": PREMIUM,
    }


def test_a_bermudan():
    found = ours(swaption(bermudan(2)))
    assert (found["exercise_dates"], found["settlement"]) == (["2026-03-10", "2027-03-10"], "physical")


def test_a_cap_and_a_collar():
    capped = tags(capRateSchedule=tags(initialValue=0.03, buyer="Receiver", seller="Payer"))
    bought = {"kind": "cap_floor", "index": "EUR-EURIBOR-6M", "notional": 1e7, "position": "long", "option": "cap"}
    bought |= DATES | {"strike": 0.03}
    assert ours(cap(capped, tags(premium=payment("a", 9e4)))) == bought | {"premium": PREMIUM}
    floored = tags(floorRateSchedule=tags(initialValue=0.01, buyer="Payer", seller="Receiver"))
    assert convert(document(cap(capped + floored, tags(premium=payment("b", 9e4)))), party="a").products == {
        "T1/cap": bought,
        "T1/floor": bought | {"position": "short", "option": "floor", "strike": 0.01, "premium": PREMIUM},
    }


def test_fx_forwards_and_swaps():
    near = {"kind": "fx_forward", "buy_currency": "EUR", "buy_amount": 1e6, "sell_currency": "USD"}
    near |= {"sell_amount": 1.1e6, "settlement": "2026-03-10"}
    assert ours(tags(fxSingleLeg=exchange("b", "2026-03-10", 1.1e6))) == near
    legs = tags(nearLeg=exchange("b", "2026-03-10", 1.1e6), farLeg=exchange("a", "2027-03-10", 1.2e6))
    far = {"buy_currency": "USD", "buy_amount": 1.2e6, "sell_currency": "EUR", "sell_amount": 1e6}
    assert convert(document(tags(fxSwap=legs)), party="a").products == {
        "T1/near": near,
        "T1/far": near | far | {"settlement": "2027-03-10"},
    }


def test_an_fx_option_is_on_the_pair_that_its_strike_is_quoted_in():
    put = {"kind": "fx_option", "position": "short", "option": "put", "pair": "EURUSD", "notional": 1e6, "strike": 1.1}
    put |= {"expiry": "2026-03-10", "premium": PREMIUM}
    assert ours(fx_option()) == put
    call = {"option": "call", "pair": "USDEUR", "notional": 1.1e6, "strike": pytest.approx(1 / 1.1, rel=1e-15)}
    assert ours(fx_option(rate=0.90909, basis="PutCurrencyPerCallCurrency")) == put | call
    near = convert(document(fx_option("2026-03-12")), party="a", near_dates=True)
    assert near.products == {"T1": put}
    assert "it settles on 2026-03-12, and ours would on 2026-03-10" in near.warnings[0]
    assert "--near-dates" not in refusal(document(fx_option("2026-04-12")), party="a", near_dates=True)


def test_equity_forwards_and_options():
    both = {"position": "long", "name": "SAP", "currency": "EUR", "quantity": 3000, "strike": 250}
    both |= {"expiry": "2027-03-15"}
    option = {"kind": "equity_option", "option": "put", "exercise": "american", "premium": PREMIUM}
    assert ours(equity_option()) == both | option
    forward = on_shares(units=tags(openUnits=3000)) + tags(forwardPrice=money("EUR", 250))
    assert ours(tags(equityForward=forward)) == both | {"kind": "equity_forward"}


def test_a_correction_amends_and_a_retraction_is_not_a_trade():
    correction = document(VANILLA, "requestConfirmation", tags(isCorrection="true", sequenceNumber=3))
    (event,) = convert(correction, party="a").events
    assert (event["action"], event["version"]) == ("amend", 3)
    assert "this message is not supported" in refusal(document(VANILLA, "requestConfirmationRetracted"), party="a")
    terminated = document(VANILLA).replace("<trade>", "<termination>").replace("</trade>", "</termination>")
    assert convert(terminated, party="a").refused == [
        "dataDocument: only new trades are supported, and it has termination"
    ]


def stub(*rates):
    return tags(stubCalculationPeriodAmount=tags(initialStub="".join(rates)))


REFUSED = {
    "creditDefaultSwap is not supported": tags(creditDefaultSwap=tags(generalTerms="")),
    "collateral is not supported": VANILLA + tags(collateral=tags(independentAmount=1)),
    "between the two parties": VANILLA + tags(otherPartyPayment=payment("a", 1)),
    "earlyTerminationProvision": swap(fixed(), floating(), more="<earlyTerminationProvision/>"),
    "capRateSchedule is not": swap(fixed(), floating(rate=tags(capRateSchedule=tags(initialValue=0.04)))),
    "initialRate is not": swap(fixed(), floating(rate=tags(initialRate=0.02))),
    "'ZeroInterestRateMethod'": swap(
        fixed(), floating(rate=tags(negativeInterestRateTreatment="ZeroInterestRateMethod"))
    ),
    "a stub with a rate of its own": swap(fixed(), floating(more=stub(tags(stubRate=0.02)))),
    "do not follow from": swap(fixed(more=tags(cashflows=tags(cashflowsMatchParameters="false"))), floating()),
    "do not lead from 2025-05-02": swap(fixed(start="2025-05-02"), floating()),
    "'USD-SOFR Average 30D' is not supported": swap(fixed(), floating(overnight="USD-SOFR Average 30D")),
    "the index EUR-LIBOR-6M is not known": edited(VANILLA, "EURIBOR-Reuters", "LIBOR-BBA"),
    "several calculation periods": edited(VANILLA, tags(paymentFrequency=period(6)), tags(paymentFrequency=period(12))),
    "'CalculationPeriodStartDate'": edited(VANILLA, "CalculationPeriodEndDate", "CalculationPeriodStartDate"),
    "'CalculationPeriodEndDate'": edited(VANILLA, "CalculationPeriodStartDate", "CalculationPeriodEndDate"),
    "leg fixes on": edited(VANILLA, business_days(-2), business_days(-1)),
    "leg pays on": swap(fixed(lag=tags(paymentDaysOffset=business_days(2))), floating()),
    "a third party": swap(fixed(), edited(floating(), 'href="b"', 'href="c"')),
    "a straddle": swaption(more=tags(swaptionStraddle="true")),
    "parYieldCurveUnadjustedMethod": swaption(more=tags(cashSettlement=tags(parYieldCurveUnadjustedMethod=""))),
    "americanExercise": swaption(tags(americanExercise="")),
    "already started": swaption(edited(EUROPEAN, "2025-03-10", "2025-04-10")),
    "a swap from 2026-03-17": swaption(bermudan(5)),
    "a premium that the seller pays": edited(swaption(), payment("a", 9e4), payment("b", 9e4)),
    "capRateSchedule changes from 0.03 to 0.04": cap(
        tags(capRateSchedule=tags(initialValue=0.03, step=tags(stepDate="2026-03-12", stepValue=0.04)))
    ),
    "nonDeliverableSettlement": tags(fxSingleLeg=exchange("a", "2026-03-10", 1e6) + tags(nonDeliverableSettlement="")),
    "features is not": fx_option(more=tags(features=tags(barrier=""))),
    "1.2 is not the ratio": fx_option(rate=1.2),
    "valueDate: it settles on 2026-03-12": fx_option("2026-03-12"),
    "opens after the trade date": equity_option("2026-01-05"),
    "settlementDate: it settles on 2027-03-17": equity_option(
        more=tags(settlementDate=tags(relativeDate=business_days(2) + rolled("NONE")))
    ),
}


@pytest.mark.parametrize("feature", REFUSED)
def test_a_feature_that_we_lack_refuses_the_trade_by_name(feature):
    assert feature in refusal(document(REFUSED[feature]), party="a")


def test_a_caps_strike_is_not_moved_by_a_spread():
    terms = tags(spreadSchedule=tags(initialValue=0.001), capRateSchedule=tags(initialValue=0.03))
    assert "spreadSchedule" in refusal(document(cap(terms, "")), party="a")

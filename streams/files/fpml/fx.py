"""FpML's FX forwards, swaps and options."""

from math import isclose

from model_state.products import FxForward, FxOption
from streams.files.fpml.context import Context
from streams.files.fpml.dates import date_in, require_paid_on
from streams.files.fpml.payments import money, read_premium
from streams.files.markup.booking import Parts
from streams.files.markup.nodes import Node


def single_leg(node: Node, context: Context) -> Parts:
    return {"": _forward(node, context)}


def swap(node: Node, context: Context) -> Parts:
    return {side: _forward(node[f"{side}Leg"], context) for side in ("near", "far")}


def _forward(node: Node, context: Context) -> FxForward:
    node.ignore("exchangeRate", "dealtCurrency", "tenorName", "tenorPeriod", "tradeIdentifierReference")
    flows = {}
    for each in (node["exchangedCurrency1"], node["exchangedCurrency2"]):
        each.ignore("settlementInformation")
        flows[context.we_pay(each)] = money(each["paymentAmount"])
    if len(flows) < 2:
        node.refuse("one party pays both currencies")
    (bought, buy_amount), (sold, sell_amount) = flows[False], flows[True]
    return FxForward(
        buy_currency=bought,
        buy_amount=buy_amount,
        sell_currency=sold,
        sell_amount=sell_amount,
        settlement=date_in(node["valueDate"]),
    )


def option(node: Node, context: Context) -> Parts:
    node.ignore("soldAs", "spotRate", "tenorPeriod", "exerciseProcedure")
    position, exercise, strike = context.position(node), node["europeanExercise"], node["strike"]
    exercise.ignore("expiryTime", "cutName")
    # A call on one currency is a put on the other. The strike's quotation says which way round the parties see it.
    call = strike["strikeQuoteBasis"].one_of({"PutCurrencyPerCallCurrency": True, "CallCurrencyPerPutCurrency": False})
    amounts = [money(node["callCurrencyAmount"]), money(node["putCurrencyAmount"])]
    (first, notional), (second, price) = amounts if call else amounts[::-1]
    if not notional or not isclose(price / notional, strike["rate"].number, rel_tol=1e-4):
        strike.refuse(f"{strike['rate'].text} is not the ratio of the two amounts")
    product = FxOption(
        position=position,
        option="call" if call else "put",
        pair=first + second,
        notional=notional,
        strike=price / notional,
        expiry=date_in(exercise["expiryDate"]),
        premium=read_premium(node.find("premium"), position, context),
    )
    delivery = exercise["valueDate"]
    node.finish()
    product.cash_flows(context.matcher.indices)  # An unknown currency is the more useful thing to hear of.
    require_paid_on(product.expiry, delivery, context)
    return {"": product}

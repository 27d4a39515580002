"""FpML's options and forwards on one share or index."""

from datetime import date
from typing import Literal, NamedTuple

from model_state.products import EquityForward, EquityOption
from streams.files.fpml.context import Context
from streams.files.fpml.dates import adjusted, require_paid_on
from streams.files.fpml.payments import read_premium
from streams.files.markup.booking import Parts
from streams.files.markup.nodes import Node

_OPTIONS: dict[str, Literal["call", "put"]] = {"Call": "call", "Put": "put"}


class _Terms(NamedTuple):
    name: str
    currency: str
    expiry: date
    exercise: Literal["european", "american"]


def option(node: Node, context: Context) -> Parts:
    node.ignore("spotPrice")
    node["underlyer"]["singleUnderlyer"].ignore("openUnits")
    position, count = context.position(node), node["numberOfOptions"].number
    terms = _terms(node, count, context)
    node["strike"].only("currency", terms.currency)
    product = EquityOption(
        position=position,
        option=node["optionType"].one_of(_OPTIONS),
        exercise=terms.exercise,
        name=terms.name,
        currency=terms.currency,
        quantity=count * (each.number if (each := node.find("optionEntitlement")) else 1),
        strike=node["strike"]["strikePrice"].number,
        expiry=terms.expiry,
        premium=read_premium(node.find("equityPremium"), position, context),
    )
    return {"": product}


def forward(node: Node, context: Context) -> Parts:
    node.only("optionType", "Forward")
    quantity = node["underlyer"]["singleUnderlyer"]["openUnits"].number
    terms = _terms(node, quantity, context)
    if terms.exercise == "american":
        node.refuse("a forward that may settle early is not supported")
    node["forwardPrice"].only("currency", terms.currency)
    product = EquityForward(
        position=context.position(node),
        name=terms.name,
        currency=terms.currency,
        quantity=quantity,
        strike=node["forwardPrice"]["amount"].number,
        expiry=terms.expiry,
    )
    return {"": product}


def _terms(node: Node, count: float, context: Context) -> _Terms:
    # The model has no mergers or disruptions, and the notional repeats the quantity and the price.
    node.ignore("extraordinaryEvents", "methodOfAdjustment", "notional", "equityEffectiveDate")
    underlyer, settling = node["underlyer"]["singleUnderlyer"], node["equityExercise"]
    asset = underlyer.find("index") or underlyer.find("exchangeTradedFund") or underlyer["equity"]
    asset.ignore("description", "exchangeId", "relatedExchangeId", "optionsExchangeId", "clearanceSystem")
    currency = settling["settlementCurrency"].text
    asset.only("currency", currency)  # Another would make it a quanto or a composite.

    # Delivery is worth what cash is, so it does not matter which is chosen, or by whom.
    settling.ignore("settlementType", "settlementMethodElectionDate", "settlementMethodElectingPartyReference")
    settling.ignore("automaticExercise", "settlementPriceSource")
    if valuation := settling.find("equityValuation"):
        valuation.ignore("valuationTimeType", "valuationTime", "optionsPriceValuation")
        valuation.never("futuresPriceValuation", "valuation on a future's price")
    american = settling.find("equityAmericanExercise")
    exercise = american or settling["equityEuropeanExercise"]
    exercise.ignore("equityExpirationTimeType", "equityExpirationTime", "latestExerciseTime", "latestExerciseTimeType")
    expiry = adjusted(exercise["expirationDate"], context)
    if american:
        _require_free_exercise(american, count, context)
    if paid := settling.find("settlementDate"):
        require_paid_on(expiry, paid, context)
    names = asset.all("instrumentId") or [asset["instrumentId"]]
    return _Terms(names[0].text, currency, expiry, "american" if american else "european")


def _require_free_exercise(node: Node, count: float, context: Context) -> None:
    if adjusted(node["commencementDate"], context) > context.trade_date:
        node["commencementDate"].refuse("exercise that opens after the trade date is not supported")
    if multiple := node.find("equityMultipleExercise"):  # When exercise is best, it is best for all of them.
        multiple.ignore("integralMultipleExercise", "minimumNumberOfOptions")
        if multiple["maximumNumberOfOptions"].number < count:
            multiple.refuse("a limit on the options exercised in a day is not supported")

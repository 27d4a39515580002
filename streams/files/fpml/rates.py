"""FpML's swaps, swaptions, caps and floors."""

from dataclasses import replace
from datetime import date
from typing import Literal

from model_state.conventions.dates import date_of, day_of
from streams.files.fpml.context import Context
from streams.files.fpml.dates import adjusted, adjustments_of, date_in, relative, require_paid_on
from streams.files.fpml.legs import level, read_leg
from streams.files.fpml.payments import read_payment, read_premium
from streams.files.markup.booking import Parts
from streams.files.markup.legs import Leg, Position
from streams.files.markup.nodes import Node

LABELS = "productType", "productId", "primaryAssetClass", "secondaryAssetClass", "assetClass"
_OPTIONS: tuple[Literal["cap", "floor"], ...] = "cap", "floor"


def swap(node: Node, context: Context) -> Parts:
    legs = [read_leg(each, context) for each in node.all("swapStream")]
    fees = [read_payment(each, context) for each in node.all("additionalPayment")]
    node.finish()
    return {"": context.matcher.any_swap(legs, fees)}


def swaption(node: Node, context: Context) -> Parts:
    node.ignore("calculationAgent", "swaptionAdjustedDates")
    node.never("swaptionStraddle", "a straddle")
    if procedure := node.find("exerciseProcedure"):  # How notice is given.
        procedure.ignore("manualExercise", "automaticExercise", "followUpConfirmation")
        procedure.ignore("limitedRightToConfirm", "splitTicket")
    position, underlying = context.position(node), node["swap"]
    underlying.ignore(*LABELS)
    legs = [read_leg(each, context) for each in underlying.all("swapStream")]
    if position == "short":
        legs = [replace(leg, paid=not leg.paid) for leg in legs]
    dates = _exercise_dates(node, legs, context)
    settlement, premium = _settlement(node, dates, context), read_premium(node.find("premium"), position, context)
    node.finish()
    return {"": context.matcher.swaption(legs, position, dates, settlement, premium)}


def _exercise_dates(node: Node, legs: list[Leg], context: Context) -> list[date]:
    exercise = node.find("bermudaExercise") or node["europeanExercise"]
    exercise.ignore("earliestExerciseTime", "latestExerciseTime", "expirationTime")
    if exercise.tag == "europeanExercise":
        dates = [adjusted(exercise["expirationDate"], context)]
    else:
        dates = _listed(exercise["bermudaExerciseDates"]["adjustableDates"], context)
    days = list(map(day_of, dates))
    if not (stated := exercise.find("relevantUnderlyingDate")):
        if exercise.tag == "europeanExercise" and any(leg.edges[0] < days[0] for leg in legs):
            exercise.refuse("exercise into a swap that has already started is not supported")
        return dates
    offset = stated.find("relativeDates")
    starts = relative(offset, context, days) if offset else [*map(day_of, _listed(stated["adjustableDates"], context))]
    if len(starts) != len(days):
        stated.refuse("it must have a date for each exercise date")
    for day, start in zip(days, starts, strict=True):
        for leg in legs:  # We enter whole periods, from the first that starts on or after the exercise.
            if max(start, leg.edges[0]) != next((edge for edge in leg.edges if edge >= day), None):
                stated.refuse(f"a swap from {date_of(start)}, not the next period of {leg.label}, is not supported")
    return dates


def _listed(node: Node, context: Context) -> list[date]:
    roll = adjustments_of(node, context)
    return [roll.adjust_date(date_in(each)) for each in node.all("unadjustedDate") or [node["unadjustedDate"]]]


def _settlement(node: Node, dates: list[date], context: Context) -> Literal["physical", "cash"]:
    if physical := node.find("physicalSettlement"):
        physical.never("clearedPhysicalSettlement", "delivery of a cleared swap, which leaves the netting set,")
    if not (cash := node.find("cashSettlement")):
        return "physical"
    cash.ignore("cashSettlementValuationTime", "cashSettlementValuationDate")
    cash.ignore("cashPriceMethod", "collateralizedCashPriceMethod")  # Both pay the swap's value.
    if paid := cash.find("cashSettlementPaymentDate"):
        for when in dates:
            require_paid_on(when, paid, context)
    return "cash"


def cap_floor(node: Node, context: Context) -> Parts:
    stream = node["capFloorStream"]
    leg = read_leg(stream, context)
    rate = stream["calculationPeriodAmount"]["calculation"]["floatingRateCalculation"]
    if leg.rate:  # FpML's strike is on the rate without it.
        rate.refuse("a spreadSchedule under a cap or a floor is not supported")
    terms: dict[Literal["cap", "floor"], tuple[Position, float]] = {}
    for option in _OPTIONS:
        if strike := rate.find(f"{option}RateSchedule"):
            buyer = strike.find("buyer")
            payer_buys = bool(buyer and buyer.one_of({"Payer": True, "Receiver": False}))
            strike.only("seller", "Receiver" if payer_buys else "Payer")
            if terms and not buyer:
                strike.refuse("a collar must say who the buyer of each side is")
            terms[option] = "long" if payer_buys == leg.paid else "short", level(strike)
    if not terms:
        rate.refuse("it has neither a capRateSchedule nor a floorRateSchedule")
    # A collar's premium goes with the side that its payer bought.
    paid = node.find("premium")
    wanted = "long" if paid and context.we_pay(paid) else "short"
    bearer = next((option for option in terms if terms[option][0] == wanted), next(iter(terms)))
    premium = read_premium(paid, terms[bearer][0], context)
    node.finish()
    return {
        option if len(terms) > 1 else "": context.matcher.cap_floor(
            leg, option, position, strike_rate, premium if option == bearer else None
        )
        for option, (position, strike_rate) in terms.items()
    }

"""ORE's trade types as our products."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal

import QuantLib as ql

from model_state.products import EquityForward, EquityOption, FxForward, FxOption, Product
from model_state.products.option_terms import Premium
from streams.files.markup.booking import Parts
from streams.files.markup.holidays import Roll
from streams.files.markup.legs import Position, constant
from streams.files.markup.matching import Matcher
from streams.files.markup.nodes import Node
from streams.files.ore.legs import read_fees, read_leg
from streams.files.ore.values import calendar_in, convention_in, date_in, days_in

_POSITIONS: dict[str, Position] = {"Long": "long", "L": "long", "Short": "short", "S": "short"}
_OPTIONS: dict[str, Literal["call", "put"]] = {"Call": "call", "Put": "put"}
_STYLES: dict[str, Literal["european", "american"]] = {"European": "european", "American": "american"}
_SETTLEMENTS: dict[str, Literal["physical", "cash"]] = {"Physical": "physical", "Cash": "cash"}


def read_parts(trade: Node, matcher: Matcher) -> Parts:
    kind = trade["TradeType"]
    if kind.text == "CompositeTrade":
        return _composite(trade["CompositeTradeData"], matcher)
    return _simple(trade, kind, matcher)


def _simple(trade: Node, kind: Node, matcher: Matcher) -> Parts:
    read = kind.one_of(_READERS)
    data = trade.find(f"{kind.text}Data") or trade["SwapData" if read is _swap else f"{kind.text}Data"]
    found = read(data, matcher)
    return found if isinstance(found, dict) else {"": found}


def _composite(node: Node, matcher: Matcher) -> Parts:
    node.ignore("Currency", "NotionalCalculation", "NotionalOverride")  # They shape only ORE's reports.
    components, parts = node["Components"], {}
    for number, each in enumerate(components.all("Trade") + components.all("SubTrade"), start=1):
        each.ignore("Envelope")  # The composite's own applies.
        for part, product in _simple(each, each[f"{each.tag}Type"], matcher).items():
            parts[f"{number}/{part}" if part else str(number)] = product
    return parts or components.refuse("it has no trades")


def _swap(node: Node, matcher: Matcher) -> Product:
    node.only("Settlement", "Physical")
    legs, fees = [], []
    for each in node.all("LegData"):
        if each["LegType"].text == "Cashflow":
            fees += read_fees(each)
        else:
            legs.append(read_leg(each, matcher.indices))
    node.finish()
    return matcher.any_swap(legs, fees)


def _swaption(node: Node, matcher: Matcher) -> Product:
    option = node["OptionData"]
    option.ignore("OptionType", "PayOffAtExpiry", "AutomaticExercise")  # The legs say who pays fixed.
    if (notice := option.find("NoticePeriod")) and days_in(notice):
        notice.refuse("a notice period is not supported; give the notice dates as the ExerciseDates")
    dates = [date_in(each) for each in option["ExerciseDates"].all("ExerciseDate")]
    if not option["Style"].one_of({"European": False, "Bermudan": True}):
        dates = [_expiry(option)]
    holidays = calendar_in(option, "NoticeCalendar", ql.NullCalendar())
    dates = list(map(Roll(holidays, convention_in(option, "NoticeConvention", ql.Unadjusted)).adjust_date, dates))
    settlement = option["Settlement"].one_of(_SETTLEMENTS)
    if settlement == "cash" and not option.find("SettlementMethod"):
        option.refuse(
            "cash settlement with no SettlementMethod is by ParYieldCurve, which is not supported; "
            "CollateralizedCashPrice is"
        )
    option.only("SettlementMethod", "CollateralizedCashPrice" if settlement == "cash" else "PhysicalOTC")
    position, premium = option["LongShort"].one_of(_POSITIONS), _premium(option)
    legs = [read_leg(each, matcher.indices) for each in node.all("LegData")]
    node.finish()
    return matcher.swaption(legs, position, dates, settlement, premium)


def _cap_floor(node: Node, matcher: Matcher) -> Product | Parts:
    leg, position = read_leg(node["LegData"], matcher.indices), node["LongShort"].one_of(_POSITIONS)
    if floating := node["LegData"].find("FloatingLegData"):
        floating.never("LocalCapFloor", "a cap or floor on each day's rate")
    caps, floors = ([each.number for each in node.listed(f"{tag}s", tag)] for tag in ("Cap", "Floor"))
    premium = _premium(node)
    node.finish()
    if not caps and not floors:
        node.refuse("it has neither Caps nor Floors")
    first = matcher.cap_floor(
        leg, "cap" if caps else "floor", position, constant(caps or floors, "the strike"), premium
    )
    if not (caps and floors):
        return first
    opposite: Position = "short" if position == "long" else "long"  # A bought collar sells the floor.
    return {"cap": first, "floor": matcher.cap_floor(leg, "floor", opposite, constant(floors, "the strike"), None)}


def _fx_forward(node: Node, _: Matcher) -> Product:
    node.only("Settlement", "Physical", "Cash")  # With no SettlementData, cash is the net of the same two amounts.
    return FxForward(
        buy_currency=node["BoughtCurrency"].text,
        buy_amount=node["BoughtAmount"].number,
        sell_currency=node["SoldCurrency"].text,
        sell_amount=node["SoldAmount"].number,
        settlement=date_in(node["ValueDate"]),
    )


def _fx_swap(node: Node, _: Matcher) -> Parts:
    node.only("Settlement", "Physical", "Cash")
    first, second = node["NearBoughtCurrency"].text, node["NearSoldCurrency"].text
    return {
        side.lower(): FxForward(
            buy_currency=bought,
            buy_amount=node[f"{side}BoughtAmount"].number,
            sell_currency=sold,
            sell_amount=node[f"{side}SoldAmount"].number,
            settlement=date_in(node[f"{side}Date"]),
        )
        for side, bought, sold in (("Near", first, second), ("Far", second, first))
    }


def _fx_option(node: Node, _: Matcher) -> Product:
    option = _settled_at_once(node["OptionData"])
    option["Style"].one_of({"European": None})
    node.ignore("FXIndex")  # The source of the rate at expiry.
    if (notional := node["BoughtAmount"].number) <= 0:
        node["BoughtAmount"].refuse("it must be positive")
    return FxOption(
        position=option["LongShort"].one_of(_POSITIONS),
        option=option["OptionType"].one_of(_OPTIONS),
        pair=node["BoughtCurrency"].text + node["SoldCurrency"].text,
        notional=notional,
        strike=node["SoldAmount"].number / notional,
        expiry=_expiry(option),
        premium=_premium(option),
    )


def _equity_option(node: Node, _: Matcher) -> Product:
    option = _settled_at_once(node["OptionData"])
    return EquityOption(
        position=option["LongShort"].one_of(_POSITIONS),
        option=option["OptionType"].one_of(_OPTIONS),
        exercise=option["Style"].one_of(_STYLES),
        **_equity_terms(node),
        expiry=_expiry(option),
        premium=_premium(option),
    )


def _equity_forward(node: Node, _: Matcher) -> Product:
    position = node["LongShort"].one_of(_POSITIONS)
    return EquityForward(position=position, **_equity_terms(node), expiry=date_in(node["Maturity"]))


def _equity_terms(node: Node) -> dict[str, Any]:
    node.only("StrikeCurrency", currency := node["Currency"].text)
    amounts = {"quantity": node["Quantity"].number, "strike": node["Strike"].number}
    return {"name": _share(node), "currency": currency, **amounts}


def _share(node: Node) -> str:
    if not (underlying := node.find("Underlying")):
        return node["Name"].text
    underlying.only("Type", "Equity")
    scheme = underlying.get("IdentifierType")
    return (f"{scheme}:" if scheme else "") + underlying["Name"].text


def _settled_at_once(option: Node) -> Node:
    """Delivery on the day of exercise is worth what cash is."""
    option.only("Settlement", "Cash", "Physical")
    option.ignore("AutomaticExercise")
    if option.flag("PayOffAtExpiry") and option["Style"].text.casefold() != "european":
        option["PayOffAtExpiry"].refuse("paying an early exercise only at expiry is not supported")
    return option


def _expiry(option: Node) -> date:
    return date_in(option["ExerciseDates"]["ExerciseDate"])


def _premium(node: Node) -> Premium | None:
    """In ORE's present form, or in its older one of three elements side by side."""
    holder, prefix = (premiums["Premium"], "") if (premiums := node.find("Premiums")) else (node, "Premium")
    amount, currency, when = (prefix + tag for tag in ("Amount", "Currency", "PayDate"))
    if not (found := holder.find(amount)) or not found.number:
        holder.ignore(currency, when)
        return None
    return Premium(amount=found.number, date=date_in(holder[when]), currency=holder[currency].text)


_READERS: dict[str, Callable[[Node, Matcher], Product | Parts]] = {
    "Swap": _swap,
    "CrossCurrencySwap": _swap,
    "Swaption": _swaption,
    "CapFloor": _cap_floor,
    "FxForward": _fx_forward,
    "FxSwap": _fx_swap,
    "FxOption": _fx_option,
    "EquityForward": _equity_forward,
    "EquityOption": _equity_option,
}

"""The book's trades as an ORE portfolio."""

from benchmarks.ore.case import INDICES, Case, Index
from benchmarks.ore.markup import Tree, to_xml
from handlers.sample_book.shapes import Product


def portfolio_file(case: Case) -> str:
    trades = []
    for trade in case.trades:
        trade_type, data = _product(trade["product"])
        envelope = {"CounterParty": case.counterparties[trade["netting_set"]], "NettingSetId": trade["netting_set"]}
        trades.append({"@id": trade["id"], "TradeType": trade_type, "Envelope": envelope, f"{trade_type}Data": data})
    return to_xml("Portfolio", {"Trade": trades})


def _product(product: Product) -> tuple[str, Tree]:
    trade_type, describe = {
        "swap": ("Swap", _swap),
        "swaption": ("Swaption", _swaption),
        "cap_floor": ("CapFloor", _cap_floor),
        "fx_option": ("FxOption", _fx_option),
    }[product["kind"]]
    return trade_type, describe(product)


def _swap(swap: Product) -> Tree:
    index, pays_fixed = INDICES[swap["index"]], swap["side"] == "pay_fixed"
    fixed = _leg(swap, index, "1Y", index.fixed_day_count) | {"LegType": "Fixed", "Payer": pays_fixed}
    fixed["FixedLegData"] = {"Rates": {"Rate": swap["fixed_rate"]}}
    return {"LegData": [fixed, _floating_leg(swap, payer=not pays_fixed)]}


def _swaption(swaption: Product) -> Tree:
    option = _option(swaption, swaption["exercise_dates"], swaption["settlement"])
    option["SettlementMethod"] = "CollateralizedCashPrice" if swaption["settlement"] == "cash" else "PhysicalOTC"
    return {"OptionData": option} | _swap(swaption["underlying"])


def _cap_floor(cap: Product) -> Tree:
    option = cap["option"].title()
    return {
        "LongShort": cap["position"].title(),
        "LegData": _floating_leg(cap, payer=False),
        f"{option}s": {option: cap["strike"]},
    }


def _fx_option(option: Product) -> Tree:
    return {
        "OptionData": _option(option, [option["expiry"]], "cash") | {"OptionType": option["option"].title()},
        "BoughtCurrency": option["pair"][:3],
        "BoughtAmount": option["notional"],
        "SoldCurrency": option["pair"][3:],
        "SoldAmount": option["notional"] * option["strike"],
    }


def _option(product: Product, exercise_dates: list[str], settlement: str) -> Tree:
    return {
        "LongShort": product["position"].title(),
        "Style": "European" if len(exercise_dates) == 1 else "Bermudan",
        "Settlement": settlement.title(),
        "PayOffAtExpiry": False,
        "ExerciseDates": {"ExerciseDate": exercise_dates},
    }


def _floating_leg(product: Product, *, payer: bool) -> Tree:
    index = INDICES[product["index"]]
    coupon = {"Index": index.name, "FixingDays": 2 if index.term else 0}
    leg = _leg(product, index, index.term or "1Y", "A360")
    return leg | {"LegType": "Floating", "Payer": payer, "FloatingLegData": coupon}


def _leg(product: Product, index: Index, tenor: str, day_count: str) -> Tree:
    rules = {"StartDate": product["start"], "EndDate": product["end"], "Tenor": tenor, "Calendar": index.calendar}
    return {
        "Currency": index.currency,
        "Notionals": {"Notional": product["notional"]},
        "DayCounter": day_count,
        "ScheduleData": {"Rules": rules | {"Rule": "Backward", "Convention": "MF", "TermConvention": "MF"}},
        "PaymentConvention": "F",
        "PaymentCalendar": index.calendar,
        "PaymentLag": index.payment_lag,
    }

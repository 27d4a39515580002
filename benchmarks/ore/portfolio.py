"""The book's swaps as an ORE portfolio."""

from typing import Any

from benchmarks.ore.case import INDICES, Case
from benchmarks.ore.market import CREDIT_NAME
from benchmarks.ore.markup import Tree, to_xml


def portfolio_file(case: Case) -> str:
    """All in one netting set: the adjoint engine nets the whole portfolio whatever it is told."""
    envelope = {"CounterParty": CREDIT_NAME, "NettingSetId": "ALL"}
    trades = [
        {"@id": trade_id, "TradeType": "Swap", "Envelope": envelope, "SwapData": {"LegData": _legs(swap)}}
        for trade_id, swap in case.swaps.items()
    ]
    return to_xml("Portfolio", {"Trade": trades})


def _legs(swap: dict[str, Any]) -> list[Tree]:
    index = INDICES[swap["index"]]
    pays_fixed = swap["side"] == "pay_fixed"

    def leg(kind: str, tenor: str, day_count: str, *, payer: bool) -> Tree:
        rules = {"StartDate": swap["start"], "EndDate": swap["end"], "Tenor": tenor, "Calendar": index.calendar}
        return {
            "LegType": kind,
            "Payer": payer,
            "Currency": index.currency,
            "Notionals": {"Notional": swap["notional"]},
            "DayCounter": day_count,
            "ScheduleData": {"Rules": rules | {"Rule": "Backward", "Convention": "MF", "TermConvention": "MF"}},
            "PaymentConvention": "F",
            "PaymentCalendar": index.calendar,
            "PaymentLag": index.payment_lag,
        }

    fixed = leg("Fixed", "1Y", index.fixed_day_count, payer=pays_fixed)
    fixed["FixedLegData"] = {"Rates": {"Rate": swap["fixed_rate"]}}
    floating = leg("Floating", index.term or "1Y", "A360", payer=not pays_fixed)
    floating["FloatingLegData"] = {"Index": index.name, "FixingDays": 2 if index.term else 0}
    return [fixed, floating]

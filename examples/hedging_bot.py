"""Keeps the bank's CVA flat to swap rates, by booking swaps into a netting set of its own.

    python examples/hedging_bot.py localhost:9092 HEDGES

A booking stands in for an order here: every swap is taken as done, at the quoted rate and at no cost.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from xvastream import Calculation, Client, XvastreamError

BASIS_POINT = 1e-4


class Hedger:
    """Decides what to trade. It reads its position from the results, so it can be stopped and started at any time."""

    def __init__(self, hedge_set: str, limit: float) -> None:
        self.hedge_set, self.limit = hedge_set, limit
        self.last_order: str | None = None
        self.swaps: dict[str, tuple[dict[str, Any], float]] = {}  # By quote: a par swap, and its delta per notional.

    def learn_swaps(self, allocated: Mapping[str, Calculation]) -> None:
        """With each allocation, the service lists the par swaps that would offset that netting set's CVA."""
        for each in sorted(allocated.values(), key=lambda each: each.xva["market_seq"]):
            for hedge in each.hedges["hedges"]["cva"] if each.hedges else []:
                if hedge["quote"].startswith("SWAP/"):
                    delta = each.sensitivities["first"]["cva"][hedge["quote"]]
                    self.swaps[hedge["quote"]] = hedge["product"], abs(delta) / hedge["notional"]

    def open_risk(self, bank: Mapping[str, Calculation]) -> dict[str, float]:
        """By quote: the delta of the clients' CVA, plus that of the hedges' value."""
        risk: dict[str, float] = defaultdict(float)
        for name, each in bank.items():
            for quote, delta in each.sensitivities["first"]["npv" if name == self.hedge_set else "cva"].items():
                risk[quote] += delta
        return risk

    def reason_to_wait(self, bank: Mapping[str, Calculation]) -> str | None:
        if self.hedge_set not in bank:
            return f"{self.hedge_set} has no result"
        if incomplete := [name for name, each in bank.items() if not each.xva["complete"]]:
            return f"trades are missing from the numbers of {', '.join(incomplete)}"
        if self.last_order not in (None, (bank[self.hedge_set].xva["last_booking"] or {}).get("id")):
            return "the last orders are not in the results yet"  # Or the same risk would be hedged twice.
        return None

    def orders(self, bank: Mapping[str, Calculation]) -> list[dict[str, Any]]:
        """A trade event for each quote whose risk is over the limit."""
        orders = []
        for quote, delta in self.open_risk(bank).items():
            if quote in self.swaps and abs(delta) * BASIS_POINT > self.limit:
                swap, unit_delta = self.swaps[quote]
                terms = {"side": "receive_fixed" if delta > 0 else "pay_fixed", "notional": abs(delta) / unit_delta}
                self.last_order = f"hedge-{uuid4().hex}"
                orders.append(
                    {"type": "trade", "id": self.last_order, "netting_set": self.hedge_set, "product": swap | terms}
                )
        return orders


def step(client: Client, hedger: Hedger) -> str:
    """Looks once, trades if it should, and says what it did."""
    try:
        for notice in client.notices():
            if notice["type"] == "rejected" and hedger.last_order and hedger.last_order in str(notice["event"]):
                raise SystemExit(f"an order was rejected: {notice['reason']}")
        bank, allocated = client.latest(), client.latest(allocated=True)
    except XvastreamError as error:  # The broker is away, or has deleted results that a tick will bring back.
        return f"waiting: {error}"
    if reason := client.staleness() or hedger.reason_to_wait(bank):
        return f"waiting: {reason}"
    hedger.learn_swaps(allocated)
    client.send(orders := hedger.orders(bank))
    swaps = [order["product"] for order in orders]
    lines = [f"{swap['side']} {swap['notional']:,.0f} {swap['index']} to {swap['end']}" for swap in swaps]
    return "\n".join(lines) or "nothing to trade"


def main() -> None:
    parser = argparse.ArgumentParser(description="Hedge the CVA's sensitivity to swap rates.")
    parser.add_argument("broker", help="HOST:PORT. Other settings come from the XVASTREAM_* variables")
    parser.add_argument("hedge_set", help="a netting set that exists, and that nobody else books into")
    parser.add_argument("--limit", type=float, default=10.0, help="the risk to leave open on a quote, per basis point")
    arguments = parser.parse_args()
    hedger, said = Hedger(arguments.hedge_set, arguments.limit), ""
    with Client(arguments.broker) as client:
        while True:
            if (news := step(client, hedger)) != said:
                print(said := news, flush=True)
            time.sleep(0.2)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None

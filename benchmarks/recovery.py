"""How long results pause when engines are lost, on Apache Kafka with a bank's book."""

import re
import time
from collections.abc import Callable
from contextlib import closing

from rich.console import Console

from benchmarks.findings import Finding, Options
from benchmarks.service import TRADES, Client, running_bank
from handlers.events.outputs import Xva
from streams.kafka.following import OutputFollower
from testbed.fleet import Fleet

TICK_SECONDS = 1.0
ROUNDS = 2
AIMS = {"failover": 15, "restore": 10}


class Outages:
    def __init__(self, client: Client) -> None:
        self._client, self._fleet, self._ticks = client, client.fleet, 0

    def seconds_after(self, fault: Callable[[], object]) -> float:
        """Until every trade is in a result on a market from after the fault. Ticks keep coming meanwhile."""
        valued: dict[str, int] = {}
        first, next_tick = self._ticks, 0.0

        def whole() -> bool:
            nonlocal next_tick
            if time.monotonic() >= next_tick:
                self._ticks, next_tick = self._ticks + 1, time.monotonic() + TICK_SECONDS
                self._client.send(self._client.book.tick() | {"id": str(self._ticks)})
            for result, _ in results.poll(0.05):
                if isinstance(result, Xva) and int(result.market_id or 0) > first:
                    valued[result.netting_set] = result.trades + result.matured
            return sum(valued.values()) == TRADES

        with closing(OutputFollower(self._fleet.cluster, [self._fleet.topics.of_output("xva")], 0)) as results:
            started = time.monotonic()
            fault()
            self._fleet.wait_for(whole, "every set")
            return time.monotonic() - started


def measure(fleet: Fleet, outages: Outages) -> dict[str, float]:
    def with_two_engines() -> None:
        fleet.wait_until_ready(fleet.start("engine"))
        outages.seconds_after(fleet.wait_until_current)

    seconds = {}
    with_two_engines()
    seconds["handover"] = outages.seconds_after(lambda: fleet.stop(fleet.running["engine"][0]))
    with_two_engines()
    seconds["failover"] = outages.seconds_after(lambda: fleet.kill(fleet.running["engine"][0]))
    fleet.stop(fleet.running["engine"][0])
    seconds["start and restore"] = outages.seconds_after(lambda: fleet.start("engine"))
    fleet.wait_until_ready(engine := fleet.running["engine"][0])
    seconds["restore"] = float(re.findall(r"restore_seconds=([\d.]+)", fleet.log_of(engine))[0])
    return seconds


def run_recovery(console: Console, options: Options) -> list[Finding]:
    with running_bank(options.seed) as client:
        outages = Outages(client)
        rounds = [measure(client.fleet, outages) for _ in range(ROUNDS)]
    worst = {kind: max(each[kind] for each in rounds) for kind in rounds[0]}
    console.print(f"Recovery with {TRADES:,} trades: the worst of {ROUNDS} rounds")
    return [Finding(kind, seconds, "s", AIMS.get(kind), higher_is_better=False) for kind, seconds in worst.items()]

"""`python -m benchmarks.recovery`: how long results pause when engines are lost, on Apache Kafka."""

import re
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import click
import orjson
from rich.console import Console
from rich.table import Table

from handlers.events.outputs import Xva
from handlers.sample_book import BANK, SampleBook
from streams.kafka.following import OutputFollower
from streams.kafka.sending import EventSender
from testbed.fleet import Fleet
from testbed.kafka import LocalKafka

NETTING_SETS = 200
TICK_SECONDS = 1.0
AIMS = {"failover": 15, "restore": 10}


class Outages:
    def __init__(self, fleet: Fleet, book: SampleBook, trades: int) -> None:
        self._fleet, self._book, self._trades = fleet, book, trades
        self._sender = EventSender(fleet.cluster, fleet.topics)
        for event in book.opening_events():
            self._sender.send(orjson.dumps(event))
        self._ticks = 0

    def seconds_after(self, fault: Callable[[], object]) -> float:
        """Until every trade is in a result on a market from after the fault. Ticks keep coming meanwhile."""
        valued: dict[str, int] = {}
        first, next_tick = self._ticks, 0.0

        def whole() -> bool:
            nonlocal next_tick
            if time.monotonic() >= next_tick:
                self._ticks, next_tick = self._ticks + 1, time.monotonic() + TICK_SECONDS
                self._sender.send(orjson.dumps(self._book.tick() | {"id": str(self._ticks)}))
                self._sender.flush()
            for result, _ in results.poll(0.05):
                if isinstance(result, Xva) and int(result.market_id or 0) > first:
                    valued[result.netting_set] = result.trades + result.matured
            return sum(valued.values()) == self._trades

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


@click.command()
@click.option("--trades", default=10_000, show_default=True)
@click.option("--rounds", default=3, show_default=True)
def main(trades: int, rounds: int) -> None:
    """Stop, kill and restart engines that hold a generated book."""
    book = SampleBook(trades=trades, netting_sets=NETTING_SETS, shape=BANK)
    with tempfile.TemporaryDirectory() as name, LocalKafka(folder := Path(name)) as broker:
        (model := folder / "model.toml").write_text(book.model_toml)
        with Fleet(broker.address, "xva", model, folder) as fleet:
            outages = Outages(fleet, book, trades)
            outages.seconds_after(lambda: [fleet.start("gateway"), fleet.start("engine")])
            found = [measure(fleet, outages) for _ in range(rounds)]
    table = Table(f"{trades:,} trades", "best s", "worst s", "aim")
    for kind in found[0]:
        times = [each[kind] for each in found]
        table.add_row(kind, f"{min(times):.1f}", f"{max(times):.1f}", str(AIMS.get(kind, "")))
    Console().print(table)


if __name__ == "__main__":
    main()

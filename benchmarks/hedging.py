"""How much of the CVA's variance the example bot removes: `python -m benchmarks.hedging EVENTS MODEL`.

The day goes in steps of a few ticks. Before a step every set is valued and the bots trade. Its ticks are applied, and
the sets are valued again; only then come the bookings made meanwhile. So each change that is measured is the market's
alone, and no bot has seen the ticks that it is judged on.
"""

import argparse
import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from examples.hedging_bot import Hedger
from xvastream import Calculation, Replay

# A counterparty with no credit curve would leave the hedges pending. Only their value is read, and not their own XVA.
HOUSE, HOUSE_QUOTES = "HEDGE-HOUSE", {"CDS/HEDGE-HOUSE/5Y": 0.001}
ALLOCATE_EVERY = 10  # Steps. As on the service, the list of par swaps is less fresh than the sensitivities.
LONG_STEPS = 10  # Traded rates bounce. Over longer spans that cancels, and what is left open counts for more.

Event = dict[str, Any]


@dataclass
class Bot:
    hedger: Hedger
    every: int  # Steps between its looks.
    trades: int = 0
    gains: list[float] = field(default_factory=list)  # Of its swaps, in each step.


@dataclass
class Day:
    bots: list[Bot]
    cva_moves: list[float] = field(default_factory=list)  # In each step.
    cva: float = 0.0  # At the end.

    def removed(self, bot: Bot, steps: int = 1) -> float:
        """The share of the variance of the changes over that many steps."""
        starts = np.arange(0, len(self.cva_moves), steps)
        moves, gains = np.add.reduceat(self.cva_moves, starts), np.add.reduceat(bot.gains, starts)
        return float(1 - np.var(moves + gains) / np.var(moves))


def steps_of(events: Iterable[Event], size: int) -> Iterator[tuple[list[Event], list[Event]]]:
    """`size` ticks, and the other events that came between the first of them and the next step's."""
    ticks: list[Event] = []
    others: list[Event] = []
    for event in events:
        if event["type"] == "market" and (len(ticks) == size or (others and not ticks)):
            yield ticks, others
            ticks, others = [], []
        (ticks if event["type"] == "market" else others).append(event)
    yield ticks, others


def measure(events: Sequence[Event], model: Path, size: int, paces: Sequence[int], limit: float) -> Day:
    """The first event is the opening market. Each bot has a netting set of its own, and sees no other bot's."""
    day = Day([Bot(Hedger(f"HEDGES-{every}", limit), every) for every in paces])
    own = [bot.hedger.hedge_set for bot in day.bots]
    replay = Replay(model)
    replay.send(events[0], ({"type": "netting_set", "id": name, "counterparty": HOUSE} for name in own))
    replay.tick(HOUSE_QUOTES)

    def clients(bank: Mapping[str, Calculation]) -> dict[str, Calculation]:
        return {name: each for name, each in bank.items() if name not in own}

    def cva(bank: Mapping[str, Calculation]) -> float:
        return float(sum(each.xva["cva"] for each in clients(bank).values()))

    for ticks, bookings in steps_of(events[1:], size):
        if ticks:
            step = len(day.cva_moves)
            bank = replay.latest(allocate=step % ALLOCATE_EVERY == 0)
            for bot in day.bots:
                bot.hedger.learn_swaps(clients(bank))
                seen = clients(bank) | {bot.hedger.hedge_set: bank[bot.hedger.hedge_set]}
                if step % bot.every == 0 and not bot.hedger.reason_to_wait(seen):
                    replay.send(orders := bot.hedger.orders(seen))
                    bot.trades += len(orders)
            before = replay.latest(allocate=False)
            replay.send(ticks)
            after = replay.latest(allocate=False)
            day.cva_moves.append(cva(after) - cva(before))
            for name, bot in zip(own, day.bots, strict=True):
                bot.gains.append(after[name].xva["npv"] - before[name].xva["npv"])
        replay.send(bookings)
    day.cva = cva(replay.latest(allocate=False))
    return day


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure how much of the CVA's variance the example bot removes.")
    parser.add_argument("events", type=Path, help="JSON Lines: an opening market, then bookings and ticks")
    parser.add_argument("model", type=Path)
    parser.add_argument("--ticks", type=int, default=5, help="how many make a step")
    parser.add_argument("--every", type=int, nargs="+", default=[1, 4, 20], help="a bot for each: steps between looks")
    parser.add_argument("--limit", type=float, default=10.0, help="the risk left open on a quote, per basis point")
    arguments = parser.parse_args()
    events = [json.loads(line) for line in arguments.events.read_bytes().splitlines() if line.strip()]
    day = measure(events, arguments.model, arguments.ticks, arguments.every, arguments.limit)
    moves = np.array(day.cva_moves)
    print(f"{len(moves):,} steps in {time.process_time():,.0f} s of processor time")
    print(f"CVA ends at {day.cva:,.0f}: {moves.sum():,.0f} from ticks, and {day.cva - moves.sum():,.0f} from bookings")
    print(f"Unhedged, a step moves it by {moves.std():,.0f} (standard deviation) and at most {abs(moves).max():,.0f}")
    for bot in day.bots:
        left = moves + bot.gains
        print(
            f"Looking every {bot.every * arguments.ticks} ticks: {bot.trades:,} swaps; a step leaves {left.std():,.0f} "
            f"and at most {abs(left).max():,.0f}; variance removed: {day.removed(bot):.2%} step by step, and "
            f"{day.removed(bot, LONG_STEPS):.2%} over {LONG_STEPS} steps; what is left adds up to {left.sum():,.0f}, "
            f"and is a loss in {np.mean(left < 0):.0%} of the steps"
        )


if __name__ == "__main__":
    main()

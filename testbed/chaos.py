"""`python -m testbed.chaos`: the service on Apache Kafka, broken again and again, must end where `run` does."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

import click
import orjson

from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics, TopicShape
from testbed import audit
from testbed.audit import RESULT_TYPES, Event
from testbed.faults import Faults
from testbed.fleet import XVASTREAM, Fleet
from testbed.kafka import LocalKafka
from testbed.traffic import MODEL, Traffic

_TYPES = (*RESULT_TYPES, "explain", "hedges", "rejected", "what_if_result")


class Pace(NamedTuple):
    ticks_a_second: int
    seconds_a_fault: float  # About. It only spreads the bookings over the faults.
    flags: tuple[str, ...] = ()


AS_DEPLOYED = Pace(ticks_a_second=10, seconds_a_fault=11.0)

# Most of a fault's time is the wait for a session to run out, and most of the work is transactions and allocations.
BRISK = Pace(
    ticks_a_second=3,
    seconds_a_fault=7.0,
    flags=(
        "--threads=1",
        "--allocation-interval=10",
        "--kafka-property=session.timeout.ms=3000",
        "--gateway-property=broker_session_timeout=4",
    ),
)


def run_chaos(
    folder: Path, *, faults: int, bookings: int, seed: int, pace: Pace = AS_DEPLOYED, say: Callable[[str], None] = print
) -> None:
    """Every kind of fault comes once before any comes again. Raises if a guarantee is broken."""
    (model := folder / "model.toml").write_text(MODEL)
    random, rate = Random(seed), pace.ticks_a_second
    with LocalKafka(folder) as broker:
        # With several partitions, a restarted gateway reads the trades in another order, and two gateways share them.
        Cluster.connect(broker.address).create_missing([TopicShape(Topics("xva").trades, 3)])
        with Fleet(broker.address, "xva", model, folder, *pace.flags) as fleet:
            traffic = Traffic(fleet.cluster, fleet.topics, seed=seed, count=bookings, ticks_a_second=rate)
            traffic.open()
            fleet.wait_until_ready(*map(fleet.start, ("gateway", "engine", "engine")))
            fleet.wait_until_current()
            kinds = Faults(fleet, broker, random).all()
            plan = [fault for _ in range(0, faults, len(kinds)) for fault in random.sample(kinds, len(kinds))]
            with traffic:
                for number, fault in enumerate(plan[:faults], start=1):
                    started, traffic.seconds_left = time.monotonic(), (faults - number + 1) * pace.seconds_a_fault
                    fault()
                    fleet.wait_until_current()
                    say(f"{number:3} {fault.__name__:26} current again after {time.monotonic() - started:4.1f} s")
            expected = _replayed(traffic.sent, model)
            say(_audit(fleet, traffic.sent, expected))


def _replayed(events: list[Event], model: Path) -> list[Event]:
    lines = b"\n".join(map(orjson.dumps, events))
    done = subprocess.run([XVASTREAM, "run", "-", "--model", model], input=lines, capture_output=True, check=False)
    assert done.returncode in (0, 1), done.stderr
    return list(map(orjson.loads, done.stdout.splitlines()))


def _audit(fleet: Fleet, sent: list[Event], expected: list[Event]) -> str:
    cluster, topics, wanted = fleet.cluster, fleet.topics, audit.final_state(expected)

    def rolled_up() -> bool:
        """That comes last of all."""
        seqs = {each["netting_set"]: each["seq"] for each in audit.read_topics(cluster, [topics.of_output("xva")])}
        bank = [each for each in audit.read_topics(cluster, [topics.of_output("roll_up")]) if each["by"] == "bank"]
        assert [each["seq"] for each in bank] == sorted({each["seq"] for each in bank}), "a roll-up's seq is wrong"
        return bool(bank) and bank[-1]["netting_sets"] == seqs

    fleet.wait_until_current()
    fleet.wait_for(rolled_up, "the last roll-up")
    for process in [*fleet.running["engine"], *fleet.running["gateway"]]:
        fleet.stop(process)
    found = [_slimmed(each, wanted) for each in audit.read_topics(cluster, map(topics.of_output, _TYPES))]
    audit.check_sequences(found)
    audit.check_same_state(audit.final_state(found), wanted)
    audit.check_same_answers(found, expected)

    def count(events: list[Event], kind: str) -> int:
        return sum(each["type"] == kind for each in events)

    written = sum(1 for _ in audit.read_topics(cluster, [topics.of_output("xva")], "read_uncommitted"))
    return (
        f"Equal to run: {count(sent, 'trade'):,} trade events, {count(sent, 'market'):,} ticks, "
        f"{count(sent, 'what_if')} what-ifs and {count(found, 'rejected')} rejections gave {count(found, 'xva'):,} "
        f"results; {written - count(found, 'xva')} more were written and aborted."
    )


def _slimmed(event: Event, wanted: dict[str, Event]) -> Event:
    """A long run's outputs would not fit in memory, and only those on the last market are compared."""
    if "bookings" not in event or event["market_seq"] == wanted[event["netting_set"]]["xva"]["market_seq"]:
        return event
    kept = ("type", "netting_set", "seq", "market_seq", "bookings", "part", "parts")
    return {"trades": []} | {field: event[field] for field in kept if field in event}


@click.command()
@click.option("--faults", default=54, show_default=True)
@click.option("--bookings", default=20_000, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(faults: int, bookings: int, seed: int) -> None:
    """Break the service on a broker of its own, and check every guarantee."""
    folder = Path(tempfile.mkdtemp(prefix="chaos-"))
    click.echo(f"The logs and the broker's data are in {folder}")
    run_chaos(folder, faults=faults, bookings=bookings, seed=seed, say=click.echo)


if __name__ == "__main__":
    main()

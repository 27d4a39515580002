"""A seeded fuzz run of the decoder and all that follows it: `python -m testbed.fuzz --seconds 300 --seed 1`."""

import argparse
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from random import Random

from threadpoolctl import threadpool_limits

from handlers.events.decoding import decode
from handlers.events.outputs import Rejected
from testbed.fuzz_events import GRIDS, extreme_record, wild_record
from testbed.fuzz_target import Target, check

EPISODE_RECORDS = 30
DECODER_RECORDS = 300  # In each episode. They cost next to nothing.
HANG_SECONDS = 60  # Of processor time for one record, which may have loops to compile.


class Hang(BaseException):
    """Not an `Exception`, which the handlers would report as a fault and go on."""


@dataclass(frozen=True)
class Finding:
    trace: str
    records: list[bytes]  # All that the worker was sent. The last one fails.


def episode(seed: str, counts: Counter[str]) -> Finding | None:
    """Some records for the decoder alone, and then some for a new worker. The `seed` decides them all."""
    random, sent = Random(seed), []
    target = Target(random.choice(GRIDS))
    try:
        for _ in range(DECODER_RECORDS):
            sent = [wild_record(random, 1)]
            with _deadline():
                if isinstance(event := decode(sent[0]), Rejected):
                    check(event)
            counts["decoded only"] += 1
        sent = []
        for version in range(1, EPISODE_RECORDS + 1):
            sent.append((wild_record if random.random() < 0.25 else extreme_record)(random, version))
            with _deadline():
                target.send(sent[-1])
        target.check_restore()
    except (Exception, Hang):
        return Finding(traceback.format_exc(), sent)
    finally:
        counts.update(target.counts)
    return None


@contextmanager
def _deadline() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise Hang

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m testbed.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    counts: Counter[str] = Counter(findings=0)
    with threadpool_limits(limits=1):
        for number in count():
            if time.process_time() > arguments.seconds:
                break
            if finding := episode(seed := f"{arguments.seed}/{number}", counts):
                counts["findings"] += 1
                print(f"Episode {seed}: {finding.trace}", *finding.records, "", sep="\n", flush=True)
    print(", ".join(f"{name}: {total:,}" for name, total in sorted(counts.items())))
    return int(counts["findings"] > 0)


if __name__ == "__main__":
    sys.exit(main())

"""The ways in which the service is broken. Each leaves two or three engines and a gateway, and returns at once."""

import time
from collections.abc import Callable
from contextlib import closing
from random import Random
from signal import SIGCONT, SIGSTOP

from confluent_kafka import TopicPartition

from streams.kafka.reading import offset_range
from testbed.fleet import Fleet, Process
from testbed.kafka import LocalKafka

# Far longer than a running engine keeps a transaction open.
_OPEN_SECONDS = 0.5


class Faults:
    def __init__(self, fleet: Fleet, broker: LocalKafka, random: Random) -> None:
        self._fleet, self._broker, self._random = fleet, broker, random

    def all(self) -> list[Callable[[], None]]:
        return [
            self.kill_inside_a_transaction,
            self.freeze_and_thaw,
            self.join_and_leave,
            self.kill_the_gateway,
            self.restart_the_broker,
            self.lose_every_worker,
        ]

    def kill_inside_a_transaction(self) -> None:
        self._fleet.kill(self._freeze_inside_a_transaction())
        self._fleet.start("engine")

    def freeze_and_thaw(self) -> None:
        """It wakes in the middle of a transaction, after the others have taken its partitions and gone on."""
        zombie = self._freeze_inside_a_transaction()
        self._fleet.wait_until_current()
        zombie.send_signal(SIGCONT)

    def join_and_leave(self) -> None:
        fleet = self._fleet
        leaving = [self._random.choice(fleet.running[role]) for role in ("engine", "gateway")]
        fleet.wait_until_ready(fleet.start("engine"), fleet.start("gateway"))
        for process in leaving:
            fleet.stop(process)

    def kill_the_gateway(self) -> None:
        self._fleet.kill(self._fleet.running["gateway"][0])
        self._fleet.start("gateway")

    def restart_the_broker(self) -> None:
        self._fleet.wait_until_ready(*self._fleet.running["engine"])  # One that starts without a broker exits.
        self._broker.kill()
        self._broker.start()

    def lose_every_worker(self) -> None:
        for role, processes in self._fleet.running.items():
            for process in processes:
                self._fleet.kill(process)
            for _ in processes:
                self._fleet.start(role)

    def _freeze_inside_a_transaction(self) -> Process:
        """Freezes an engine at random moments, until one finds it with records written and not yet committed."""
        fleet, cluster = self._fleet, self._fleet.cluster
        engine = self._random.choice(fleet.running["engine"])
        fleet.wait_until_ready(engine)
        places = [TopicPartition(fleet.topics.book_state, each) for each in range(fleet.partitions)]

        def open_transactions() -> set[tuple[int, int]]:
            written = [offset_range(uncommitted, each)[1] for each in places]
            stable = [offset_range(committed, each)[1] for each in places]
            return {(number, end) for number, end in enumerate(stable) if end < written[number]}

        def caught() -> bool:
            time.sleep(self._random.uniform(0, 0.05))
            engine.send_signal(SIGSTOP)
            if found := open_transactions():
                time.sleep(_OPEN_SECONDS)
                if found & open_transactions():
                    return True
            engine.send_signal(SIGCONT)
            return False

        with (
            closing(cluster.consumer()) as committed,
            closing(cluster.consumer({"isolation.level": "read_uncommitted"})) as uncommitted,
        ):
            fleet.wait_for(caught, "an open transaction")
        return engine

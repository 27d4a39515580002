"""The service as separate processes on a broker, and its heartbeats as a consumer sees them."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from itertools import count
from pathlib import Path
from signal import SIGCONT
from typing import Self

from handlers.events.outputs import Heartbeat
from streams.kafka.cluster import Cluster
from streams.kafka.following import OutputFollower
from streams.kafka.topics import Topics

XVASTREAM = Path(sys.executable).with_name("xvastream")

PATIENCE = 240.0  # Only stops a broken run from hanging.

Process = subprocess.Popen[bytes]


class Fleet:
    """Its processes log to files in `folder`, and end with the `with` block."""

    def __init__(self, address: str, prefix: str, model: Path, folder: Path, *flags: str) -> None:
        self.cluster, self.topics = Cluster.connect(address), Topics(prefix)
        self.partitions = self.cluster.prepare_service(self.topics)
        self.running: dict[str, list[Process]] = {"gateway": [], "engine": []}
        self._command = [
            str(XVASTREAM),
            "serve",
            f"--broker={address}",
            f"--prefix={prefix}",
            f"--model={model}",
            *flags,
        ]
        self._folder, self._numbers = folder, count(1)
        self._logs: dict[int, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in [*self.running["gateway"], *self.running["engine"]]:
            self.kill(process)

    def start(self, role: str) -> Process:
        path = self._folder / f"{self.topics.prefix}-{role}-{next(self._numbers)}.log"
        with path.open("wb") as log:
            environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
            process = subprocess.Popen([*self._command, "--role", role], stderr=log, env=environment)
        self.running[role].append(process)
        self._logs[process.pid] = path
        return process

    def kill(self, process: Process) -> None:
        self._forget(process)
        process.kill()
        process.wait()

    def stop(self, process: Process) -> None:
        """By SIGTERM, which must end it cleanly."""
        process.send_signal(SIGCONT)
        process.terminate()
        if process.wait(PATIENCE):
            raise RuntimeError(f"it did not stop cleanly:\n{self.log_of(process)[-3000:]}")
        self._forget(process)

    def log_of(self, process: Process) -> str:
        return self._logs[process.pid].read_text()

    def wait_for(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            for process in [*self.running["gateway"], *self.running["engine"]]:
                if process.poll() is not None:
                    raise RuntimeError(f"a process stopped by itself:\n{self.log_of(process)[-3000:]}")
            if time.monotonic() > deadline:
                raise TimeoutError(f"gave up waiting for {what}; the logs are in {self._folder}")
            time.sleep(0.02)

    def wait_until_ready(self, *processes: Process) -> None:
        self.wait_for(lambda: all("event=ready" in self.log_of(each) for each in processes), "them to be ready")

    def wait_until_current(self) -> None:
        """Until every partition says that its results reflect all that was sent before this call."""
        moment, current = time.time(), set[int]()

        def all_current() -> bool:
            for beat, _ in heartbeats.poll(0.05):
                if isinstance(beat, Heartbeat) and beat.current_to and beat.current_to.timestamp() >= moment:
                    current.add(beat.partition)
            return len(current) == self.partitions

        with closing(OutputFollower(self.cluster, [self.topics.of_output("heartbeat")], history=0)) as heartbeats:
            self.wait_for(all_current, "every partition to be current")

    def _forget(self, process: Process) -> None:
        self.running = {role: [each for each in alike if each is not process] for role, alike in self.running.items()}

"""Driving the product from outside: as processes, and through its public topics."""

import gc
import io
import logging
import os
import pty
import re
import select
import subprocess
import sys
import threading
import time
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from unittest.mock import DEFAULT, patch

import orjson
import pytest
import structlog
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from streams.cli import main
from streams.kafka.topics import Topics
from testbed.audit import RESULT_TYPES, final_state
from tests.streams.events import PARTITIONS, lines

REPOSITORY = Path(__file__).parents[2]
XVASTREAM = str(Path(sys.executable).with_name("xvastream"))

# Only stops a broken test from hanging; nothing is asserted about speed.
PATIENCE = 240

OTHER_TYPES = ("explain", "hedges", "roll_up", "what_if_result", "calibration", "rejected", "warning", "heartbeat")


def xvastream(*arguments, stdin=b"", program=XVASTREAM, **options):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, timeout=PATIENCE, check=False, **options)


@contextmanager
def logs_restored():
    """A command sets up the logs of the whole process."""
    root, config = logging.getLogger(), structlog.get_config()
    level, handlers = root.level, root.handlers[:]
    try:
        yield
    finally:
        structlog.configure(**config)
        logging.captureWarnings(False)
        root.handlers = handlers
        root.setLevel(level)


def in_process(*arguments, stdin=b"", cwd="."):
    """As `xvastream`, through the same entry point, without the seconds that a new process spends on imports."""
    source, out, errors = (
        io.TextIOWrapper(io.BytesIO(content), "utf-8", write_through=True) for content in (stdin, b"", b"")
    )
    command = ["xvastream", *map(str, arguments)]
    with (
        patch.multiple(sys, argv=command, stdin=source, stdout=out, stderr=errors),
        chdir(cwd),
        logs_restored(),
        patch.multiple(gc, freeze=DEFAULT, set_threshold=DEFAULT),  # They suit a process that ends with the command.
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(command, ended.value.code, out.buffer.getvalue(), errors.buffer.getvalue())


def events_in(output):
    return [orjson.loads(line) for line in output.splitlines()]


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([XVASTREAM, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def children_of(process):
    """Role to process id."""
    listing = subprocess.run(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], capture_output=True, text=True, check=True)
    rows = [line.split() for line in listing.stdout.splitlines()]
    return {row[-1]: int(row[0]) for row in rows if int(row[1]) == process.pid}


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return state.strip()[:1] not in ("", "Z")


class Terminal:
    """A command's standard output and error, on a pseudo-terminal."""

    def __init__(self, columns=120):
        self._screen, self._device = pty.openpty()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": str(columns), "LINES": "40"}
        self.options = {"stdout": self._device, "stderr": self._device, "env": environment}
        self.bytes = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._screen)
        os.close(self._device)

    def text(self):
        """All that has been written so far, without colours and cursor movements."""
        while select.select([self._screen], [], [], 0)[0]:
            self.bytes += os.read(self._screen, 65_536)
        return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", self.bytes.decode(errors="replace"))

    def wait_for_exit(self, process):
        wait_for(lambda: (self.text(), process.poll())[1] is not None, "the command to end")
        return process.returncode


class Deployment:
    """The topics under one prefix, with everything that is published on them recorded."""

    def __init__(self, cluster, model, prefix="xva"):
        self.cluster, self.model, self.topics = cluster, model, Topics(prefix)
        self.address = ["--broker", cluster.address, "--prefix", prefix]
        self.messages = []
        self._events = []
        self._processes = []
        self._stopping = threading.Event()
        self._reader = threading.Thread(target=self._read)

    def __enter__(self):
        self.cluster.prepare_service(self.topics)
        self._reader.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._reader.join()

    def _read(self):
        # All the time, in a thread: the embedded broker drops what is more than 5 MB behind.
        consumer = self.cluster.consumer({"auto.offset.reset": "earliest", "fetch.wait.max.ms": 50})
        names = [self.topics.of_output(kind) for kind in (*RESULT_TYPES, *OTHER_TYPES)]
        consumer.assign([TopicPartition(name, each, OFFSET_BEGINNING) for name in names for each in range(PARTITIONS)])
        while not self._stopping.is_set():
            self.messages += [message for message in consumer.consume(1000, 0.05) if not message.error()]
        consumer.close()

    @contextmanager
    def serving(self, *arguments, **options):
        with started("serve", *self.address, "--model", self.model, *arguments, **options) as process:
            self._processes.append(process)
            try:
                yield process
            finally:
                with suppress(ValueError):
                    self._processes.remove(process)

    def expect_exit(self, process):
        self._processes.remove(process)

    def kill(self, process):
        self.expect_exit(process)
        process.kill()
        process.wait()

    def send(self, *events):
        done = in_process("send", "-", *self.address, stdin=lines(*events))
        assert done.returncode == 0, done.stderr

    def events(self, kind=None, netting_set=None):
        assert all(process.poll() is None for process in self._processes), "the service has stopped"
        self._events += [orjson.loads(message.value()) for message in self.messages[len(self._events) :]]
        return [
            event
            for event in self._events
            if kind in (None, event["type"]) and netting_set in (None, event.get("netting_set"))
        ]

    def wait_for_xva(self, netting_set, **fields):
        """The set's latest result, once it has these fields."""

        def latest():
            results = self.events("xva", netting_set)
            return results and results[-1].items() >= fields.items() and results[-1]

        return wait_for(latest, f"{netting_set} to have {fields}")

    def wait_for_answers(self, question, count):
        def answers():
            found = [event for event in self.events("what_if_result") if event["id"] == question]
            return len(found) >= count and found

        return wait_for(answers, f"the answers to {question}")

    def wait_for_allocation(self, netting_set, **fields):
        """All outputs of the set's latest allocated calculation, once its result has these fields."""

        def latest():
            found = final_state(self.events(netting_set=netting_set)).get(netting_set)
            return found and found["xva"].items() >= fields.items() and found

        return wait_for(latest, f"{netting_set} to be allocated with {fields}")

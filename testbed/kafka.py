"""Apache Kafka itself, from its Maven artifacts: one KRaft node on loopback."""

import fcntl
import shutil
import socket
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from hashlib import sha256
from pathlib import Path
from typing import Self

POM = Path(__file__).with_name("pom.xml")
CACHE = POM.parents[1] / ".kafka"
START_SECONDS = 120.0

_CLUSTER_ID = "eHZhc3RyZWFtLXRlc3RlZA"
# Light on a machine that it shares with what it serves.
_JVM = ["-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
_ONE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.num.partitions": 2,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "num.network.threads": 1,
    "num.io.threads": 2,
    "metadata.max.idle.interval.ms": 0,  # Or it writes and syncs an empty record twice a second.
    "group.min.session.timeout.ms": 1_000,
    "group.initial.rebalance.delay.ms": 0,
    # A node that was killed cannot register again until its last session has run out.
    "broker.session.timeout.ms": 3_000,
    "broker.heartbeat.interval.ms": 500,
    "log.cleaner.backoff.ms": 500,
    "log.cleaner.dedupe.buffer.size": 16 << 20,
}


def missing_tools() -> list[str]:
    return [tool for tool in ("java", "mvn") if not shutil.which(tool)]


def fetch_jars() -> Path:
    """The folder of the pinned version's jars. Only the first call needs the network."""
    jars = CACHE / sha256(POM.read_bytes()).hexdigest()[:12]
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Test processes start together.
        if not jars.exists():
            partial = jars.with_suffix(".partial")
            _run("mvn", "-B", "-q", "-f", POM, "dependency:copy-dependencies", f"-DoutputDirectory={partial}")
            partial.rename(jars)
    return jars


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class LocalKafka:
    """Runs for the length of a `with` block, and keeps its data and its log in `folder`.

    It always has a PLAINTEXT listener. `listeners` adds others, as {name: security protocol}.
    """

    def __init__(
        self,
        folder: Path,
        listeners: Mapping[str, str] | None = None,
        properties: Mapping[str, object] | None = None,
        format_arguments: Sequence[str] = (),
    ) -> None:
        protocols = {"PLAINTEXT": "PLAINTEXT", **(listeners or {}), "CONTROLLER": "PLAINTEXT"}
        self._ports = dict(zip(protocols, free_ports(len(protocols)), strict=True))
        self.addresses = {name: f"127.0.0.1:{port}" for name, port in self._ports.items()}
        self.address = self.addresses["PLAINTEXT"]
        self._log, self._file = folder / "kafka.log", folder / "server.properties"
        self._java = ["java", *_JVM, "-cp", f"{fetch_jars()}/*"]
        self._process: subprocess.Popen[bytes] | None = None
        settings = {
            **_ONE_NODE,
            "log.dirs": folder / "data",
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
            "listeners": ",".join(f"{name}://{address}" for name, address in self.addresses.items()),
            "listener.security.protocol.map": ",".join(f"{name}:{each}" for name, each in protocols.items()),
            **(properties or {}),
        }
        self._file.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        _run(*self._java, "kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", self._file, *format_arguments)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        with self._log.open("ab") as log:
            self._process = subprocess.Popen([*self._java, "kafka.Kafka", self._file], stdout=log, stderr=log)
        deadline = time.monotonic() + START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self._ports["PLAINTEXT"])):
                return
            time.sleep(0.1)
        self.kill()
        raise RuntimeError(f"Kafka did not start:\n{self._log.read_text()[-3000:]}")

    def kill(self) -> None:
        """As kill -9 does. `start` brings it back on the same data and ports."""
        if self._process:
            self._process.kill()
            self._process.wait()


def _run(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-3000:]}")

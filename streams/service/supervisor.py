"""Each role as a child process. In one process, Faust makes the engine's rebalances take 12 to 20 s."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import TracebackType
from typing import IO, Self

import msgspec

from streams.errors import CannotRunError
from streams.monitoring.server import listen, url_of
from streams.service.settings import Role, ServiceSettings

# How long a child has to stop by itself. Killing one is safe, but leaves its partitions idle until its session ends.
GRACE_SECONDS = 8.0


class Supervisor:
    """Runs the service for the length of a `with` block."""

    def __init__(self, settings: ServiceSettings, log: IO[bytes] | None = None) -> None:
        """The children write to `log`, or else to this process's standard error."""
        self._settings = settings
        self._log = log
        self._children: dict[Role, subprocess.Popen[bytes]] = {}
        self.ports: dict[str, int] = {}
        """On which each role answers probes, if the settings ask for HTTP."""
        self.dashboard_url: str | None = None

    def __enter__(self) -> Self:
        listeners: dict[Role, list[socket.socket]] = {"gateway": [], "engine": []}
        with ExitStack() as opened:
            if dashboard := self._settings.dashboard:  # Before any child starts, since its port may be taken.
                page = opened.enter_context(listen(dashboard.host, dashboard.port, "--dashboard-port"))
                listeners["dashboard"], self.dashboard_url = [page], url_of(page)
            for role, own in listeners.items():
                if self._settings.http_port is not None:
                    own.append(opened.enter_context(socket.create_server(("127.0.0.1", 0))))
                    self.ports[role] = own[-1].getsockname()[1]
                self._start(role, [each.fileno() for each in own])
        return self

    def _start(self, role: Role, listeners: list[int]) -> None:
        self._children[role] = child = subprocess.Popen(
            # -P: a `handlers` directory where the user happens to be must not be imported for ours.
            [sys.executable, "-P", "-m", "streams.service.child", *map(str, listeners), role],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._log,
            pass_fds=listeners,
            start_new_session=True,  # Ctrl-C is for the parent, which then stops them.
        )
        assert child.stdin is not None
        child.stdin.write(msgspec.json.encode(self._settings) + b"\n")
        child.stdin.flush()

    def require_running(self) -> None:
        for role, child in self._children.items():
            if (status := child.poll()) is not None:
                how = f"was killed by signal {-status}" if status < 0 else f"stopped with exit status {status}"
                raise CannotRunError(f"the {role} {how}")

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        for child in self._children.values():
            assert child.stdin is not None
            child.stdin.close()
        deadline = time.monotonic() + GRACE_SECONDS
        for child in self._children.values():
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()

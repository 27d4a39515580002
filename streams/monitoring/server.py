"""/healthz, /readyz and /metrics, from threads of their own, so that they answer during a long calculation."""

import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import generate_latest
from prometheus_client.metrics_core import Metric

from streams.errors import CannotRunError

_STOP_SECONDS = 0.2


@dataclass(frozen=True)
class Probes:
    why_not_alive: Callable[[], str | None]
    why_not_ready: Callable[[], str | None]
    metrics: Callable[[], Iterable[Metric]]

    def collect(self) -> Iterable[Metric]:
        return self.metrics()

    def answer(self, path: str) -> tuple[HTTPStatus, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, generate_latest(self)
        if not (check := {"/healthz": self.why_not_alive, "/readyz": self.why_not_ready}.get(path)):
            return HTTPStatus.NOT_FOUND, b"there are /healthz, /readyz and /metrics\n"
        return (HTTPStatus.SERVICE_UNAVAILABLE, f"{why}\n".encode()) if (why := check()) else (HTTPStatus.OK, b"ok\n")


def listen(host: str, port: int, flag: str = "--http-port") -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise CannotRunError(f"cannot listen on {host}:{port}: {error.strerror}; choose another {flag}") from error


def url_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(listener: socket.socket, probes: Probes) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10  # A client that says nothing does not keep a thread.

        def do_GET(self) -> None:
            status, body = probes.answer(self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Probes would fill the log."""

    with ThreadingHTTPServer(("", 0), Handler, bind_and_activate=False) as server:
        server.socket.close()
        server.socket = listener
        threading.Thread(target=server.serve_forever, args=(_STOP_SECONDS,), name="http", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()

"""`xvastream demo`."""

import math
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO

from handlers.sample_book import SampleBook
from streams.demo.agreements import with_shocks
from streams.demo.traffic import Traffic
from streams.errors import CannotRunError
from streams.kafka.embedded import embedded_cluster
from streams.kafka.following import OutputFollower
from streams.kafka.sending import EventSender
from streams.kafka.topics import DEFAULT_PREFIX, Topics
from streams.service.settings import DashboardSettings, ServiceSettings
from streams.service.signals import stop_requests
from streams.service.supervisor import Supervisor
from streams.watch.board import Board
from streams.watch.feed import follow
from streams.watch.screen import showing

FIRST_RESULT_SECONDS = 120.0
POLL_SECONDS = 0.02
LOG_TAIL_LINES = 30

TITLE = "xvastream demo: a generated book, market and shocks. Nothing here is real."


def run_demo(seconds: float | None, allocation_interval: float) -> None:
    """Until `seconds` after the first result, or SIGINT or SIGTERM."""
    book, topics = SampleBook(), Topics(DEFAULT_PREFIX)
    with ExitStack() as parts:  # They stop in the reverse order: the broker last.
        stopping = parts.enter_context(stop_requests())
        cluster = parts.enter_context(embedded_cluster())
        cluster.prepare_service(topics)
        folder = parts.enter_context(tempfile.TemporaryDirectory())
        settings = ServiceSettings(
            broker=cluster.address,
            prefix=topics.prefix,
            model_text=with_shocks(book.model_toml, Path(folder)),
            model_folder=folder,
            allocation_interval=allocation_interval,
            dashboard=DashboardSettings(),
        )
        log = parts.enter_context(tempfile.TemporaryFile("a+b"))
        service = parts.enter_context(Supervisor(settings, log))
        outputs = parts.enter_context(closing(follow(cluster, topics)))
        traffic = Traffic(book, EventSender(cluster, topics))

        heading = [
            TITLE,
            f"Dashboard: {service.dashboard_url}/",
            f"Ctrl-C stops it. Book your own: xvastream send FILE --broker {cluster.address}",
        ]
        if sys.stdout.isatty():
            board = Board(heading)
        else:
            print(*heading, sep="\n", flush=True)  # Now, and not with the table at the end.
            board = Board([])
        try:
            _play(traffic, service, outputs, board, math.inf if seconds is None else seconds, stopping)
        except CannotRunError as error:
            raise CannotRunError(f"{error}{_tail(log)}") from error


def _play(
    traffic: Traffic,
    service: Supervisor,
    outputs: OutputFollower,
    board: Board,
    seconds: float,
    stopping: Callable[[], bool],
) -> None:
    with showing(board) as refresh:

        def step() -> None:
            service.require_running()
            board.update(outputs.poll(POLL_SECONDS))
            refresh()

        traffic.send_opening()
        deadline = time.monotonic() + FIRST_RESULT_SECONDS
        while not any(result.trades for result in board.results.values()):
            if stopping():
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                raise CannotRunError(f"no trade was valued in {FIRST_RESULT_SECONDS:.0f} s")
            step()

        end = time.monotonic() + seconds
        while not stopping() and time.monotonic() < end:
            traffic.send_due(time.monotonic())
            step()


def _tail(log: IO[bytes]) -> str:
    log.seek(0)
    lines = log.read().decode(errors="replace").splitlines()[-LOG_TAIL_LINES:]
    return "\n".join([". The service's log ends:", *lines]) if lines else ""

"""`xvastream watch`."""

import sys
import time
from collections.abc import Callable
from contextlib import closing

from handlers.events.outputs import Heartbeat, encode
from streams.kafka.cluster import Cluster
from streams.kafka.following import OutputFollower
from streams.kafka.topics import Topics
from streams.service.signals import stop_requests
from streams.watch.board import Board
from streams.watch.feed import follow, watched_topics
from streams.watch.screen import showing

POLL_SECONDS = 0.1


def watch_service(cluster: Cluster, topics: Topics) -> None:
    """Until SIGINT or SIGTERM."""
    with stop_requests() as stopping:
        if not _await_topics(cluster, topics, stopping):
            return
        with closing(follow(cluster, topics, for_board=sys.stdout.isatty())) as outputs:
            if sys.stdout.isatty():
                _show(outputs, Board([f"{topics.of_output('xva')} at {cluster.address}"]), stopping)
            else:
                _print_json(outputs, stopping)


def _await_topics(cluster: Cluster, topics: Topics, stopping: Callable[[], bool]) -> bool:
    """A reader creates nothing, so that a mistyped prefix leaves no topics behind."""

    def exist() -> bool:
        return cluster.partition_counts().keys() >= set(watched_topics(topics))

    if not exist():
        print(f"Waiting for a service to create {topics.of_output('xva')} at {cluster.address}…", file=sys.stderr)
    while not (stopping() or exist()):
        time.sleep(0.5)
    return not stopping()


def _show(outputs: OutputFollower, board: Board, stopping: Callable[[], bool]) -> None:
    with showing(board) as refresh:
        while not stopping():
            board.update(outputs.poll(POLL_SECONDS))
            refresh()


def _print_json(outputs: OutputFollower, stopping: Callable[[], bool]) -> None:
    while not stopping():
        news = (output for output, _ in outputs.poll(POLL_SECONDS) if not isinstance(output, Heartbeat))
        sys.stdout.buffer.writelines(encode(output) + b"\n" for output in news)
        sys.stdout.buffer.flush()

"""Keeping a board on the screen."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live

from streams.watch.board import Board

REDRAW_SECONDS = 0.25
STATUS_LINE_SECONDS = 5.0


@contextmanager
def showing(board: Board) -> Iterator[Callable[[], None]]:
    """Yields a function to call as often as you like; it redraws when that is due.

    Where the output is no terminal it prints a line of status now and then, and the table once, at the end.
    """
    console = Console(highlight=False)
    due = 0.0

    def refresh() -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if console.is_interactive:
            live.update(board.render(console, time.time()), refresh=True)
            due = time.monotonic() + REDRAW_SECONDS
        elif board.results:
            print(board.status(), flush=True)
            due = time.monotonic() + STATUS_LINE_SECONDS

    with Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False) as live:
        yield refresh
        live.update(board.render(console, time.time()))
    if not console.is_interactive:
        console.line()

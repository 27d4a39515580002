"""Points in a long calculation at which all shared state is whole, so that other work may have a turn."""

from collections.abc import Callable
from contextvars import ContextVar

ON_PAUSE: ContextVar[Callable[[], None]] = ContextVar("on_pause", default=lambda: None)


def pause() -> None:
    ON_PAUSE.get()()

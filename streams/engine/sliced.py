"""A long calculation, run a few milliseconds at a time."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from model_state.numerics.pausing import ON_PAUSE

T = TypeVar("T")


class Sliced(Generic[T]):
    """Its thread only holds its place. That thread and the caller's never run at once, so nothing needs a lock."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._outcome: Future[T] = Future()
        self._deadline, self._abandoned = 0.0, False
        threading.Thread(target=self._run, args=(work,), name="sliced", daemon=True).start()

    def resume(self, seconds: float) -> T | None:
        """Until its first pause after `seconds`. Returns or raises what it does, once it has ended."""
        self._take_turn(seconds)
        return self._outcome.result() if self._outcome.done() else None

    def abandon(self) -> None:
        self._abandoned = True
        self._take_turn(0)

    def _take_turn(self, seconds: float) -> None:
        if not self._outcome.done():
            self._deadline = time.monotonic() + seconds
            self._its_turn.release()
            self._our_turn.acquire()

    def _run(self, work: Callable[[], T]) -> None:
        ON_PAUSE.set(self._pause)
        try:
            self._await_turn()
            self._outcome.set_result(work())
        except BaseException as error:  # It is raised again in the caller's thread.
            self._outcome.set_exception(error)
        self._our_turn.release()

    def _pause(self) -> None:
        if time.monotonic() >= self._deadline:
            self._our_turn.release()
            self._await_turn()

    def _await_turn(self) -> None:
        self._its_turn.acquire()
        if self._abandoned:
            raise GeneratorExit  # Not an `Exception`, which the work would report as a fault.

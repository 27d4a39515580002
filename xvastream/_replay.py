"""The service's own handlers, in the caller's process."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import orjson

from handlers.events.outputs import Caution, Output, Rejected, encode, type_of
from streams.files.event_lines import EventLine
from streams.files.model import read_model
from streams.replay import driver
from streams.replay.request import Request
from xvastream._calculation import Calculation, calculation_of
from xvastream._desk import _Desk, question
from xvastream._failures import public_errors
from xvastream._sources import Event


class Replay(_Desk):
    """A market and a book in memory, with no broker. Sending values nothing: `latest` and `what_if` do.

    `model` is the model file's path. With `explain`, calculations have a P&L explain, and sending takes longer,
    because each booking is valued on the market that it met.
    """

    def __init__(self, model: str | os.PathLike[str] | None = None, *, explain: bool = False) -> None:
        with public_errors():
            self._model = settings = read_model(None if model is None else Path(model)).settings
        self._explain, self._heard = explain, _Heard()
        self._driver = driver.Replay(settings, self._heard, Request(frozenset(["explain"] if explain else [])))
        self._latest: dict[str, Calculation] = {}

    def latest(self, *, allocate: bool = True) -> dict[str, Calculation]:
        """Every netting set's calculation on all that has been sent, by name. Those that are current are not redone.

        Without `allocate` it is many times quicker, and new calculations have no allocation, hedges or second order.
        """
        book = self._driver.book
        names = sorted({*self._driver.due(), *(book.unallocated() if allocate else ())})
        for start in range(0, len(names), driver.BATCH_SETS):
            outputs: dict[str, list[bytes]] = defaultdict(list)
            for output in book.calculate(names[start : start + driver.BATCH_SETS], allocate=allocate):
                if self._explain or type_of(output) != "explain":
                    outputs[getattr(output, "netting_set", "")].append(encode(output))
            self._latest |= {name: calculation_of(each) for name, each in outputs.items()}
        return dict(sorted(self._latest.items()))

    def what_if(self, netting_set: str, **fields: Any) -> dict[str, Any]:
        """The `what_if_result` for `add`, `remove`, `quotes` or `terms`. Raises `RejectedError` if there is none."""
        self.send(question(netting_set, fields))
        return self._heard.notices.pop()

    def notices(self) -> list[dict[str, Any]]:
        """Since the last call: each `warning`, and the `what_if_result` of each what-if that was given to `send`."""
        notices, self._heard.notices = self._heard.notices, []
        return notices

    def _note(self, event: Event) -> None:
        self._heard.notices.append(event)

    def _deliver(self, lines: Iterator[EventLine], refused: list[Event]) -> None:
        self._heard.refused = refused
        self._driver.read(lines, every=False)


class _Heard:
    """The driver's `Report`. It keeps what events give at once, and shows no progress."""

    def __init__(self) -> None:
        self.notices: list[Event] = []
        self.refused: list[Event] = []

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        kept = self.refused if isinstance(notice, Rejected) else self.notices
        kept.append(orjson.loads(encode(notice)) | {"place": place})

    def results(self, outputs: Sequence[Output]) -> None:
        self.notices += (orjson.loads(encode(each)) for each in outputs)

    def running(self) -> AbstractContextManager[object]:
        return nullcontext()

    def event_read(self) -> None: ...
    def progress(self, verb: str, done: int, netting_sets: int) -> None: ...
    def finish(self, outcome: driver.Outcome) -> None: ...

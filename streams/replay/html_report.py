"""For a browser: the dashboard's pictures of the final state, as one file."""

from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from handlers.events.outputs import (
    Allocation,
    Caution,
    Explain,
    Exposure,
    Output,
    Rejected,
    Sensitivities,
    WhatIfResult,
    Xva,
    encode,
    type_of,
)
from handlers.reporting.roll_up import BANK, DESK, RollUps, summarise
from streams.dashboard import views
from streams.dashboard.bank import Bank
from streams.dashboard.notices import notice_of
from streams.dashboard.page import report_page
from streams.errors import CannotRunError
from streams.replay.driver import Outcome
from streams.terminal.wording import counted

CHARTED_TYPES = frozenset({"xva", "exposure", "sensitivities", "allocation", "explain", "what_if_result"})

_ANSWERS_A_SET = 20


class HtmlReport:
    def __init__(self, path: Path, files: Sequence[str]) -> None:
        self._path = path
        self._files = ["standard input" if name == "-" else _without_folder(name) for name in files]
        self._bank = Bank()
        self._events = 0  # A file has no clock, so this stands in for one.
        self._left_out = 0
        self._latest: dict[str, list[Xva | Exposure | Sensitivities | Allocation | Explain]] = {}
        self._answers: dict[str, deque[WhatIfResult]] = defaultdict(lambda: deque(maxlen=_ANSWERS_A_SET))

    def running(self) -> AbstractContextManager[object]:
        return nullcontext()

    def event_read(self) -> None:
        self._events += 1

    def progress(self, verb: str, done: int, netting_sets: int) -> None:
        """A file shows no progress."""

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        self._bank.note(noted := notice_of(encode(notice), self._events, _without_folder(place)))
        self._left_out += isinstance(notice, Rejected) and not noted.of_what_if

    def results(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            if isinstance(output, Xva):  # The first of a calculation's outputs.
                self._bank.sets[output.netting_set].take_result(output, self._events)
                self._latest[output.netting_set] = [output]
            elif isinstance(output, Exposure | Sensitivities | Allocation | Explain):
                self._latest[output.netting_set].append(output)
            elif isinstance(output, WhatIfResult):
                self._answers[output.netting_set].append(output)
        self._bank.sample(self._events)

    def finish(self, outcome: Outcome) -> None:
        bank, roll_ups = self._bank, RollUps([BANK, DESK])
        for name, outputs in self._latest.items():
            for output in outputs[1:]:
                bank.sets[name].take(type_of(output), encode(output), self._events)
            for summary in summarise(outputs):
                roll_ups.update(summary)
        for group in roll_ups.take():
            bank.take("roll_up", encode([group.by, group.key]), encode(group), self._events)
        overview = views.overview(bank)
        if self._left_out:  # The files are the whole book, and whoever reads the report sees no exit status.
            overview["flaws"].append(f"they leave out {counted(self._left_out, 'rejected event')}")
        data = {
            "files": self._files,
            "events": self._events,
            "overview": overview,
            "details": [views.whole_bank(bank), *(views.netting_set(bank, name) for name in self._latest)],
            "answers": [views.answer(each) for answers in self._answers.values() for each in answers],
        }
        try:
            self._path.write_bytes(report_page(data).html.encode())
        except OSError as error:
            raise CannotRunError(f"--report: cannot write {self._path}: {error.strerror}") from error


def _without_folder(path: str) -> str:
    """The report is made to be passed on. A file's name need not be UTF-8, as the report must."""
    return Path(path).name.encode(errors="replace").decode()

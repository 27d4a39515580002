"""For a spreadsheet: a folder of flat CSV tables."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from handlers.events.outputs import Caution, Output, Rejected, Xva, type_of
from streams.errors import CannotRunError
from streams.replay.driver import Outcome
from streams.replay.flat_tables import HEADERS, Row, rows_of
from streams.terminal.wording import printable

# A spreadsheet set to another separator starts a new cell after a semicolon too.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""")


class CsvReport:
    def __init__(self, folder: Path, types: frozenset[str], inputs: Sequence[str]) -> None:
        self._folder, self._types = folder, types
        self._writers: dict[str, Any] = {}
        ours = {(folder / f"{table}.csv").resolve() for table in HEADERS}
        for file in inputs:
            if Path(file).resolve() in ours:
                raise CannotRunError(f"--output would replace {file}, which is an input; name another folder")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Every table is replaced, and only once the run is over, so that none is stale or partial."""
        with ExitStack() as stack:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                drafts = Path(stack.enter_context(TemporaryDirectory(dir=self._folder, prefix=".")))
            except OSError as error:
                raise CannotRunError(f"--output: cannot write in {self._folder}: {error.strerror}") from error
            with ExitStack() as files:
                for table, header in HEADERS.items():
                    # Excel needs the byte order mark to read UTF-8.
                    file = (drafts / f"{table}.csv").open("w", encoding="utf-8-sig", errors="replace", newline="")
                    self._writers[table] = csv.writer(files.enter_context(file))
                    self._write(table, header)
                yield
            for table in HEADERS:
                (drafts / f"{table}.csv").replace(self._folder / f"{table}.csv")

    def event_read(self) -> None:
        """A file shows no progress."""

    def progress(self, verb: str, done: int, netting_sets: int) -> None:
        """A file shows no progress."""

    def notice(self, notice: Rejected | Caution, place: str) -> None:
        self._write("notices", (type_of(notice), place, notice.reason))

    def results(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            if isinstance(output, Xva) or type_of(output) in self._types:
                for table, row in rows_of(output):
                    self._write(table, row)

    def finish(self, outcome: Outcome) -> None:
        """The tables are in place by now."""

    def _write(self, table: str, row: Row) -> None:
        self._writers[table].writerow(
            _FORMULA.sub(r"\1'", printable(cell)) if isinstance(cell, str) else cell for cell in row
        )

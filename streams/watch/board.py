"""The latest that a service has published, and how to show it on one screen."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

from rich.console import Console, Group, RenderableType
from rich.text import Text

from handlers.events.outputs import Caution, Heartbeat, Rejected, RollUp, Xva, type_of
from streams.kafka.following import Published
from streams.kafka.liveness import Liveness
from streams.terminal.layout import Fitted, plain
from streams.terminal.tables import xva_table
from streams.terminal.wording import age, counted, pending_by_reason, some_of

_PROBLEM_LINES = 3
_TABLE_FRAME_LINES = 7  # Title, heading, rule, "more", "All", caption and the cursor's line.


class Board:
    def __init__(self, heading: Iterable[str]) -> None:
        self._heading = [plain(line, "dim" if number else "bold") for number, line in enumerate(heading)]
        self.results: dict[str, Xva] = {}
        self._published_at: dict[str, float] = {}
        self._every_set: set[str] = set()  # As the bank's roll-up names them.
        self._rejections = 0
        self._liveness = Liveness()
        self._notices: deque[tuple[Rejected | Caution, float]] = deque(maxlen=_PROBLEM_LINES)

    def update(self, published: Iterable[Published]) -> None:
        for output, timestamp in published:
            if isinstance(output, Xva):
                self.results[output.netting_set] = output
                self._published_at[output.netting_set] = timestamp
            elif isinstance(output, RollUp):
                self._every_set.update(output.netting_sets)
            elif isinstance(output, Heartbeat):
                self._liveness.hear(output)
            elif isinstance(output, Rejected | Caution):
                self._rejections += isinstance(output, Rejected)
                self._notices.append((output, timestamp))

    def status(self) -> str:
        results = self.results.values()
        counts = [
            counted(len(results), "netting set"),
            counted(sum(result.trades for result in results), "trade"),
            counted(max((result.market_seq for result in results), default=0), "market event"),
            f"{sum(result.pending_count for result in results):,} pending",
            f"{self._rejections:,} rejected",
        ]
        return ", ".join(counts)

    def render(self, console: Console, now: float) -> RenderableType:
        above: list[Text] = [*self._heading, Text()]
        results = [self.results[name] for name in sorted(self.results)]
        below = [Text(), Text(self.status()), *self._problems(results, now)]
        if not results:
            return Group(*above, Text("Waiting for the first result…"), *below[2:])
        used = sum(len(line.wrap(console, console.width)) for line in above + below)
        limit = max(1, console.height - used - _TABLE_FRAME_LINES) if console.is_terminal else None
        ages = "Age", {name: self._age(name, now) for name in self.results}
        return Group(*above, Fitted(partial(xva_table, results, last_column=ages, limit=limit)), *below)

    def _age(self, name: str, now: float) -> Text:
        return Text(age(now - self._published_at[name]), "dim")

    def _problems(self, results: list[Xva], now: float) -> Iterator[Text]:
        if results and (doubt := self._liveness.doubt(now)):
            yield Text(f"STALE: {doubt}.", "bold red")
        if unseen := sorted(self._every_set - self.results.keys()):
            yield plain(f"INCOMPLETE: no recent result for {some_of(unseen)}, which the sums leave out.", "bold red")
        for result in [each for each in results if each.fault][:_PROBLEM_LINES]:
            yield plain(f"{result.netting_set}: {result.fault}", "red")
        warned = [each for each in results if each.warnings]
        for result in warned[:1]:
            others = f" (and in {counted(len(warned) - 1, 'other set')})" if warned[1:] else ""
            yield plain(f"warning in {result.netting_set}{others}: {'; '.join(result.warnings)}", "yellow")
        pending = [(result.netting_set, *row) for result in results for row in pending_by_reason(result.pending)]
        for name, trades, reason in pending[:_PROBLEM_LINES]:
            yield plain(f"pending in {name}: {trades}: {reason}", "yellow")
        for notice, timestamp in self._notices:
            when = time.strftime("%H:%M:%S", time.localtime(timestamp))
            line = plain(
                f"{when} {type_of(notice)}: {notice.reason}", "red" if isinstance(notice, Rejected) else "yellow"
            )
            line.truncate(240, overflow="ellipsis")
            yield line

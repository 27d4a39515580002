"""The look that all tables share. Every cell is `Text`, which rich never reads as markup."""

from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from streams.terminal.wording import amount, printable, short_amount

AmountFormat = Callable[[float], str]


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def starred(name: str, *, complete: bool) -> Text:
    """For the row of a number that leaves something out."""
    return plain(name) if complete else plain(f"{name} *", "yellow")


def new_table(title: str, labels: Sequence[str], figures: Sequence[str] = ()) -> Table:
    """Left-aligned columns that may wrap, then right-aligned ones that never lose a digit."""
    table = Table(
        title=Text(printable(title), "bold", no_wrap=True, overflow="ignore"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        min_width=len(title),
    )
    for label in labels:
        table.add_column(label, overflow="fold")
    for figure in figures:
        table.add_column(figure, justify="right", no_wrap=True)
    return table


def text_table(title: str, labels: Sequence[str], rows: Iterable[Sequence[str]], limit: int, style: str) -> Table:
    table, rows = new_table(title, labels), list(rows)
    for *where, what in rows[:limit]:
        table.add_row(*map(plain, where), plain(what, style))
    if len(rows) > limit:
        table.caption = f"and {len(rows) - limit:,} more"
    return table


class Fitted:
    """A table with its amounts in full if the terminal is wide enough, and to three figures if not."""

    def __init__(self, build: Callable[[AmountFormat], Table]) -> None:
        self._build = build

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        full = self._build(amount)
        fits = console.measure(full, options=options.update_width(10_000)).maximum <= options.max_width
        yield full if fits else self._build(short_amount)

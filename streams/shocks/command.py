"""`xvastream shocks`: histories in, a shocks file out, and an account of it on standard error."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from model_state.conventions.indices import IndexTable
from streams.errors import CannotRunError
from streams.shocks.business_days import business_days
from streams.shocks.columns import choose_columns
from streams.shocks.history import read_histories
from streams.shocks.names import is_rate
from streams.shocks.par_yields import with_zero_rates
from streams.shocks.request import Hints, Request
from streams.shocks.scenarios import choose_moves, shocks_of
from streams.shocks.text import shocks_text
from streams.terminal.wording import counted, printable


def write_shocks(
    histories: Sequence[Path], hints: Hints, request: Request, indices: IndexTable, output: Path | None
) -> None:
    if output and output.exists() and any(output.samefile(history) for history in histories):
        raise CannotRunError(f"--output: {output} is one of the histories; choose another file")
    levels = with_zero_rates(read_histories(histories, hints, _say))
    levels = choose_columns(levels, request, indices.currencies, _say)
    levels, moves = choose_moves(levels, business_days(levels, indices), request, _say)
    rows = [(move.end, shocks_of(levels, move)) for move in moves]
    _say_largest(list(levels), rows)

    summary = f"{counted(len(moves), 'scenario')} of {counted(request.horizon, 'business day')}"
    content = shocks_text(f"Historical shocks: {summary}, each dated by its end.", ["date", *levels], rows).encode()
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        try:
            output.write_bytes(content)
        except OSError as error:
            raise CannotRunError(f"cannot write {output}: {error.strerror}") from error
    _say(f"Wrote {summary}{f' to {output}' if output else ''}.")


def _say(text: str) -> None:
    click.echo(printable(text), err=True)


def _say_largest(names: list[str], rows: Sequence[tuple[object, list[float]]]) -> None:
    """A slipped decimal point or a stock split shows here, before it sets the margin."""
    for rates, scale, unit in (True, 1e4, "bp"), (False, 100, "%"):
        columns = [at for at, name in enumerate(names) if is_rate(name) == rates]
        if found := [(shocks[at], names[at], end) for end, shocks in rows for at in columns]:
            shock, name, end = max(found, key=lambda each: abs(each[0]))
            _say(f"Largest {'rate' if rates else 'price'} move: {scale * shock:+.1f} {unit} in {name}, ending {end}.")

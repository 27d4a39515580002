"""The flags of `xvastream shocks`. The work is imported when it runs, so that `--help` is quick."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import click

from streams.shocks.names import tenor_named
from streams.shocks.request import USUAL_COUNT, USUAL_HORIZON, Hint, Hints, Period, Request

Command = TypeVar("Command", bound=Callable[..., object])

_EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a date, such as 2008-09-15") from None


def _date(_context: click.Context, _option: click.Parameter, value: str | None) -> date | None:
    return None if value is None else _iso_date(value)


def _periods(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> tuple[Period, ...]:
    periods = []
    for value in values:
        first, colon, last = value.partition(":")
        if not colon or _iso_date(first) > _iso_date(last):
            raise click.BadParameter(f"{value!r} is not FROM:TO, such as 2008-09-01:2009-08-31")
        periods.append(Period(_iso_date(first), _iso_date(last)))
    return tuple(periods)


def _listed(spell: Callable[[str], str | None], example: str) -> Callable[..., tuple[str, ...]]:
    def check(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...]:
        items = []
        for text in (text.strip() for value in values for text in value.split(",")):
            if (item := spell(text)) is None:
                raise click.BadParameter(f"{text!r} is not spelt like {example}")
            items.append(item)
        return tuple(dict.fromkeys(items))

    return check


def _pair_named(text: str) -> str | None:
    pair = text.upper().removeprefix("FX/").replace("/", "")
    return pair if re.fullmatch("[A-Z]{6}", pair) and pair[:3] != pair[3:] else None


def _hint(flag: str, choices: str, text: str) -> Callable[[Command], Command]:
    """`choices` are a|b, or CCY for a currency."""
    pattern, spell = ("[A-Z]{3}", str.upper) if choices == "CCY" else (choices, str.lower)

    def check(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> Hint:
        settled: dict[Path | None, str] = {}
        for value in values:
            file, _, choice = value.rpartition("=")
            if not re.fullmatch(pattern, choice := spell(choice)):
                raise click.BadParameter(f"{value!r} is not {choices} or FILE={choices}")
            if settled.setdefault(Path(file).resolve() if file else None, choice) != choice:
                raise click.BadParameter(f"it has two values; give each file its own, as FILE={choice}")
        return Hint(settled.get(None), {path: choice for path, choice in settled.items() if path})

    return click.option(flag, metavar=f"[FILE=]{choices}", multiple=True, callback=check, help=text)


@click.command()
@click.argument("histories", metavar="HISTORY...", nargs=-1, required=True, type=_EXISTING_FILE)
@click.option(
    "--output", "-o", type=click.Path(dir_okay=False, path_type=Path), help="Write here, not to standard output."
)
@click.option(
    "--horizon",
    metavar="DAYS",
    type=click.IntRange(min=1),
    default=USUAL_HORIZON,
    show_default=True,
    help="The length of a move, in business days.",
)
@click.option(
    "--count",
    metavar="N",
    type=click.IntRange(min=1),
    help=f"How many scenarios: the stress periods, then the latest moves. Without it, up to {USUAL_COUNT:,}.",
)
@click.option("--from", "first", metavar="DATE", callback=_date, help="Take every move that ends on or after DATE.")
@click.option("--to", "last", metavar="DATE", callback=_date, help="End the window on DATE.")
@click.option(
    "--stress", metavar="FROM:TO", multiple=True, callback=_periods, help="Include this period's moves; repeatable."
)
@click.option(
    "--tenors", metavar="TENOR,...", multiple=True, callback=_listed(tenor_named, "10Y"), help="Only these tenors."
)
@click.option(
    "--pairs",
    metavar="PAIR,...",
    multiple=True,
    callback=_listed(_pair_named, "EURUSD"),
    help="Only these FX pairs, inverted or crossed as needed. Without it, those of supported currencies.",
)
@click.option("--model", type=_EXISTING_FILE, help="A model file whose indices add to the supported currencies.")
@_hint("--currency", "CCY", "The currency of bare tenors, or the one that bare currencies are quoted against.")
@_hint("--rate-kind", "zero|par", "Whether bare tenors hold continuous zero rates or semi-annual par yields.")
@_hint("--rate-unit", "percent|decimal", "Whether 2.5 % is written 2.5 or 0.025.")
@_hint("--date-order", "dmy|mdy", "Whether 01/02/2024 has the day or the month first.")
@_hint("--decimal-mark", "point|comma", "Which mark in 1,234 or 1.234 is for decimals.")
def shocks(histories: tuple[Path, ...], model: Path | None, output: Path | None, **flags: Any) -> None:
    """Build a shocks file for initial margin from histories.

    Each HISTORY is a daily CSV file: the ECB's spot curve or FX reference rates, the US Treasury's par yields, or
    dates and levels under names like ZERO/EUR/10Y, FX/EURUSD and EQUITY/ACME. Standard error says what was used and
    what was left out. The last five options settle what a file leaves open; FILE= limits one to that file.
    """
    from streams.files.model import read_model
    from streams.shocks.command import write_shocks

    first, last = flags.pop("first"), flags.pop("last")
    if first and flags["count"]:
        raise click.UsageError("--from and --count both set where the window starts; give one of them")
    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}")
    hints = {name: flags.pop(name) for name, value in list(flags.items()) if isinstance(value, Hint)}
    if strays := {path for hint in hints.values() for path in hint.by_file} - {path.resolve() for path in histories}:
        raise click.UsageError(f"{min(strays)} is named in FILE=, but is not one of the histories")
    request = Request(window=Period(first or date.min, last or date.max), **flags)
    write_shocks(histories, Hints(**hints), request, read_model(model).settings.index_table, output)

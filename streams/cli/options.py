"""Arguments and options, with their checks."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

USUAL_TYPES = ("xva", "exposure", "sensitivities", "allocation", "calibration", "what_if_result", "rejected")
REPORT_TYPES = (*USUAL_TYPES, "explain", "hedges", "roll_up")

MODEL_HELP = "The model file (TOML). Without one, every setting has its default."
DEVICE: dict[str, Any] = {
    "type": click.Choice(("cpu", "cuda", "auto"), case_sensitive=False),
    "metavar": "[cpu|cuda|auto]",
    "default": "cpu",
    "help": "What to calculate on; auto takes a GPU if there is one that works.",
}
THREADS: dict[str, Any] = {
    "type": click.IntRange(1, 1_024),
    "metavar": "N",
    "help": "How many threads calculate. Without it, one for each core.",
}

Command = TypeVar("Command", bound=Callable[..., object])

_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):(?P<port>\d{1,5})", re.ASCII)


def brokers(_context: click.Context, _option: click.Parameter, value: str) -> str:
    servers = [server.strip() for server in value.split(",")]
    for server in servers:
        if not (match := _SERVER.fullmatch(server)) or not 0 < int(match["port"]) < 65_536:
            raise click.BadParameter(f"{server!r} is not HOST:PORT, such as localhost:9092")
    return ",".join(servers)


def host(_context: click.Context, _option: click.Parameter, value: str) -> str:
    if not re.fullmatch(r"[\w.-]+|[0-9A-Fa-f.]*(:[0-9A-Fa-f.]*){2,}", value, re.ASCII):
        raise click.BadParameter(f"{value!r} is not a host's name or address, such as 127.0.0.1 or 0.0.0.0")
    return value


def prefix(_context: click.Context, _option: click.Parameter, value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", value):
        raise click.BadParameter(f"{value!r} cannot start a topic's name; use letters, digits, '.', '_' and '-'")
    return value


def _report_types(_context: click.Context, _option: click.Parameter, value: str | None) -> frozenset[str]:
    types = USUAL_TYPES if value is None else [name.strip() for name in value.split(",")]
    for name in types:
        if name not in REPORT_TYPES:
            raise click.BadParameter(f"{name!r} is not a type of output; use {', '.join(REPORT_TYPES)}")
    return frozenset(types)


def dimensions(_context: click.Context, _option: click.Parameter, value: tuple[str, ...]) -> tuple[str, ...]:
    if not all(name.removeprefix("tag:") for name in value):
        raise click.BadParameter("the name is empty; use desk, counterparty, bank or a tag's name")
    return value


def seconds(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter(f"{value} is not a number of seconds, zero or more")
    return value


def _share(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not 0 <= value < 1:
        raise click.BadParameter(f"{value} is not a share, from 0 to under 1; 1 % is 0.01")
    return value


def _html_file(_context: click.Context, _option: click.Parameter, value: Path | None) -> Path | None:
    if value and value.suffix.lower() not in (".html", ".htm"):  # Or a forgotten name would cost the user a book.
        raise click.BadParameter(f"{str(value)!r} must end in .html")
    if value and not value.parent.is_dir():
        raise click.BadParameter(f"there is no folder {str(value.parent)!r}")
    return value


def limit(flag: str, default: float, of: str) -> Callable[[Command], Command]:
    text = f"The largest error allowed in {of}."
    return click.option(flag, metavar="SHARE", default=default, show_default=True, callback=_share, help=text)


files = click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, allow_dash=True)
)
model = click.option("--model", type=click.Path(exists=True, dir_okay=False, path_type=Path), help=MODEL_HELP)
report = click.option(
    "--report",
    metavar="FILE.html",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_html_file,
    help="Also write the dashboard's tables and charts as one file.",
)
only = click.option(
    "--only", metavar="TYPE,...", callback=_report_types, help=f"Report only these of: {', '.join(REPORT_TYPES)}."
)

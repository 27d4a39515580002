"""The flags that settle what a file leaves open. Each is a field of `FileOptions`."""

from typing import Any

import click

from streams.cli.options import Command

_BY_FILE = {
    "date_order": ("dmy|mdy", "How to read 03/04/2027, where no date in the table shows it."),
    "decimal_mark": ("point|comma", "How to read 1,250, where no number in the table shows it."),
    "rate_unit": ("decimal|percent", "The unit of a table's rates that have no % or bp."),
    "index": ("NAME", "The index of a table of fixings that names none."),
    "encoding": ("NAME", "The code page of text that is not Unicode, such as cp1250."),
}
_FLAGS: dict[str, dict[str, Any]] = {
    **{
        name: {"metavar": f"[FILE=]{value}", "multiple": True, "help": text} for name, (value, text) in _BY_FILE.items()
    },
    "ignore_column": {"metavar": "NAME", "multiple": True, "help": "Leave out this column of a table; repeatable."},
    "party": {"metavar": "NAME", "help": "Who we are in FpML: a partyId, a partyName or a party's id."},
    "near_dates": {"is_flag": True, "help": "Book an ORE or FpML trade whose dates are within 7 days of ours."},
}


def file_options(command: Command) -> Command:
    for name, details in reversed(_FLAGS.items()):
        command = click.option("--" + name.replace("_", "-"), **details)(command)
    return command


def take_file_flags(given: dict[str, Any]) -> dict[str, Any]:
    """Removes them from a command's other settings."""
    return {name: given.pop(name) for name in _FLAGS}

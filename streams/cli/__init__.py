"""The command line."""

from streams.cli.commands import xvastream
from streams.cli.exits import exit_with


def main() -> None:
    exit_with(lambda: xvastream.main(prog_name="xvastream", standalone_mode=False))

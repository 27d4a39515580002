"""The command line."""

import gc

from streams.cli.commands import xvastream
from streams.cli.exits import exit_with
from streams.process import collect_garbage_rarely


def main() -> None:
    collect_garbage_rarely()
    try:
        exit_with(lambda: xvastream.main(prog_name="xvastream", standalone_mode=False))
    finally:
        gc.freeze()  # Or Python spends half a second on collecting numba's objects as it exits.

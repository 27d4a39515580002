"""Timed runs of ORE, each checked for having done the work."""

import csv
import os
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from benchmarks.agreement import InvalidRunError
from benchmarks.ore.inputs import LOG, Inputs, write_inputs

_CHILD = Path(__file__).with_name("child.py")
_TIME_LIMIT_SECONDS = 600
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

Results = TypeVar("Results")


def installed_ore() -> str:
    try:
        return version("open-source-risk-engine")
    except PackageNotFoundError:
        raise InvalidRunError("ORE is not installed; `make bench` installs it") from None


def fastest_run(inputs: Inputs, read: Callable[[Path], Results], runs: int) -> tuple[float, Results]:
    """Its seconds, and what `read` finds in its folder."""
    return min((_run(inputs, read) for _ in range(runs)), key=lambda run: run[0])


def require_clean_log(folder: Path) -> None:
    # ORE logs a trade that it cannot build, drops it and carries on: faster, and wrong.
    if errors := (folder / LOG).read_text().strip():
        raise InvalidRunError(f"ORE logged errors, starting with: {errors.splitlines()[0]}")


def report_rows(report: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(report.read_text().removeprefix("#").splitlines()))


def _run(inputs: Inputs, read: Callable[[Path], Results]) -> tuple[float, Results]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, str(_CHILD), str(write_inputs(inputs, folder))]
        child = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | _ONE_THREAD, timeout=_TIME_LIMIT_SECONDS
        )
        if child.returncode:
            raise InvalidRunError(f"ORE stopped with status {child.returncode}: {child.stderr.strip()}")
        require_clean_log(folder)
        return float(child.stdout.split()[-1]), read(folder)

"""Timed runs of ORE, each checked for having done the work."""

import csv
import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.agreement import InvalidRunError, Profile
from benchmarks.ore.case import Case
from benchmarks.ore.inputs import LOG, write_inputs

_CHILD = Path(__file__).with_name("child.py")
_TIME_LIMIT_SECONDS = 600
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class OreRun:
    seconds: float
    profile: Profile
    sensitivities: int  # how many are not zero


def fastest_run(case: Case, runs: int) -> OreRun:
    return min((_run(case) for _ in range(runs)), key=lambda run: run.seconds)


def _run(case: Case) -> OreRun:
    with TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, str(_CHILD), str(write_inputs(case, folder))]
        child = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | _ONE_THREAD, timeout=_TIME_LIMIT_SECONDS
        )
        if child.returncode:
            raise InvalidRunError(f"ORE stopped with status {child.returncode}: {child.stderr.strip()}")
        return read_results(folder, seconds=float(child.stdout.split()[-1]))


def read_results(folder: Path, seconds: float) -> OreRun:
    # ORE logs a trade that it cannot build, drops it and carries on: faster, and wrong.
    if errors := (folder / LOG).read_text().strip():
        raise InvalidRunError(f"ORE logged errors, starting with: {errors.splitlines()[0]}")
    sensitivities = sum(float(row["Difference"]) != 0 for row in _rows(folder / "xvacg-cva-sensi-scenario.csv"))
    if not sensitivities:
        raise InvalidRunError("ORE gave no sensitivities")
    _today, *future = _rows(folder / "xvacg-exposure.csv")
    profile = Profile(
        dates=[date.fromisoformat(row["Date"]) for row in future],
        epe=[float(row["EPE"]) for row in future],
        ene=[-float(row["ENE"]) for row in future],  # ORE reports it as a positive amount
    )
    return OreRun(seconds, profile, sensitivities)


def _rows(report: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(report.read_text().removeprefix("#").splitlines()))

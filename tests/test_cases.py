"""The shared cases, whose expected values come from ORE, QuantLib and semi-analytic formulas."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.desk import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize(
    "case", ["one_swap", "rates_book", "fx_book", "trading_day", "options", "collateral", "margin"]
)
def test_the_case_holds(case):
    command = [sys.executable, SHARED / "tools/check_case.py", SHARED / "cases" / case]
    environment = os.environ | {"XVASTREAM": str(Path(sys.executable).with_name("xvastream"))}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert done.returncode == 0, done.stdout + done.stderr

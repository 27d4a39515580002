"""`xvastream verify`, from outside."""

import re

import pytest

from handlers.checks.verification import Limits
from tests.streams.events import lines, market, netting_set, swap, swaption, swaption_quotes
from tests.streams.harness import Terminal, events_in, in_process, started

BOOK = (market(), swaption_quotes(), netting_set("A"), netting_set("B"), swap("T1", "A"), swaption("[bold]O1", "B"))


@pytest.fixture
def verify(calibrated_model):
    return lambda events, *flags: in_process("verify", "-", "--model", calibrated_model, *flags, stdin=lines(*events))


def test_a_sound_book_passes_the_default_limits_with_the_numbers_that_run_gives(verify, calibrated_model):
    done = verify(BOOK)
    assert (done.returncode, done.stderr) == (0, b"")
    *verifications, calibration = events_in(done.stdout)
    assert [(each["netting_set"], each["failures"]) for each in verifications] == [("A", []), ("B", [])]
    assert calibration["type"] == "calibration"
    measures, sensitivity = verifications[1]["measures"], verifications[1]["sensitivities"][0]
    limits = Limits(adjustment=measures["cva"]["limit"], sensitivity=sensitivity["limit"], npv=measures["npv"]["limit"])
    assert limits == Limits()
    _, valued = events_in(
        in_process("run", "-", "--model", calibrated_model, "--only", "xva", stdin=lines(*BOOK)).stdout
    )
    assert measures["cva"]["engine"] == pytest.approx(valued["cva"], rel=1e-6)


def test_an_error_past_a_limit_is_named_and_exits_1(verify):
    done = verify(BOOK, "--netting-set", "B", "--no-bumps", "--adjustment-limit", 0, "--npv-limit", 0.25)
    verification, _ = events_in(done.stdout)
    assert (done.returncode, verification["netting_set"], verification["sensitivities"]) == (1, "B", [])
    *failures, summary = done.stderr.decode().splitlines()
    assert failures == [f"B: failed: {failure}" for failure in verification["failures"]] != []
    assert summary.startswith(
        "xvastream: Failed: 1 of 1 netting set did not pass. Limits: NPV 25 % and adjustments 0 %"
    )
    assert summary.endswith("Sensitivities were not checked.")


@pytest.mark.parametrize(
    ("fault", "flags", "status", "message"),
    [
        (b"oops", [], 1, b"<stdin>:7: rejected: "),
        (swap("EARLY", "UNKNOWN"), [], 1, b"UNKNOWN: pending: EARLY: "),
        (swap("EARLY", "UNKNOWN"), ["--netting-set", "A"], 0, b""),
    ],
    ids=["rejected", "pending", "pending in a set that was not asked for"],
)
def test_a_book_with_something_left_out_does_not_pass(verify, fault, flags, status, message):
    done = verify([*BOOK, fault], "--no-bumps", *flags)
    assert done.returncode == status
    assert message in done.stderr


@pytest.mark.parametrize(
    ("events", "flags", "message"),
    [
        (BOOK, ["--netting-set", "C"], b"'C' is not in the files, which hold A, B"),
        ([market()], [], b"nothing to verify"),
    ],
)
def test_verifying_nothing_is_not_a_pass(verify, events, flags, message):
    done = verify(events, *flags)
    assert (done.returncode, done.stdout) == (2, b"")
    assert message in done.stderr


def test_a_terminal_gets_tables_and_a_verdict_that_states_the_limits(calibrated_model, tmp_path):
    (tmp_path / "book.jsonl").write_bytes(lines(*BOOK))
    arguments = "verify", tmp_path / "book.jsonl", "--model", calibrated_model, "--sensitivity-limit", 0.03
    with Terminal(columns=160) as terminal, started(*arguments, **terminal.options) as process:
        assert terminal.wait_for_exit(process) == 0
        screen = terminal.text()
    assert len(re.findall(r"^CVA +-[\d,]+ +-[\d,]+ +-?0\.\d+ % +0\.5 %", screen, re.MULTILINE)) == 2
    for expected in "[bold]O1", "SWAPTION/EUR/", "Passed: 2 netting sets with 2 trades", "sensitivities 3 % against":
        assert expected in screen

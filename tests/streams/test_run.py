"""`xvastream run`, from outside."""

import codecs
import json
import subprocess

import pytest

from testbed.audit import RESULT_TYPES, final_state
from tests.streams.events import holiday_fixing, lines, market, netting_set, raw, swap, swaption_quotes, tick
from tests.streams.harness import PATIENCE, Terminal, events_in, in_process, started

BOOK = (market(), netting_set("A"), netting_set("B"), swap("T1", "A"), swap("T2", "B"))


@pytest.fixture
def run(model):
    return lambda events, *flags: in_process("run", "-", "--model", model, *flags, stdin=lines(*events))


def test_a_valued_book_gives_every_output_of_every_set_once_and_exits_0(run):
    done = run(BOOK)
    reported = [(event["netting_set"], event["type"]) for event in events_in(done.stdout)]
    assert sorted(reported) == sorted((name, kind) for name in "AB" for kind in RESULT_TYPES)
    assert (done.returncode, done.stderr) == (0, b"")


def test_files_are_read_in_order_whatever_their_line_ends_and_blank_lines(run, model, tmp_path):
    windows, unix = tmp_path / "windows.jsonl", tmp_path / "unix.jsonl"
    windows.write_bytes(codecs.BOM_UTF8 + lines(*BOOK, tick(0.0230)).replace(b"\n", b"\r\n\r\n"))
    unix.write_bytes(b"  \n" + raw(tick(0.0221)))
    done = in_process("run", windows, unix, "--model", model)
    assert (done.returncode, done.stdout) == (0, run([*BOOK, tick(0.0230), tick(0.0221)]).stdout)


def test_a_bad_line_is_rejected_by_file_and_line_and_the_run_goes_on(model, tmp_path):
    (tmp_path / "day.jsonl").write_bytes(lines(market(), b"", b"\xff{not json", *BOOK[1:], tick(2.5)))
    done = in_process("run", "day.jsonl", "--model", model, cwd=tmp_path)
    events = events_in(done.stdout)
    assert [event["type"] for event in events[:3]] == ["rejected", "rejected", "xva"]
    assert final_state(events)["A"]["xva"]["cva"] < 0
    first, second, summary = done.stderr.decode().splitlines()
    assert first.startswith("day.jsonl:3: rejected: ")
    assert second.startswith("day.jsonl:8: rejected: SWAP/EUR-ESTR/5Y")
    assert (summary, done.returncode) == ("xvastream: 2 rejections", 1)


def test_a_pending_trade_is_named_and_exits_1_even_when_its_result_is_not_asked_for(run):
    done = run([market(), swap("EARLY", "UNKNOWN")], "--only", "rejected")
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"UNKNOWN: pending: EARLY: " in done.stderr


def test_a_warning_goes_to_standard_error_and_is_no_failure(run):
    done = run([*BOOK, holiday_fixing()])
    assert done.returncode == 0
    assert done.stderr.startswith(b"<stdin>:6: warning: ")
    assert {event["type"] for event in events_in(done.stdout)} == set(RESULT_TYPES)


def test_the_calibration_is_reported_once_on_the_last_market(calibrated_model):
    events = lines(*BOOK, swaption_quotes(0.006), swaption_quotes(0.007))
    done = in_process("run", "-", "--model", calibrated_model, "--every", "--only", "calibration", stdin=events)
    (calibration,) = events_in(done.stdout)
    assert calibration["market_seq"] == 3
    assert calibration["quotes"]["SWAPTION/EUR/1Y/10Y"]["model"] == pytest.approx(0.007)


def test_every_reports_the_sets_that_each_event_changes_and_repeats_none_at_the_end(run):
    events = events_in(run([*BOOK, tick()], "--every", "--only", "xva").stdout)
    assert [(event["netting_set"], event["seq"], event["trades"]) for event in events] == [
        ("A", 1, 0),
        ("B", 1, 0),
        ("A", 2, 1),
        ("B", 2, 1),
        ("A", 3, 1),
        ("B", 3, 1),
    ]


def test_every_ends_in_the_state_that_a_plain_run_gives(run):
    stepwise, at_once = (final_state(events_in(run([*BOOK, tick()], *flags).stdout)) for flags in (["--every"], []))
    assert stepwise["A"]["allocation"][0]["cva"] == pytest.approx(at_once["A"]["allocation"][0]["cva"], rel=1e-6)


def test_every_answers_an_event_before_the_next_one_is_written(model):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with started("run", "-", "--model", model, "--every", "--only", "xva", **pipes) as process:
        process.stdin.write(lines(market(), netting_set("A")))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["netting_set"] == "A"


def test_a_reader_that_leaves_early_ends_the_run_quietly(model):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started("run", "-", "--model", model, **pipes) as process:
        process.stdout.close()
        process.stdin.write(lines(*BOOK))
        process.stdin.close()
        assert (process.wait(PATIENCE), process.stderr.read()) == (2, b"")


def test_a_terminal_gets_tables_in_which_users_text_is_only_text(run, model, tmp_path):
    events = [*BOOK, swap("[bold]T3\x1b]0;title\x07", "[/red]"), b"oops"]
    (tmp_path / "day.jsonl").write_bytes(lines(*events))
    with (
        Terminal() as terminal,
        started("run", "day.jsonl", "--model", model, cwd=tmp_path, **terminal.options) as process,
    ):
        assert terminal.wait_for_exit(process) == 1
        screen = terminal.text()
    total_cva = sum(event["cva"] for event in events_in(run(events, "--only", "xva").stdout))
    assert f"{total_cva:,.0f}" in next(line for line in screen.splitlines() if line.startswith("All "))
    for expected in "MC error", "Peak EPE", "CDS/ACME/10Y", "day.jsonl:7", "[/red]", r"[bold]T3\x1b]0;title\x07":
        assert expected in screen
    assert b"\x1b]0;" not in terminal.bytes

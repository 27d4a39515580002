"""What `xvastream run` gives a desk: what-ifs, roll-ups, the explain, hedges and second order."""

from io import StringIO

import pytest
from rich.console import Console

from handlers.events.outputs import decode_output
from streams.terminal.desk_tables import what_if_table
from streams.terminal.wording import amount
from tests.streams.events import MODEL, lines, market, netting_set, raw, swap, tick, what_if
from tests.streams.harness import RESULT_TYPES, Terminal, events_in, in_process, started

BOOK = (
    market(),
    netting_set("A"),
    netting_set("B"),
    swap("T1", "A", desk="rates", tags={"region": "emea"}),
    swap("T2", "B", 4e6, desk="[red]exotics"),
)


@pytest.fixture
def run(model):
    def run(events, *flags, model=model, status=0):
        done = in_process("run", "-", "--model", model, *flags, stdin=lines(*events))
        assert done.returncode == status, done.stderr
        return events_in(done.stdout)

    return run


def test_a_what_if_is_answered_on_the_book_and_market_at_its_place_and_changes_nothing(run):
    later = swap("T3", "A"), tick(0.024)
    answer, *rest = run([*BOOK, what_if("Q1", "A"), *later], "--only", "what_if_result,xva")
    then, _ = run(BOOK, "--only", "xva")
    assert answer["before"]["cva"] == pytest.approx(then["cva"], rel=1e-6)
    unasked = run([*BOOK, *later], "--only", "xva")
    assert [(each["seq"], each["trades"]) for each in rest] == [(1, 2), (1, 1)]
    assert [each["cva"] for each in rest] == pytest.approx([each["cva"] for each in unasked], rel=1e-6)


def test_a_what_if_ranks_the_sets_that_do_not_reject_it(run):
    events = [*BOOK, what_if("Q1", "A", "NOWHERE", "B", side="receive_fixed")]
    *answers, rejection = run(events, "--only", "what_if_result,rejected", status=1)
    assert [(each["rank"], each["of"]) for each in answers] == [(1, 2), (2, 2)]
    assert answers[0]["change"]["total"] > answers[1]["change"]["total"]
    assert "NOWHERE" in rejection["reason"]


def test_by_adds_the_roll_ups_that_it_names(run):
    a, b, *groups = run(BOOK, "--only", "xva", "--by", "region", "--by", "bank")
    assert [(each["by"], each["key"]) for each in groups] == [
        ("bank", None),
        ("tag:region", "emea"),
        ("tag:region", None),
    ]
    assert [each["cva"] for each in groups] == pytest.approx([a["cva"] + b["cva"], a["cva"], b["cva"]], rel=1e-6)
    assert {each["by"] for each in run(BOOK, "--only", "roll_up")} == {"bank", "counterparty", "desk", "tag:region"}
    assert [each["trades"] for each in run(BOOK, "--every", "--only", "roll_up", "--by", "bank")] == [0, 0, 1, 2]
    assert run(BOOK, "--by", "", status=2) == []


@pytest.mark.parametrize("kind", ["explain", "hedges"])
def test_the_explain_and_hedges_are_reported_when_asked_for(run, kind):
    assert {each["type"] for each in run(BOOK, f"--{kind}")} == {*RESULT_TYPES, kind}
    assert [each["type"] for each in run(BOOK, "--only", kind)] == [kind, kind]


def test_the_explain_is_the_one_that_calculating_after_every_event_gives(run):
    moved = swap("T1", "B", action="amend", version=2)
    day = [*BOOK, tick(0.0221), tick(0.0222, as_of="2026-12-21"), tick(0.0228), swap("T3", "A"), tick(0.0224), moved]
    stepwise = {each["netting_set"]: each for each in run(day, "--only", "explain", "--every")}
    for found in run(day, "--only", "explain"):
        expected = stepwise[found["netting_set"]]
        assert found["start"] == pytest.approx(expected["start"], rel=1e-6)
        for cause, amounts in expected["parts"].items():
            # The two take the same ticks in steps of different sizes.
            assert found["parts"][cause]["cva"] == pytest.approx(amounts["cva"], abs=1e-4 * abs(found["now"]["cva"]))


def test_an_old_version_that_names_another_set_changes_nothing_in_the_explain(run):
    amended, moved = swap("T1", "A", 2e7, action="amend", version=2), swap("T1", "B", action="amend", version=3)
    before, after = [*BOOK, amended, tick(0.0221)], [tick(0.0222), moved, tick(0.024)]
    plain, repeated = (run([*before, *each, *after], "--only", "explain") for each in ([], [swap("T1", "B")]))
    for found, expected in zip(repeated, plain, strict=True):
        assert found["parts"]["cancelled"] == pytest.approx(expected["parts"]["cancelled"], rel=1e-9)


def test_second_order_is_reported_without_allocations(run, tmp_path):
    (tmp_path / "second.toml").write_text('second_order = ["SWAP/EUR-ESTR"]' + MODEL)
    first, _ = run(BOOK, "--only", "sensitivities", model=tmp_path / "second.toml")
    assert first["second"]["cva"]["SWAP/EUR-ESTR"]["SWAP/EUR-ESTR"] != 0


def test_a_terminal_gets_a_table_for_each(run, model, tmp_path):
    events, flags = [*BOOK, tick(0.024), what_if("Q1", "A", "B")], ["--by", "desk", "--explain", "--hedges"]
    (tmp_path / "day.jsonl").write_bytes(lines(*events))
    with (
        Terminal() as terminal,
        started("run", tmp_path / "day.jsonl", "--model", model, *flags, **terminal.options) as process,
    ):
        assert terminal.wait_for_exit(process) == 0
        screen = terminal.text()
    *_, exotics, _ = run(events, *flags)
    assert f"{exotics['cva']:,.0f}" in next(line for line in screen.splitlines() if line.startswith("[red]exotics"))
    for title in "XVA by desk", "What-if Q1", "Explain of A", "Hedges of B":
        assert title in screen


def test_the_what_if_tables_say_what_each_answer_leaves_out(run, tmp_path):
    question, unvalued = what_if("Q1", "A", "B"), swap("T3", "B")
    question["add"][0]["product"]["end"] = "2045-12-22"  # Beyond the model's horizon.
    unvalued["product"]["index"] = "USD-SOFR"
    found = run([*BOOK, unvalued, question], "--only", "what_if_result", "--output", tmp_path, status=1)
    console = Console(width=200, record=True, file=StringIO())
    console.print(what_if_table([decode_output(raw(each)) for each in found], amount))
    shown = " ".join(console.export_text().split())
    for each in found:
        assert f"* {each['netting_set']}: {each['warnings'][0]}" in shown
        assert f"warning,what-if Q1 in {each['netting_set']}," in (tmp_path / "notices.csv").read_text("utf-8-sig")
    assert "* B: priced without 1 pending trade" in shown

"""The live table."""

from contextlib import closing
from datetime import UTC, datetime

import msgspec
import pytest
from rich.console import Console

from handlers.events.outputs import Heartbeat, Rejected, decode_output
from streams.kafka.embedded import embedded_cluster
from streams.kafka.following import Published
from streams.kafka.records import record_of
from streams.kafka.topics import Topics
from streams.terminal.wording import short_amount
from streams.watch import feed
from streams.watch.board import Board
from tests.streams.events import lines, market, name_on, netting_set, swap
from tests.streams.harness import in_process, wait_for


@pytest.fixture(scope="module")
def result(model):
    book = lines(market(), netting_set("A"), swap("T1", "A"))
    return decode_output(in_process("run", "-", "--model", model, "--only", "xva", stdin=book).stdout)


def screen(outputs, now=0.0, width=120, height=40):
    board = Board(["heading"])
    board.update(Published(output, 0.0) for output in outputs)
    console = Console(width=width, height=height, force_terminal=True, color_system=None)
    with console.capture() as capture:
        console.print(board.render(console, now))
    return capture.get()


def test_a_large_book_fits_a_small_terminal_and_still_adds_up(result):
    results = [msgspec.structs.replace(result, netting_set=f"SET-{n}", npv=1e9, cva=-1e6) for n in range(200)]
    shown = screen([*results, Rejected(reason="because", event="")], width=80, height=24).splitlines()
    assert len(shown) < 24
    assert next(line for line in shown if line.startswith("All")).split()[1:4] == ["200", "200B", "-200M"]
    assert shown[-1].endswith("rejected: because")


def test_a_quiet_market_is_told_from_a_service_that_is_dead_or_behind(result):
    def beat(partition, at, current_to):
        at, current_to = (each and datetime.fromtimestamp(each, UTC) for each in (at, current_to))
        market = {"market_seq": 1, "market_id": None, "market_time": None, "model": ""}
        return Heartbeat(partition=partition, partitions=2, time=at, current_to=current_to, **market)

    def shown(*beats):
        return screen([result, beat(0, 299, 298), *beats], now=300.0)

    assert "STALE" not in shown(beat(1, 299, 298))
    assert "STALE: no engine has been heard from on partition 1" in shown()
    assert "STALE: the engine of partition 1 has been silent for 100 s" in shown(beat(1, 200, 199))
    assert "STALE: partition 1 is still recovering" in shown(beat(1, 299, None))
    assert "STALE: partition 1 is 100 s behind" in shown(beat(1, 299, 200))


def test_a_set_whose_last_result_is_too_far_back_is_named_as_missing_from_the_sums(model, monkeypatch):
    quiet, busy = name_on(1, "QUIET"), name_on(1, "BUSY")
    book = lines(market(), netting_set(quiet), netting_set(busy), swap("T1", quiet), swap("T2", busy))
    done = in_process("run", "-", "--model", model, "--only", "xva,roll_up", stdin=book)
    of_busy, of_quiet, *roll_ups = map(decode_output, done.stdout.splitlines())
    monkeypatch.setattr(feed, "HISTORY", 1)
    with embedded_cluster() as cluster:
        cluster.prepare_service(topics := Topics("xva"))
        producer, seen = cluster.producer(), []
        for output in of_quiet, of_busy, *roll_ups:
            producer.produce(*record_of(output, topics))
        producer.flush()
        with closing(feed.follow(cluster, topics)) as outputs:
            wait_for(lambda: seen.extend(each.output for each in outputs.poll(0.1)) or len(seen) == 2, "both")
    assert f"INCOMPLETE: no recent result for {quiet}," in screen(seen)
    assert "INCOMPLETE" not in screen([*seen, of_quiet])


def test_warnings_are_shown_and_a_sum_that_hides_an_incomplete_set_is_marked(result):
    results = [msgspec.structs.replace(result, netting_set=f"SET-{n:02}", warnings=["so [b]far"]) for n in range(50)]
    shown = screen([*results, msgspec.structs.replace(result, netting_set="Z", complete=False)])
    assert "warning in SET-00 (and in 49 other sets): so [b]far" in shown
    assert (" more *" in shown, "All *" in shown) == (True, True)


def test_pending_trades_are_shown_with_their_reason(result):
    pending = {f"T{number}": "no [bold]curve" for number in range(5)}
    shown = screen([msgspec.structs.replace(result, complete=False, pending=pending)])
    assert "pending in A: T0, T1, T2 and 2 more: no [bold]curve" in shown


@pytest.mark.parametrize(
    ("value", "text"),
    [(-0.2, "0"), (999.4, "999"), (-1234.0, "-1.23k"), (99_960.0, "100k"), (999_600.0, "1.00M"), (4.56e10, "45.6B")],
)
def test_short_amounts_keep_three_figures(value, text):
    assert short_amount(value) == text

"""What the dashboard holds, and what it makes of it."""

import pickle
from contextlib import closing
from datetime import date

import pytest

from handlers.events.outputs import Rejected, RollUp, encode, type_of
from streams.dashboard import feed, views
from streams.dashboard.bank import MOST_NOTICES, Bank
from streams.dashboard.calculations import TRAILING_SECONDS, measures_of
from streams.dashboard.ladder import ladder
from streams.dashboard.notices import notice_of
from streams.dashboard.questions import Questions
from streams.dashboard.series import MOST_POINTS, Series
from streams.kafka.embedded import embedded_cluster
from streams.kafka.records import record_of
from streams.kafka.topics import Topics
from tests.dashboard.canned import MARKUP, fed, heartbeat, of, outputs
from tests.desk import Desk
from tests.streams.events import MODEL, market, netting_set, swap, tick
from tests.streams.harness import wait_for

TOTAL = -1


def test_totals_desks_and_allocations_agree():
    bank = fed(outputs())
    whole = next(each for each in outputs() if isinstance(each, RollUp) and each.by == "bank")
    assert views.overview(bank)["values"] == pytest.approx(measures_of(whole))
    assert views.overview(bank)["flaws"] == []
    assert {each["name"] for each in views.whole_bank(bank)["desks"]} == {"rates", "treasury", MARKUP}
    for name in ("A", MARKUP):
        shown = views.netting_set(bank, name)
        assert shown["allocation"]["all"]["values"] == pytest.approx(shown["values"], abs=0.011)
        assert shown["exposure"]["epe"][3] == round(of(name, "exposure")[0].epe[3])


def test_a_calculation_is_shown_only_once_all_of_it_has_come():
    bank = fed([*of("A", seq=1), *of("A", "xva", seq=2, total=-7.0), *of("A", "exposure", seq=2)], at=1)
    assert views.netting_set(bank, "A")["seq"] == 1
    assert views.overview(bank)["values"][TOTAL] == -7
    shown = views.netting_set(fed(of("A", "sensitivities", seq=2), bank), "A")
    assert (shown["seq"], shown["values"][TOTAL], shown["allocation"]["seq"]) == (2, -7, 1)


@pytest.mark.parametrize(("changes", "delay"), [({"fault": "no", "complete": False}, 0), ({}, TRAILING_SECONDS + 1)])
def test_an_older_calculation_does_not_hide_a_fault_or_stand_in_for_long(changes, delay):
    bank = fed(of("A", "xva", seq=2, **changes), fed(of("A", seq=1), at=1), at=1 + delay)
    shown = views.netting_set(bank, "A")
    assert (shown["seq"], shown["exposure"], shown["ladder"]) == (2, None, None)


def test_an_allocation_waits_for_every_part():
    first, last = of("A", "allocation", seq=2)
    bank = fed([*of("A", seq=1), last])
    assert views.netting_set(bank, "A")["allocation"]["seq"] == 1
    shown = views.netting_set(fed([first], bank), "A")["allocation"]
    assert (shown["seq"], [row["name"] for row in shown["trades"]]) == (2, ["A2", "A1"])


def test_the_trades_that_are_not_listed_are_summed(monkeypatch):
    monkeypatch.setattr(views, "MOST_TRADES", 1)
    shown = views.netting_set(fed(of("A", seq=77)), "A")["allocation"]
    (listed,) = shown["trades"]
    assert listed["values"][TOTAL] + shown["rest"]["values"][TOTAL] == pytest.approx(of("A", "xva")[0].total, abs=0.02)


def test_memory_stays_bounded_and_calculations_join_while_one_topic_is_far_behind():
    bank, sizes = Bank(), []
    for seq in range(100, 2_100):
        early = [*of("A", "xva", "exposure", seq=seq), of("A", "allocation", seq=seq)[0]]
        fed([*early, *of("A", "sensitivities", seq=seq - 50)], bank, at=1 + seq / 1000)
        if seq % 500 == 0:
            sizes.append(len(pickle.dumps(bank.sets["A"])))
    assert max(sizes) < 1.5 * sizes[0]
    assert views.netting_set(bank, "A")["seq"] > 1_900


def test_reading_back_never_replaces_newer_results_but_a_fresh_start_does():
    bank = fed(of("A", seq=3), fed(of("A", seq=9)), read_back=True)
    assert [views.netting_set(bank, "A")["seq"], bank.sets["A"].allocation.seq, bank.sets["A"].explain.seq] == [9] * 3
    assert views.netting_set(fed(of("A", seq=1), bank), "A")["seq"] == 1


@pytest.mark.parametrize(
    ("changes", "flaw"),
    [
        ({"fault": "no", "complete": False, "pending_count": 1}, "a fault in 1 set (B)"),
        ({"complete": False, "pending_count": 1}, "pending trades are left out of 1 set (B)"),
        ({"complete": False}, "MVA lags a booking in 1 set (B)"),
        ({"as_of": date(2026, 12, 17)}, "the sets are on different valuation dates"),
        ({"model": "other"}, "the sets are on different models"),
    ],
)
def test_the_totals_say_what_is_wrong_with_them(changes, flaw):
    assert views.overview(fed(of("B", "xva", **changes), fed(outputs())))["flaws"] == [flaw]


def total_changes(bank):
    overview = views.overview(bank)
    return [each["changes"] and each["changes"][TOTAL] for each in (*overview["sets"], overview)]


def test_the_days_change_is_from_the_last_result_of_the_day_before():
    desk = Desk(MODEL, market(), netting_set("A"), swap("A1", "A"))

    def publish(*events, allocate):
        found = desk.accept(*events).book.calculate(desk.book.stale() or desk.book.names(), allocate=allocate)
        fed((each for each in found if type_of(each) != "hedges"), bank)
        return [each.xva.total for each in bank.results()]

    bank = Bank()
    publish(allocate=True)
    (close,) = publish(tick(0.025), allocate=False)
    assert total_changes(bank) == [None, None]  # A first day.
    for day in ("2026-12-19", "2026-12-20"):
        publish({"type": "market", "as_of": day, "quotes": {}}, allocate=False)
        assert set(total_changes(bank)) == {None}  # The explain is yesterday's.
        publish(netting_set("B"), allocate=True)
        publish(allocate=True)
        now = publish(tick(0.026 + int(day[-1]) / 1e4), allocate=False)[0]
        assert total_changes(bank) == pytest.approx([now - close, 0, now - close], abs=0.01)
        close = now
    _, new = publish(swap("B1", "B"), allocate=False)
    assert total_changes(bank)[1] == pytest.approx(new, abs=0.01)


def test_the_banks_change_is_unknown_while_a_set_is_unread():
    bank = fed(of("A", "xva", total=-5.0) + of("A", "explain", start={"total": -2.0}))
    assert total_changes(bank) == [-3, -3]
    assert total_changes(fed((each for each in outputs() if isinstance(each, RollUp)), bank)) == [-3, None]


def test_a_set_or_desk_that_the_roll_up_names_is_missed():
    bank = fed(
        each for each in outputs() if getattr(each, "netting_set", getattr(each, "key", "")) not in ("B", "rates")
    )
    assert views.overview(bank)["flaws"] == ["no result has been read for 1 set (B)"]
    assert views.whole_bank(bank)["desks"] == []


def test_the_roll_ups_say_how_many_sets_they_leave_out():
    bank = fed(of("A", "xva", netting_set="NEW"), fed(outputs()))
    assert views.whole_bank(bank)["roll_up"]["left_out"] == 1


def test_the_ladder_is_in_tenor_order_and_per_stated_move():
    first = {"SWAP/X/10Y": 3e4, "SWAP/X/18M": 2e4, "SWAP/X/2W": 1e4, "EQVOL/S/1Y": 500.0, "EQUITY/S": 7.0}
    swaps, share, volatility = ladder({"total": first})
    assert [(each["name"], each["values"][TOTAL]) for each in swaps["rungs"]] == [("2W", 1), ("18M", 2), ("10Y", 3)]
    found = [(each["move"], each["values"][TOTAL]) for each in (swaps, share, volatility)]
    assert found == [("1 bp", 6), ("1.00", 7), ("1 vol pt", 5)]


def test_a_banks_many_credit_curves_come_after_its_other_risks():
    def kinds(names):
        first = {f"CDS/{name}/5Y": 1.0 for name in range(names)} | {"FX/EURUSD": 1.0}
        return [each["name"].split("/")[0] for each in ladder({"total": first})]

    assert (kinds(2)[-1], kinds(200)[0]) == ("FX", "FX")


def test_a_series_spans_the_day_in_few_points_and_starts_again_on_the_next():
    series, today = Series(), date(2026, 12, 18)
    for second in [*range(5_000, 10_000), *range(5_000)]:
        series.add(today, second, True, [second])
    points = series.points()
    assert MOST_POINTS / 2 <= len(points) <= MOST_POINTS
    assert (points[0][0] < 50, points[-1]) == (True, [9_999, 1, 9_999])
    series.add(date(2026, 12, 21), 10_000, False, [1])
    series.add(today, 10_005, True, [2])
    assert series.points() == [[10_000, 0, 1]]


@pytest.mark.parametrize("event", ["not JSON", [1], None, {"id": 5, "netting_set": "é" * 9_000}])
def test_anything_can_be_rejected_and_little_of_it_is_kept(event):
    bank = Bank()
    for second in range(MOST_NOTICES + 1):
        bank.note(notice_of(encode(Rejected(reason="why", event=event)), second))
    assert (len(bank.notices), bank.notices[0].at, bank.rejections) == (MOST_NOTICES, MOST_NOTICES, MOST_NOTICES + 1)
    assert len(encode(bank.notices[0])) < 2_000


def test_a_set_lists_the_rejections_that_name_it_or_no_set():
    bank = fed(outputs())
    events = {
        "own": {"netting_set": "A"},
        "other": {"netting_set": "B"},
        "row": "T9,A,swap",
        "ask": {"type": "what_if"},
    }
    for second, (reason, event) in enumerate(events.items()):
        bank.note(notice_of(encode(Rejected(reason=reason, event=event)), second))
    assert [each.reason for each in views.netting_set(bank, "A")["notices"]] == ["row", "own"]


def test_a_late_start_finds_quiet_sets_however_far_back_and_then_follows(monkeypatch):
    monkeypatch.setattr(feed, "STRETCHES", dict.fromkeys(feed.STRETCHES, 8))
    topics, bank = Topics("xva"), Bank()
    with embedded_cluster() as cluster:
        cluster.prepare_service(topics)
        producer = cluster.producer()

        def publish(published):
            for record in (record_of(each, topics) for each in published):
                producer.produce(record.topic, record.value, record.key, record.partition)
            assert producer.flush(60) == 0

        busy = [f"BUSY-{number}" for number in range(12)]  # Enough to bury the others on every partition.
        publish(outputs())
        publish(each for seq in range(2, 12) for name in busy for each in of("B", netting_set=name, seq=seq))
        with closing(feed.Feed(cluster, topics, bank, Questions(print))) as reader:

            def until(condition, what):
                wait_for(lambda: reader.step() or condition(), what)

            until(lambda: reader.knows_the_sets, "the first stretches")
            assert "no result has been read for 3 sets" in views.overview(bank)["flaws"][0]
            until(lambda: not any(map(bank.lacking, feed.SET_TYPES)), "every set's outputs")
            assert {each.xva.netting_set for each in bank.results()} == {"A", "B", MARKUP, *busy}
            assert views.netting_set(bank, "A")["allocation"]["all"]["trades"] == 2

            producer.produce(topics.of_output("xva"), b"not an output", b"A")
            publish([*of("A", seq=50), heartbeat()])
            until(lambda: views.netting_set(bank, "A")["seq"] == 50 and not bank.doubt(0), "the new result")

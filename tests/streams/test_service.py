"""Gateway and engine as real processes, on the embedded broker. Tests of one service use sets of their own."""

import json
import os
import signal
import subprocess
from contextlib import closing

import pytest
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from streams.engine.checkpoints import BookCheckpoint, dump
from streams.kafka.cluster import Cluster
from streams.kafka.embedded import embedded_cluster
from streams.kafka.reading import next_message, offset_range
from streams.kafka.topics import Topics
from streams.shocks.generated import generated_shocks
from tests.streams.events import (
    PARTITIONS,
    holiday_fixing,
    lines,
    market,
    name_on,
    netting_set,
    raw,
    swap,
    swaption_quotes,
    tick,
    what_if,
)
from tests.streams.harness import (
    PATIENCE,
    Deployment,
    Terminal,
    children_of,
    events_in,
    in_process,
    is_running,
    started,
    wait_for,
    xvastream,
)


@pytest.fixture(scope="module")
def cluster():
    with embedded_cluster() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    return tmp_path_factory.mktemp("working-directory")


@pytest.fixture(scope="module")
def service(cluster, calibrated_model, directory):
    with Deployment(cluster, calibrated_model) as deployment, deployment.serving(cwd=directory):
        deployment.send(market(), swaption_quotes())
        yield deployment


def test_bad_input_is_rejected_once_and_the_stream_goes_on(service):
    nowhere = what_if("Q1", "NOWHERE")
    misspelt = swap("B0", "BAD") | {"dsek": "rates"}
    other_terms = swap("B1", "BAD", notional=2e7)
    earlier = len(service.events("rejected"))
    service.send(b"\xff{oops", nowhere, misspelt, tick(2.5), netting_set("BAD"), swap("B1", "BAD"), other_terms)
    service.send(holiday_fixing(), swap("B2", "BAD"))
    service.wait_for_allocation("BAD", trades=2)
    wait_for(lambda: len(service.events("rejected")) >= earlier + 5 and service.events("warning"), "the notices")
    rejected = [event["event"] for event in service.events("rejected")[earlier:]]
    assert [rejected.count(event) for event in (nowhere, misspelt, tick(2.5), other_terms)] == [1, 1, 1, 1]
    assert len(rejected) == 5
    assert [event["event"] for event in service.events("warning")] == [holiday_fixing()]


def test_a_trade_ahead_of_its_netting_set_is_pending_and_then_valued(service):
    service.send(swap("P1", "LATE"))
    assert list(service.wait_for_xva("LATE", complete=False)["pending"]) == ["P1"]
    service.send(netting_set("LATE"))
    assert service.wait_for_xva("LATE", complete=True, trades=1)["cva"] < 0


def test_a_trade_that_moves_to_another_partition_ends_in_one_set(service):
    old, new = name_on(1, "FROM"), name_on(2, "TO")
    service.send(netting_set(old), netting_set(new), swap("M1", old))
    service.wait_for_xva(old, trades=1)
    service.send(swap("M1", new, action="amend", version=2), swap("M1", old))  # And version 1 comes again.
    assert [row["id"] for row in service.wait_for_allocation(new, trades=1)["allocation"]] == ["M1"]
    assert service.wait_for_allocation(old, trades=0, bookings=3)["allocation"] == []


def test_outputs_are_keyed_by_set_on_the_partition_that_owns_it(service):
    names = {name_on(partition, "KEY"): partition for partition in range(PARTITIONS)}
    service.send(*map(netting_set, names))
    for name in names:
        service.wait_for_allocation(name)
        wait_for(lambda name=name: service.events("explain", name) and service.events("hedges", name), "the rest")
    places = {(each.key().decode(), each.partition()) for each in service.messages if b"KEY" in (each.key() or b"")}
    assert places == set(names.items())


def test_ticks_are_conflated_and_all_counted_while_every_booking_is_kept(service):
    service.send(netting_set("BUSY"), swap("C0", "BUSY"), tick(0.0225, id="before"))
    before = service.wait_for_xva("BUSY", trades=1, market_id="before")
    ticks = [tick(0.0226 + step * 1e-7, id=f"tick-{step}") for step in range(1, 1001)]
    service.send(*ticks, *(swap(f"C{number}", "BUSY") for number in range(1, 51)))
    after = service.wait_for_xva("BUSY", trades=51, market_id="tick-1000")
    assert (after["market_seq"] - before["market_seq"], after["bookings"] - before["bookings"]) == (1000, 50)
    assert after["seq"] - before["seq"] < 1000
    sequence = [event["seq"] for event in service.events("xva", "BUSY")]
    assert sequence == list(range(1, len(sequence) + 1))


def test_the_calibration_follows_the_market_on_its_own_topic(service):
    service.send(swaption_quotes(0.0068))

    def fitted():
        return [event["quotes"].get("SWAPTION/EUR/1Y/10Y", {}).get("model") for event in service.events("calibration")]

    wait_for(lambda: pytest.approx(0.0068) in fitted(), "the calibration")
    sequence = [event["market_seq"] for event in service.events("calibration")]
    assert sequence == sorted(set(sequence))
    places = {(each.topic(), each.partition()) for each in service.messages if b'"calibration"' in each.value()}
    assert places == {("xva.calibration", 0)}


def test_what_a_restarted_gateway_forwards_again_is_not_counted_again(service, cluster):
    service.send(netting_set("AGAIN"), swap("G1", "AGAIN"), tick(0.0227, id="once"))
    before = service.wait_for_xva("AGAIN", trades=1, market_id="once")
    consumer, producer = cluster.consumer(), cluster.producer()
    consumer.assign([TopicPartition(service.topics.market_log, 0, OFFSET_BEGINNING)])
    while (first := next_message(consumer)).key():  # Past the engine's claim of its model.
        pass
    consumer.close()
    producer.produce(first.topic(), first.value(), partition=0, headers=first.headers())
    producer.flush()
    service.send(tick(0.0228, id="next"))
    assert service.wait_for_xva("AGAIN", market_id="next")["market_seq"] == before["market_seq"] + 1


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_any_producer_may_choose_its_own_key_and_compression(service, cluster, codec):
    producer = cluster.producer({"compression.type": codec, "linger.ms": 100})
    for event in netting_set(codec), *(swap(f"{codec}-{number}", codec) for number in range(8)):
        producer.produce("xva.trades", raw(event), key=f"{codec}-key")
    producer.flush()
    service.wait_for_xva(codec, trades=8)


def test_watch_prints_json_to_a_pipe_and_a_table_to_a_terminal(service):
    service.send(netting_set("A-WATCHED"), swap("W1", "A-WATCHED"))
    service.wait_for_xva("A-WATCHED", trades=1)
    with started("watch", *service.address, stdout=subprocess.PIPE) as watch:
        assert any(json.loads(line).get("netting_set") == "A-WATCHED" for line in watch.stdout)
    with Terminal() as terminal, started("watch", *service.address, **terminal.options) as watch:
        wait_for(lambda: "A-WATCHED" in terminal.text(), "the table")
        watch.send_signal(signal.SIGINT)
        assert terminal.wait_for_exit(watch) == 0
        assert "Netting set" in terminal.text()


def test_a_large_allocation_comes_in_parts_that_fit_the_broker_and_add_up(service):
    service.send(netting_set("LARGE"), *(swap(f"L{number}", "LARGE", 1e6 + number) for number in range(600)))
    found = service.wait_for_allocation("LARGE", trades=600)
    assert service.events("allocation", "LARGE")[-1]["parts"] > 1
    assert max(len(message.value()) for message in service.messages) < 1_000_000
    assert len({row["id"] for row in found["allocation"]}) == 600
    assert sum(row["cva"] for row in found["allocation"]) == pytest.approx(found["xva"]["cva"], rel=1e-9)


def test_the_gateway_commits_its_offsets_so_that_lag_can_be_watched(service, cluster):
    service.send(swap("LAGGING", "LAG"))
    service.wait_for_xva("LAG", pending_count=1)
    with closing(cluster.consumer({"group.id": "xva.gateway"})) as monitor:
        place = TopicPartition("xva.trades", 0)
        wait_for(lambda: monitor.committed([place])[0].offset == offset_range(monitor, place)[1], "no lag")


def test_the_service_writes_no_files(service, directory):
    service.send(netting_set("TIDY"))
    service.wait_for_xva("TIDY")
    assert list(directory.iterdir()) == []


def test_send_names_the_line_that_is_too_large_after_delivering_those_before_it(cluster):
    events = lines(netting_set("A"), netting_set("B" * 2_000_000), netting_set("C"))
    done = xvastream("send", "-", "--broker", cluster.address, "--prefix", "unserved", stdin=events)
    assert done.returncode == 2
    assert b"cannot send <stdin>:2" in done.stderr
    assert b"delivered so far: 1\n" in done.stderr


def test_two_engines_give_the_roll_ups_and_ranked_what_ifs_that_run_gives(kafka, model):
    cluster = Cluster.connect(kafka.address)  # The embedded broker takes seconds over each rebalance.
    names = [name_on(partition) for partition in range(PARTITIONS)]
    trades = [
        swap(f"T{number}", names[number % 4], 5e5 * number, desk=f"desk-{number % 3}", tags={"odd": f"{number % 2}"})
        for number in range(1, 9)
    ]
    book = [market(), *map(netting_set, names), *trades]
    questions = [what_if("ALL", *names, "NOWHERE", side="receive_fixed"), what_if("ONE", names[3])]
    cancel = {"type": "trade", "action": "cancel", "id": "T8", "version": 2, "netting_set": names[0]}

    def run(kind, *events):
        return events_in(in_process("run", "-", "--model", model, "--only", kind, stdin=lines(*events)).stdout)

    def wait_for_roll_ups(*events):
        def figures(roll_ups):
            return {(each["by"], each["key"]): [each["trades"], each["cva"]] for each in roll_ups}

        expected = {group: pytest.approx(each, rel=1e-6) for group, each in figures(run("roll_up", *events)).items()}
        wait_for(lambda: {k: v for k, v in figures(service.events("roll_up")).items() if v[0]} == expected, "roll-ups")

    with Deployment(cluster, model, "desk") as service, service.serving("--role", "gateway"):
        with (
            service.serving("--role", "engine", stderr=subprocess.PIPE) as first,
            service.serving("--role", "engine", stderr=subprocess.PIPE) as second,
        ):
            for engine in first, second:  # Each has half of the partitions.
                assert any(b"event=ready" in line and line.count(b", ") == 1 for line in engine.stderr)
            service.send(*book)
            wait_for_roll_ups(*book)
            service.send(*questions)
            found = service.wait_for_answers("ALL", 4) + service.wait_for_answers("ONE", 1)
            expected = run("what_if_result", *book, *questions)
            for answer, wanted in zip(found, expected, strict=True):
                assert [answer[key] for key in ("netting_set", "rank", "of")] == [
                    wanted[key] for key in ("netting_set", "rank", "of")
                ]
                assert answer["change"] == pytest.approx(wanted["change"], rel=1e-5)
            assert {each.key() for each in service.messages if each.topic().endswith("if-results")} == {b"ALL", b"ONE"}
            assert [each["event"] for each in wait_for(lambda: service.events("rejected"), "it")] == questions[:1]
        with service.serving("--role", "engine"):
            service.send(cancel)
            wait_for_roll_ups(*book, cancel)
            assert len(service.events("what_if_result")) == 5
            sequence = [each["seq"] for each in service.events("roll_up") if each["by"] == "bank"]
            assert sequence == sorted(set(sequence))


@pytest.mark.parametrize(
    ("prefix", "key", "value", "message"),
    [
        ("future", "book/trade/T1", b'{"format":99}', b"format 99"),
        ("expired", "checkpoint", dump(BookCheckpoint(partitions=PARTITIONS, offset=7)), b"no longer holds records"),
    ],
    ids=["unknown format", "bookings gone"],
)
def test_an_engine_that_cannot_resume_says_why_and_exits_2(cluster, prefix, key, value, message):
    producer = cluster.producer()
    producer.produce(Topics(prefix).book_state, value, key, partition=0)
    producer.flush()
    done = xvastream("serve", "--role", "engine", "--broker", cluster.address, "--prefix", prefix)
    assert done.returncode == 2
    assert message in done.stderr
    assert b"Traceback" not in done.stderr


def both_children(process):
    return wait_for(lambda: (children := children_of(process)).keys() == {"gateway", "engine"} and children, "children")


def test_children_do_not_outlive_a_parent_that_is_killed(cluster):
    with started("serve", "--broker", cluster.address, "--prefix", "orphans", stderr=subprocess.PIPE) as parent:
        children = both_children(parent)
        assert any(b"event=ready" in line for line in parent.stderr)
        parent.kill()
        wait_for(lambda: not any(map(is_running, children.values())), "the children to stop")


def test_the_service_stops_and_says_so_when_half_of_it_dies(cluster):
    with started("serve", "--broker", cluster.address, "--prefix", "halved", stderr=subprocess.PIPE) as parent:
        children = both_children(parent)
        os.kill(children["engine"], signal.SIGKILL)
        assert parent.wait(PATIENCE) == 2
        assert b"xvastream: the engine was killed by signal 9" in parent.stderr.read()
        assert not is_running(children["gateway"])


def test_the_service_catches_up_with_the_mva_that_run_gives(cluster, model, tmp_path, directory):
    (tmp_path / "shocks.csv").write_text(generated_shocks(["EUR"], [], [], count=400))
    (cleared := tmp_path / "model.toml").write_text(f'shocks = "shocks.csv"\n{model.read_text()}')
    terms = {"csa": {"threshold_receive": 1e5}, "initial_margin": {}}
    events = [market(), netting_set("CCP") | terms, swap("M1", "CCP"), tick(), swap("M2", "CCP", notional=3e7)]
    replayed = events_in(xvastream("run", "-", "--model", cleared, "--only", "xva", stdin=lines(*events)).stdout)[-1]
    assert replayed["mva"] < 0
    with Deployment(cluster, cleared, prefix="cleared") as deployment, deployment.serving(cwd=directory):
        deployment.send(*events)

        def caught_up():
            found = deployment.events("xva", "CCP")[-1:]
            return [each for each in found if each["margin"] == pytest.approx(replayed["margin"], rel=1e-5)]

        (served,) = wait_for(caught_up, "the MVA")
    assert served["complete"]
    assert [served[each] for each in ("mva", "cva")] == pytest.approx([replayed["mva"], replayed["cva"]], rel=1e-4)

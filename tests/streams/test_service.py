"""Gateway and engine as real processes, on the embedded broker. The tests share them, and use sets of their own."""

import json
import signal
import subprocess
from contextlib import closing

import pytest
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from streams.kafka.reading import next_message, offset_range
from tests.streams.events import (
    PARTITIONS,
    holiday_fixing,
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
    Deployment,
    Terminal,
    started,
    wait_for,
)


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

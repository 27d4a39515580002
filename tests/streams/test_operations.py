"""The service on Apache Kafka: probes and heartbeats, two engines, a change of model, and a start from state alone."""

import re
import subprocess
import time
from base64 import b64decode
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection
from itertools import pairwise, repeat, takewhile

import pytest
from confluent_kafka import OFFSET_END, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource
from prometheus_client.parser import text_string_to_metric_families

from streams.engine.membership import Membership
from streams.engine.trimming import trim
from streams.kafka.cluster import Cluster
from streams.kafka.reading import next_message, offset_range
from streams.kafka.topics import Topics
from testbed import audit
from tests.streams.events import MODEL, PARTITIONS, lines, market, name_on, netting_set, raw, swap, tick, what_if
from tests.streams.harness import PATIENCE, Deployment, events_in, in_process, wait_for, xvastream

NAMES = [name_on(partition) for partition in range(PARTITIONS)]
BOOK = [market(), *map(netting_set, NAMES), *(swap(f"T{number}", NAMES[number % 4]) for number in range(8))]


@pytest.fixture(scope="module")
def cluster(kafka):
    return Cluster.connect(kafka.address)


def get(port, path):
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def metric(port, name, **labels):
    samples = (each for family in text_string_to_metric_families(get(port, "/metrics")[1]) for each in family.samples)
    (value,) = [each.value for each in samples if each.name == name and each.labels.items() >= labels.items()] or [None]
    return value


def port_in(log):
    return int(wait_for(lambda: re.search(r"url=http://127\.0\.0\.1:(\d+)", log.read_text()), "a port")[1])


def wait_until_current(service):
    moment = time.time()

    def current():
        beats = [each for each in service.events("heartbeat") if each["current_to"]]
        return {each["partition"] for each in beats if seconds(each["current_to"]) >= moment} == set(range(PARTITIONS))

    wait_for(current, "every partition to be current")


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_probes_metrics_rejections_and_heartbeats_tell_how_the_service_is(cluster, model, tmp_path):
    log = tmp_path / "log"
    with Deployment(cluster, model, "probed") as service, log.open("wb") as errors:
        service.send(*BOOK, swap("WAITING", "UNDEFINED"))
        with service.serving("--http-port", 0, stderr=errors) as process:
            port = port_in(log)
            assert get(port, "/readyz")[0] == 503
            wait_for(lambda: get(port, "/readyz") == (200, "ok\n"), "readiness")
            assert (get(port, "/healthz")[0], get(port, "/")[0]) == (200, 404)

            # In a transaction, whose marker the gateway never commits; and one more that is aborted.
            inputs = {"probed.trades": [b"\xff{", raw(swap("T1", NAMES[0]))], "probed.market": [raw(tick(2.5))]}
            inputs["probed.what-if"] = [b"\0\0\0\0\1" + raw(what_if("Q", "NOWHERE"))]
            producer = cluster.producer({"transactional.id": "probed-user"})
            producer.init_transactions()
            producer.begin_transaction()
            for topic, values in inputs.items():
                for value in values:
                    producer.produce(topic, value)
            producer.commit_transaction()
            producer.begin_transaction()
            producer.produce("probed.trades", raw(netting_set("ABORTED")))
            producer.flush()
            producer.abort_transaction()
            service.send({"type": "market", "quotes": {name: 0.06 for name in market()["quotes"] if "SWAP" in name}})
            wait_until_current(service)

            assert service.events(netting_set="ABORTED") == []
            rejected = wait_for(lambda: len(found := service.events("rejected")) == 4 and found, "the rejections")
            assert {b64decode(each["raw"]) for each in rejected} == {each for of in inputs.values() for each in of}
            with closing(cluster.consumer()) as consumer:
                for each in rejected:
                    consumer.assign([TopicPartition(**each["source"])])
                    assert next_message(consumer).value() == b64decode(each["raw"])

            assert [metric(port, "xvastream_rejected_total", role=each) for each in ("gateway", "engine")] == [1, 3]
            gauges = "pending_trades", "faulty_netting_sets", "partitions", "restores_total"
            assert [metric(port, f"xvastream_{each}") for each in gauges] == [1, 0, 4, 4]
            assert metric(port, "xvastream_refits_total") >= 1
            assert metric(port, "xvastream_latency_seconds_count", input="what_if") == 1
            assert metric(port, "xvastream_latency_seconds_count", input="tick") >= 1
            assert 0 < metric(port, "xvastream_market_age_seconds") < PATIENCE
            assert metric(port, "process_resident_memory_bytes", role="engine") > 1e7
            wait_for(lambda: metric(port, "xvastream_lag_records", role="engine", topic="probed.trades") == 0, "0")
        assert process.returncode == 0

        with log.open("wb") as errors, service.serving("--role", "engine", "--http-port", 0, stderr=errors):
            seqs = {name: service.events("xva", name)[-1]["seq"] for name in NAMES}
            port = port_in(log)
            wait_for(lambda: get(port, "/readyz")[0] == 200, "readiness")
            published = audit.read_topics(cluster, [service.topics.of_output("xva")])
            assert {each["netting_set"] for each in published if each["seq"] > seqs.get(each["netting_set"], 1e9)} == {
                *NAMES
            }
            wait_until_current(service)  # Quiet, and so current even with no gateway.
            service.send(tick())
            sent = time.time()
            wait_for(lambda: seconds(service.events("heartbeat")[-1]["time"]) > sent + 3, "heartbeats")
            assert all(seconds(each["current_to"]) < sent for each in service.events("heartbeat")[-PARTITIONS:])
            assert metric(port, "xvastream_delay_seconds") > 3
            assert metric(port, "xvastream_lag_records", topic="probed.market") == 1


def test_two_engines_give_the_roll_ups_and_ranked_what_ifs_that_run_gives(cluster, model):
    trades = [
        swap(f"T{number}", NAMES[number % 4], 5e5 * number, desk=f"desk-{number % 3}", tags={"odd": f"{number % 2}"})
        for number in range(1, 9)
    ]
    book = [market(), *map(netting_set, NAMES), *trades]
    questions = [what_if("ALL", *NAMES, "NOWHERE", side="receive_fixed"), what_if("ONE", NAMES[3])]
    cancel = {"type": "trade", "action": "cancel", "id": "T8", "version": 2, "netting_set": NAMES[0]}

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


def test_an_engine_with_another_model_is_refused_unless_its_revision_is_higher(cluster, model, tmp_path):
    changed = MODEL.replace("0.007", "0.009")
    (other := tmp_path / "other.toml").write_text(changed)
    (revised := tmp_path / "revised.toml").write_text(f"revision = 2\n{changed}")
    expected = audit.final_state(events_in(in_process("run", "-", "--model", other, stdin=lines(*BOOK)).stdout))
    with (
        Deployment(cluster, model, "revised") as service,
        (tmp_path / "log").open("wb") as log,
        service.serving("--role", "gateway"),
        service.serving("--role", "engine", stderr=log) as old,
    ):
        service.send(*BOOK)
        first = service.wait_for_xva(NAMES[0], trades=2)["model"]
        refused = xvastream("serve", *service.address, "--role", "engine", "--model", other)
        assert (refused.returncode, b"`revision = 2`" in refused.stderr) == (2, True)
        assert {each["model"] for each in service.events("xva")} == {first}

        service.expect_exit(old)
        with service.serving("--role", "engine", "--model", revised):
            assert old.wait(PATIENCE) == 2
            assert "is not the deployment's" in (tmp_path / "log").read_text()
            new = expected[NAMES[0]]["xva"]["model"]
            found = {name: service.wait_for_allocation(name, model=new) for name in NAMES}
    audit.check_same_state(found, expected)


def test_a_new_worker_needs_only_the_compacted_state(cluster, model):
    amendments = [swap("T0", NAMES[1], 2e7, version=2), tick(), swap("T0", NAMES[2], 3e7, version=3), tick(0.023)]
    later = [swap("LATER", NAMES[0]), swap("T0", NAMES[3], version=2), tick(0.0231)]
    replayed = in_process("run", "-", "--model", model, stdin=lines(*BOOK, *amendments, *later))
    expected, admin = audit.final_state(events_in(replayed.stdout)), cluster.admin()

    def held(topic):
        with closing(cluster.consumer()) as consumer:
            return range(*offset_range(consumer, TopicPartition(topic, 0)))

    def is_compacted(topic):
        """Transaction markers leave gaps of one offset. The first record may be one that nothing ever replaces."""
        with closing(cluster.consumer({"auto.offset.reset": "earliest", "enable.partition.eof": True})) as consumer:
            consumer.assign([TopicPartition(topic, 2, 0)])
            records = takewhile(lambda each: not each.error(), map(next_message, repeat(consumer)))
            return any(later - earlier > 2 for earlier, later in pairwise([-2, *(each.offset() for each in records)]))

    with Deployment(cluster, model, "expired") as service:
        topics, started = service.topics, time.time()
        quick = {"segment.ms": "200", "min.cleanable.dirty.ratio": "0", "max.compaction.lag.ms": "200"}
        entries = [ConfigEntry(key, each, incremental_operation=AlterConfigOpType.SET) for key, each in quick.items()]
        states = topics.book_state, topics.market_state, topics.summaries
        changes = [ConfigResource("topic", name, incremental_configs=entries) for name in states]
        assert [each.result() for each in admin.incremental_alter_configs(changes).values()] == [None] * 3
        with service.serving():
            service.send(*BOOK)
            service.wait_for_allocation(NAMES[0], trades=2)
            service.send(*amendments)
            wait_until_current(service)
        service.send(netting_set("MISSED"), netting_set("MISSED", "BANK"))
        wait_for(lambda: is_compacted(topics.book_state), "compaction")

        producer = cluster.producer()
        producer.produce(topics.bookings, raw(later[0]))  # The gateway forwarded it, and no engine has read it.
        producer.flush()
        trim(cluster, topics, PARTITIONS, older_than=started)
        assert [len(held(each)) for each in (topics.bookings, topics.market_log)] == [16, 4]
        trim(cluster, topics, PARTITIONS, older_than=time.time())
        for deletion in admin.delete_records([TopicPartition(name, 0, OFFSET_END) for name in topics.inputs]).values():
            deletion.result()
        assert [len(held(each)) for each in (*topics.inputs, topics.bookings, topics.market_log)] == [0, 0, 0, 1, 0]

        with service.serving():
            service.send(*later[1:])
            counts = {name: {key: expected[name]["xva"][key] for key in ("bookings", "market_seq")} for name in NAMES}
            found = {name: service.wait_for_allocation(name, **counts[name]) for name in NAMES}
            (missed,) = service.events("rejected")
    audit.check_same_state(found, expected)
    assert "14 to 15 of expired.trades, partition 0, were deleted" in missed["reason"]
    assert missed["source"] == {"topic": "expired.trades", "partition": 0, "offset": 14}


def test_the_gateway_keeps_up_with_transactions_and_stops_if_its_topic_is_made_again(cluster, model, tmp_path):
    log, place = tmp_path / "log", TopicPartition("remade.trades", 0)
    with Deployment(cluster, model, "remade") as service, log.open("wb") as errors:
        producer = cluster.producer({"transactional.id": "remade-user"})
        producer.init_transactions()
        for number in range(21):
            producer.begin_transaction()
            producer.produce(place.topic, raw(netting_set(f"S{number}")))
            producer.flush()
            producer.abort_transaction() if number % 2 else producer.commit_transaction()
        with (
            service.serving("--role", "gateway", stderr=errors) as gateway,
            closing(cluster.consumer({"group.id": "remade.gateway"})) as monitor,
        ):
            wait_for(lambda: monitor.committed([place])[0].offset == 41, "the last record to be acknowledged")
            admin = cluster.admin()
            admin.delete_topics([place.topic])[place.topic].result()
            wait_for(lambda: place.topic not in cluster.partition_counts(), "the topic to go")
            service.send(netting_set("AFTER"))
            assert gateway.wait(PATIENCE) == 2
    assert "partition 0 of remade.trades now ends before" in log.read_text()


def test_a_worker_that_is_busy_still_takes_part_in_its_group(cluster):
    cluster.prepare_service(topics := Topics("busy"))

    def calculate_until(*members, each):
        deadline = time.monotonic() + PATIENCE
        while any(len(member.assigned or ()) != each for member in members):  # This thread never sleeps or polls.
            assert time.monotonic() < deadline

    with closing(Membership(cluster, topics)) as first:
        calculate_until(first, each=PARTITIONS)
        with closing(Membership(cluster, topics)) as second:
            calculate_until(first, second, each=PARTITIONS // 2)
        calculate_until(first, each=PARTITIONS)

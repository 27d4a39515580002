"""The Java P&L consumer on Apache Kafka: against the service, and against a stand-in that gets things wrong."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from uuid import uuid4

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from streams.kafka.cluster import Cluster
from tests.api.examples import EXAMPLES, FIRST_BOOK, small_model
from tests.streams.harness import PATIENCE, REPOSITORY, Deployment, events_in, wait_for

SOURCE = EXAMPLES / "pnl-consumer"
TRADE = SOURCE / "trade.json"
QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
FIGURES = {"npv": 1000.0, "cva": -30.0, "dva": 4.0, "fca": -10.0, "fva": -6.0, "mva": -1.0, "total": -37.0}


@pytest.fixture(scope="module")
def jar(java, tmp_path_factory):
    folder = shutil.copytree(SOURCE, tmp_path_factory.mktemp("java") / "it", ignore=shutil.ignore_patterns("target"))
    (folder / ".mvn").mkdir()
    (folder / ".mvn" / "jvm.config").write_text("\n".join(QUICK_START))
    built = subprocess.run(["mvn", "-B", "-q", "package"], cwd=folder, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stdout
    return folder / "target" / "pnl-consumer.jar"


@pytest.fixture(scope="module")
def example(jar, kafka):
    @contextmanager
    def started(prefix, trade=TRADE, timeout=PATIENCE):
        properties = [f"-Dprefix={prefix}", f"-Dtimeout={timeout}", "-Duser.language=en", "-Duser.country=US"]
        command = ["java", *QUICK_START, *properties, "-jar", jar, kafka.address, trade]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.kill()

    return started


def outcome(process):
    out, errors = process.communicate(timeout=2 * PATIENCE)
    return process.returncode, out, errors


def figures_of(label, out):
    return [float(each.replace(",", "")) for each in re.search(rf"^{label} +(.*)", out, re.MULTILINE)[1].split()]


@pytest.fixture(scope="module")
def service(kafka, tmp_path_factory):
    model = small_model(tmp_path_factory.mktemp("model"))
    with Deployment(Cluster.connect(kafka.address), model, "java") as service, service.serving("--threads", 1):
        service.send(*events_in(FIRST_BOOK.read_text()))
        service.wait_for_xva("CLIENT-ISDA", trades=2)
        yield service


def test_it_books_a_trade_and_prints_the_services_numbers(example, service):
    with example("java") as process:
        status, out, errors = outcome(process)
    assert (status, errors) == (0, "")
    assert "The allocations of 3 trades add up." in out
    published = service.wait_for_allocation("CLIENT-ISDA", trades=3)
    (row,) = (each for each in published["allocation"] if f"Booked {each['id']}\n" in out)
    for label, event in [("netting set", published["xva"]), ("of which the new trade", row)]:
        expected = [event["npv"], event["cva"], event["fva"], event["mva"], event["npv"] + event["total"]]
        assert figures_of(label, out) == pytest.approx(expected, abs=0.01)


def test_it_fails_when_its_trade_is_rejected(example, service, tmp_path):
    (tmp_path / "bad.json").write_text(TRADE.read_text().replace("0.025", "2.5"))
    with example("java", tmp_path / "bad.json") as process:
        status, _, errors = outcome(process)
    assert status == 1
    assert re.match("rejected: .*fixed_rate", errors)


class StandIn:
    """Takes the service's place on the topics that the example uses."""

    def __init__(self, address):
        self.prefix, self._client = uuid4().hex, {"bootstrap.servers": address}
        admin = AdminClient(self._client)
        topics = [NewTopic(f"{self.prefix}.{name}", 1) for name in ("trades", "results", "allocations", "rejected")]
        for creation in admin.create_topics(topics).values():
            creation.result()
        self._producer = Producer(self._client | {"transactional.id": self.prefix})
        self._producer.init_transactions(PATIENCE)

    def booked_id(self):
        consumer = Consumer(self._client | {"group.id": self.prefix, "enable.auto.commit": False})
        consumer.assign([TopicPartition(f"{self.prefix}.trades", 0, OFFSET_BEGINNING)])
        (message,) = wait_for(lambda: consumer.consume(1, 0.1), "the example's trade")
        consumer.close()
        return json.loads(message.value())["id"]

    def publish(self, seq, trade_ids, commit=True, **xva):
        """A calculation with one part for each trade. It adds up, unless `xva` says otherwise."""
        shared = {"netting_set": "CLIENT-ISDA", "seq": seq}
        sums = {measure: len(trade_ids) * value for measure, value in FIGURES.items()}
        self._producer.begin_transaction()
        self._producer.produce(f"{self.prefix}.results", json.dumps({"type": "xva", **shared, **sums, **xva}))
        for part, name in enumerate(trade_ids, 1):
            rows = {"part": part, "parts": len(trade_ids), "trades": [{"id": name, "desk": None, **FIGURES}]}
            self._producer.produce(f"{self.prefix}.allocations", json.dumps({"type": "allocation", **shared, **rows}))
        self._producer.flush()  # An abort would otherwise drop them unsent.
        (self._producer.commit_transaction if commit else self._producer.abort_transaction)(PATIENCE)


@pytest.fixture
def stand_in(kafka):
    return StandIn(kafka.address)


def test_it_joins_the_parts_of_one_committed_calculation(example, stand_in):
    with example(stand_in.prefix) as process:
        trade = stand_in.booked_id()
        stand_in.publish(1, ["OLD"], cva=-1e6)
        stand_in.publish(2, [trade], commit=False, cva=-1e6)
        stand_in.publish(2, [trade, "OLD", "OLDER"])
        status, out, errors = outcome(process)
    assert (status, errors) == (0, "")
    assert figures_of(r"desk \(none\)", out) == [3000, -90, -18, -3, 2889]


def test_it_fails_when_the_allocation_is_two_cents_out(example, stand_in):
    with example(stand_in.prefix) as process:
        stand_in.publish(1, [stand_in.booked_id(), "OLD"], cva=-60.02)
        status, _, errors = outcome(process)
    assert (status, errors) == (1, "cva: the trades add up to -60.00, but the set has -60.02\n")


def test_it_fails_when_no_answer_comes(example, stand_in):
    with example(stand_in.prefix, timeout=1) as process:
        status, _, errors = outcome(process)
    assert (status, errors) == (1, "no allocation within 1 s\n")


def test_its_client_is_the_version_of_the_broker_that_is_tested():
    poms = [(folder / "pom.xml").read_text() for folder in (SOURCE, REPOSITORY / "testbed")]
    ours, tested = (re.search("<kafka.version>(.*?)<", pom)[1] for pom in poms)
    assert ours == tested

"""Creating the service's topics on Apache Kafka, and checking those that exist."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from confluent_kafka.admin import NewTopic
from structlog.testing import capture_logs

from streams.errors import CannotRunError
from streams.kafka import provisioning
from streams.kafka.cluster import Cluster
from streams.kafka.settings import KafkaSettings
from streams.kafka.topic_checks import FoundTopic, risks
from streams.kafka.topics import LARGE_RECORD_BYTES, Topics, TopicShape


@pytest.fixture(scope="module")
def cluster(kafka):
    return Cluster.connect(kafka.address)


@pytest.fixture
def topics():
    return Topics(uuid4().hex)


def create(cluster, name, partitions=1, config=None):
    admin = cluster.admin()
    admin.create_topics([NewTopic(name, partitions, config=config or {})])[name].result()
    provisioning.await_topics(admin, {name})


def test_services_that_start_together_make_one_deployment_of_the_right_shape(cluster, topics):
    with capture_logs() as logs, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: cluster.prepare_service(topics, 2), range(4))) == [2] * 4
    assert logs == []
    shapes, counts = topics.shapes(2), cluster.partition_counts()
    configs = provisioning.read_configs(cluster.admin(), [shape.name for shape in shapes])
    for shape in shapes:
        assert counts[shape.name] == shape.partitions
        assert configs[shape.name]["cleanup.policy"] == ("compact" if shape.compacted else "delete")
        assert (configs[shape.name].items() >= provisioning.PROMPT_COMPACTION.items()) == shape.compacted
        assert int(configs[shape.name]["segment.bytes"]) > int(configs[shape.name]["max.message.bytes"])
    assert cluster.record_limit(topics.market_state) == LARGE_RECORD_BYTES

    assert cluster.prepare_service(topics) == 2
    with pytest.raises(CannotRunError, match=r"3 partitions are asked for, but .*book-state has 2.*--partitions to 2"):
        cluster.prepare_service(topics, 3)


def test_every_unfit_topic_is_named_with_its_fix(cluster, topics):
    create(cluster, topics.book_state, config={"cleanup.policy": "compact,delete"})
    create(cluster, topics.market_state, config={"max.message.bytes": "500000"})
    create(cluster, topics.trades, config={"cleanup.policy": "compact"})
    create(cluster, topics.bookings, config={"cleanup.policy": "delete,compact"})
    create(cluster, topics.market_log, partitions=2)
    with pytest.raises(CannotRunError) as refused:
        cluster.prepare_service(topics)
    expected = [
        f"--topic {topics.book_state} --add-config cleanup.policy=compact",
        f"--topic {topics.market_state} --add-config cleanup.policy=compact",
        f"--topic {topics.market_state} --add-config max.message.bytes={LARGE_RECORD_BYTES}",
        f"--topic {topics.trades} --add-config cleanup.policy=delete",
        f"--topic {topics.bookings} --add-config cleanup.policy=delete",
        f"{topics.market_log} has 2 partitions and must have 1",
    ]
    assert [fix for fix in expected if fix not in str(refused.value)] == []
    assert len(str(refused.value).splitlines()) == 1 + len(expected)


def test_a_users_own_topics_are_kept_and_what_is_unwise_is_warned_of(cluster, topics):
    results, rejected = topics.of_output("xva"), topics.of_output("rejected")
    create(cluster, topics.trades, partitions=3, config={"unclean.leader.election.enable": "true"})
    create(cluster, results, partitions=2, config={"cleanup.policy": "compact"})
    create(cluster, rejected)
    with capture_logs() as logs:
        assert cluster.prepare_service(topics, 1) == 1
    assert {entry["topics"]: entry["detail"].split("; set ")[1] for entry in logs} == {
        topics.trades: "unclean.leader.election.enable=false",
        results: "cleanup.policy=delete",
        rejected: f"max.message.bytes={LARGE_RECORD_BYTES}",
    }


@pytest.mark.parametrize(
    ("brokers", "replicas", "in_sync", "warned"),
    [(1, 1, 1, None), (3, 1, 1, "one replica"), (3, 3, 1, "min.insync.replicas=2"), (3, 3, 2, None)],
)
def test_too_little_replication_is_warned_of(brokers, replicas, in_sync, warned, topics):
    found = FoundTopic(1, replicas, {"min.insync.replicas": str(in_sync)})
    warnings = list(risks(TopicShape(topics.trades, 1), found, topics, brokers))
    assert [warned in warning for warning in warnings] == ([True] if warned else [])


def test_more_replicas_than_brokers_are_refused(kafka, topics):
    with pytest.raises(CannotRunError, match="lower --replication-factor"):
        Cluster.connect(kafka.address, KafkaSettings(replication_factor=3)).prepare_service(topics)


def test_a_cluster_that_refuses_the_tuning_still_gets_a_compacted_topic(cluster, topics, monkeypatch):
    monkeypatch.setitem(provisioning.PROMPT_COMPACTION, "segment.bytes", "1")
    with capture_logs() as logs:
        cluster.create_missing([TopicShape(topics.book_state, 1, compacted=True)])
    assert [entry["event"] for entry in logs] == ["topic_has_broker_defaults"]
    config = provisioning.read_configs(cluster.admin(), [topics.book_state])[topics.book_state]
    assert config["cleanup.policy"] == "compact"

"""Creating topics, and reading how they are set up."""

import time
from collections.abc import Collection, Iterable, Mapping

import structlog
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, ResourceType  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from streams.errors import CannotRunError
from streams.kafka.connection import REQUEST_SECONDS, describe
from streams.kafka.topics import TopicShape

# A restore reads a whole state topic, and Kafka never compacts the segment that it is writing: by default up to
# 1 GiB or a week of superseded records. A segment must still hold the largest record.
PROMPT_COMPACTION = {"segment.bytes": str(32 << 20), "segment.ms": "600000", "min.cleanable.dirty.ratio": "0.2"}

_BROKER_DEFAULT = -1
_RETRY_SECONDS = 0.05

log = structlog.get_logger()


def partition_counts(admin: AdminClient) -> dict[str, int]:
    # Of all topics: asking about one by name can make a broker create it, with the wrong shape.
    metadata = admin.list_topics(timeout=REQUEST_SECONDS)
    return {name: len(topic.partitions) for name, topic in metadata.topics.items() if topic.partitions}


def await_topics(admin: AdminClient, names: set[str]) -> dict[str, int]:
    """Every partition count, once these topics are among them. Brokers learn of a new topic a moment late."""
    deadline = time.monotonic() + REQUEST_SECONDS
    while absent := sorted(names - (counts := partition_counts(admin)).keys()):
        if time.monotonic() > deadline:
            raise CannotRunError(f"the broker has not created {', '.join(absent)}")
        time.sleep(_RETRY_SECONDS)
    return counts


def create_topics(admin: AdminClient, shapes: Collection[TopicShape], replication_factor: int | None) -> None:
    """Those that another process creates first are left as they are."""
    replicas = replication_factor or _BROKER_DEFAULT
    failures = _try_creating(admin, {shape: _required(shape) | _advised(shape) for shape in shapes}, replicas)
    # A managed cluster may limit what a topic can ask for.
    limited = {
        shape: describe(error)
        for shape, error in failures.items()
        if error.args[0].code() in (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG) and _advised(shape)
    }
    if limited and limited.keys() == failures.keys():
        failures = _try_creating(admin, {shape: _required(shape) for shape in limited}, replicas)
        for shape in limited.keys() - failures.keys():
            log.warning("topic_has_broker_defaults", topic=shape.name, refused=_advised(shape), detail=limited[shape])
    for shape, error in failures.items():
        fixes = {
            KafkaError.INVALID_REPLICATION_FACTOR: "; lower --replication-factor",
            KafkaError.TOPIC_AUTHORIZATION_FAILED: "; let this user create and describe it, or have it created",
        }
        cause = describe(error).rstrip(".") + fixes.get(error.args[0].code(), "")
        raise CannotRunError(f"cannot create the topic {shape.name}: {cause}") from error


def read_configs(admin: AdminClient, names: Iterable[str]) -> dict[str, dict[str, str]]:
    """Each topic's configuration. Those that this user may not describe are left out."""
    configs, waiting = {}, list(names)
    deadline = time.monotonic() + REQUEST_SECONDS
    while waiting:
        resources = [ConfigResource(ResourceType.TOPIC, name) for name in waiting]
        waiting = []
        for resource, answer in admin.describe_configs(resources, request_timeout=REQUEST_SECONDS).items():
            try:
                configs[resource.name] = {key: entry.value for key, entry in answer.result().items() if entry.value}
            except KafkaException as error:
                code = error.args[0].code()
                if code in (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError._TRANSPORT) and time.monotonic() < deadline:
                    waiting.append(resource.name)  # It is new to the broker that was asked, or that broker has gone.
                elif code not in (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.CLUSTER_AUTHORIZATION_FAILED):
                    raise
        if waiting:
            time.sleep(_RETRY_SECONDS)
    return configs


def _required(shape: TopicShape) -> dict[str, str]:
    return {"cleanup.policy": "compact" if shape.compacted else "delete"}  # The broker's default may be either.


def _advised(shape: TopicShape) -> dict[str, str]:
    size = {"max.message.bytes": str(shape.max_record_bytes)} if shape.max_record_bytes else {}
    kept = {} if shape.expires else {"retention.ms": "-1", "retention.bytes": "-1"}
    return size | kept | (PROMPT_COMPACTION if shape.compacted else {})


def _try_creating(
    admin: AdminClient, configs: Mapping[TopicShape, dict[str, str]], replicas: int
) -> dict[TopicShape, KafkaException]:
    requests = [NewTopic(shape.name, shape.partitions, replicas, config=config) for shape, config in configs.items()]
    creations = admin.create_topics(requests, request_timeout=REQUEST_SECONDS)
    failures = {}
    for shape in configs:
        try:
            creations[shape.name].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                failures[shape] = error
    return failures

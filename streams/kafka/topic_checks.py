"""Whether the topics that exist are fit for the service. No broker is needed to decide."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from streams.kafka.topics import MAX_RECORD_BYTES, Topics, TopicShape

# The broker's limit is on a batch. This is the most that a client puts in one, and holds a record with its headers.
LEAST_MESSAGE_BYTES = 1_000_000


@dataclass(frozen=True)
class FoundTopic:
    partitions: int
    replicas: int  # Of the partition with fewest.
    config: Mapping[str, str] | None  # Absent: this user may not read it.

    def setting(self, key: str) -> str | None:
        return (self.config or {}).get(key)

    @property
    def policies(self) -> set[str]:
        return {each.strip() for each in (self.setting("cleanup.policy") or "").split(",")} - {""}

    @property
    def message_bytes(self) -> int | None:
        limit = self.setting("max.message.bytes")
        return None if limit is None else int(limit)


def faults(shape: TopicShape, found: FoundTopic, topics: Topics) -> Iterator[str]:
    """What would lose data or stop the service, each with its fix."""
    name, policy = shape.name, found.setting("cleanup.policy")
    if _is_internal(shape, topics) and found.partitions != shape.partitions:
        yield (
            f"{name} has {found.partitions} partitions and must have {shape.partitions}; "
            "delete it if it has never been used, or else start a new deployment under another --prefix"
        )
    if shape.compacted and found.policies and found.policies != {"compact"}:
        yield f"{name} has cleanup.policy={policy}, so its state would expire; {_fix(name, 'cleanup.policy=compact')}"
    if not shape.compacted and "compact" in found.policies and not _is_output(shape, topics):
        yield f"{name} has cleanup.policy={policy}, which would drop events; {_fix(name, 'cleanup.policy=delete')}"
    if found.message_bytes is not None and found.message_bytes < LEAST_MESSAGE_BYTES:
        fix = _fix(name, f"max.message.bytes={shape.max_record_bytes or LEAST_MESSAGE_BYTES}")
        yield f"{name} has max.message.bytes={found.message_bytes}, too few for records of {MAX_RECORD_BYTES:,}; {fix}"


def risks(shape: TopicShape, found: FoundTopic, topics: Topics, brokers: int) -> Iterator[str]:
    """What is merely unwise. The words do not name the topic, so that one warning can list all that share them."""
    if found.config is None:
        yield "compaction and record size are unchecked; give this user the right DescribeConfigs"
    if found.message_bytes is not None and found.message_bytes < (shape.max_record_bytes or 0):
        yield f"the largest records may not fit; set max.message.bytes={shape.max_record_bytes}"
    if not shape.expires and found.setting("retention.ms") not in (None, "-1"):
        yield "events are lost if no engine runs for longer than the retention; set retention.ms=-1"
    if found.replicas == 1 and brokers > 1:
        yield "there is one replica, so the loss of one broker loses data; add replicas, and set --replication-factor"
    if found.replicas > 2 and found.setting("min.insync.replicas") == "1":
        yield "a record can be acknowledged while only one broker has it; set min.insync.replicas=2"
    if found.setting("unclean.leader.election.enable") == "true":
        yield "a change of leader can lose committed records; set unclean.leader.election.enable=false"
    if not shape.compacted and "compact" in found.policies and _is_output(shape, topics):
        yield "compaction refuses outputs with no key, and keeps one of those that share one; set cleanup.policy=delete"


def _is_internal(shape: TopicShape, topics: Topics) -> bool:
    return shape.name.startswith(f"{topics.prefix}.internal.")


def _is_output(shape: TopicShape, topics: Topics) -> bool:
    return not _is_internal(shape, topics) and shape.name not in topics.inputs


def _fix(name: str, setting: str) -> str:
    return f"run kafka-configs.sh --alter --topic {name} --add-config {setting}"

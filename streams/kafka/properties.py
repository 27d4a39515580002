"""Which properties of the client libraries a user may set."""

import math
import re
from collections.abc import Callable

_GUARANTEES = "the service's guarantees depend on it"

_GUARDED_KAFKA = {
    *("isolation.level", "transactional.id", "enable.idempotence", "enable.gapless.guarantee"),
    *("acks", "request.required.acks", "partitioner", "delivery.report.only.error", "message.max.bytes"),
    *("group.id", "group.protocol", "group.remote.assignor", "partition.assignment.strategy"),
    *("enable.auto.commit", "auto.commit.enable", "enable.auto.offset.store", "auto.offset.reset"),
    *("enable.partition.eof", "allow.auto.create.topics", "test.mock.num.brokers", "default.topic.config"),
}
_GUARDED_GATEWAY = {
    *("processing_guarantee", "isolation_level", "group_id", "transactional_id", "enable_idempotence"),
    *("acks", "producer_acks", "producer_partitioner", "producer_threaded", "producer_max_request_size"),
    *("enable_auto_commit", "auto_offset_reset", "consumer_auto_offset_reset", "topic_allow_declare"),
}
# As properties these would reach librdkafka alone, and the gateway would connect differently from the engine.
_OWN_SETTING = {
    "bootstrap.servers": "--broker",
    "metadata.broker.list": "--broker",
    "security.protocol": "--security-protocol",
    "ssl.ca.location": "--tls-ca",
    "ssl.certificate.location": "--tls-cert",
    "ssl.key.location": "--tls-key",
    "ssl.key.password": "--tls-key-password-file or XVASTREAM_TLS_KEY_PASSWORD",
    "sasl.mechanism": "--sasl-mechanism",
    "sasl.mechanisms": "--sasl-mechanism",
    "sasl.username": "--sasl-username",
    "sasl.password": "--sasl-password-file or XVASTREAM_SASL_PASSWORD",
}


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", text):
        raise ValueError("must be a whole number, zero or more")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError("must be a number of seconds, zero or more")


def _switch(text: str) -> bool:
    if text not in ("true", "false"):
        raise ValueError("must be true or false")
    return text == "true"


def _codec(text: str) -> str:
    if text not in ("gzip", "snappy", "lz4", "zstd"):
        raise ValueError("must be gzip, snappy, lz4 or zstd")
    return text


# Listed, because Faust ignores a name that it does not know. Each comes with what reads its value.
FAUST_PROPERTIES: dict[str, Callable[[str], object]] = {
    "broker_check_crcs": _switch,
    "broker_client_id": str,
    "broker_commit_every": _count,
    "broker_commit_interval": _seconds,
    "broker_commit_livelock_soft_timeout": _seconds,
    "broker_heartbeat_interval": _seconds,
    "broker_max_poll_interval": _seconds,
    "broker_max_poll_records": _count,
    "broker_rebalance_timeout": _seconds,
    "broker_request_timeout": _seconds,
    "broker_session_timeout": _seconds,
    "consumer_connections_max_idle_ms": _count,
    "consumer_group_instance_id": str,
    "consumer_max_fetch_size": _count,
    "consumer_metadata_max_age_ms": _count,
    "producer_compression_type": _codec,
    "producer_connections_max_idle_ms": _count,
    "producer_linger": _seconds,
    "producer_max_batch_size": _count,
    "producer_metadata_max_age_ms": _count,
    "producer_request_timeout": _seconds,
    "stream_buffer_maxsize": _count,
    "stream_processing_timeout": _seconds,
}
# Those of aiokafka's consumer that Faust has no setting for.
AIOKAFKA_PROPERTIES: dict[str, Callable[[str], object]] = {
    "client_rack": str,
    "fetch_max_bytes": _count,
    "fetch_max_wait_ms": _count,
    "fetch_min_bytes": _count,
    "retry_backoff_ms": _count,
}


def is_secret(key: str) -> bool:
    return bool(re.search(r"password|passphrase|secret|key\.pem|jaas|oauthbearer\.config", key, re.IGNORECASE))


def check_kafka_property(key: str, _value: str) -> None:
    """Raises ValueError. librdkafka itself judges the other names, and the values, when the first client is made."""
    name = key.removeprefix("topic.")  # librdkafka takes a topic's properties with or without this.
    if name in _GUARDED_KAFKA:
        raise ValueError(f"{key} cannot be set: {_GUARANTEES}")
    if name in _OWN_SETTING:
        raise ValueError(f"{key} has a setting of its own: use {_OWN_SETTING[name]}")
    if name in ("logger", "on_delivery", "on_commit") or name.endswith("_cb"):
        raise ValueError(f"{key} is a callback, and cannot be given as text")


def check_gateway_property(key: str, value: str) -> None:
    """Raises ValueError."""
    if key in _GUARDED_GATEWAY:
        raise ValueError(f"{key} cannot be set: {_GUARANTEES}")
    readers = FAUST_PROPERTIES | AIOKAFKA_PROPERTIES
    if key not in readers:
        raise ValueError(f"{key} is not a property of the gateway; use {', '.join(readers)}")
    try:
        readers[key](value)
    except ValueError as error:
        raise ValueError(f"{key} {error}") from None

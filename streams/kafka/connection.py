"""What every librdkafka client is told, and the first contact with a cluster."""

import logging
import re
import time
from collections.abc import Mapping
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from streams.errors import CannotRunError
from streams.kafka.settings import KafkaSettings, Secret

REQUEST_SECONDS = 30.0

# A listener of another protocol just hangs up. So does a broker that is stopping, but not for long.
HANG_UP_SECONDS = 3.0

# Without a logger librdkafka writes to standard error itself, across whatever is on the terminal.
CLIENT_LOG = logging.getLogger("librdkafka")
CLIENT_LOG.addHandler(logging.NullHandler())

# Failures that waiting does not cure, by librdkafka's words: its codes are also those of a broker that is restarting.
_REFUSALS = {
    r"SASL authentication error|Authentication failed": "refused the login; check the SASL username and password",
    r"Unsupported SASL mechanism": "does not offer this SASL mechanism; check --sasl-mechanism",
    r"not valid in current SASL state": "does not use SASL on this port; check --security-protocol",
    r"certificate verify failed": (
        "has a certificate that is not trusted; --tls-ca must hold its authority, and it must name the broker's host"
    ),
    r"alert (bad certificate|certificate \w+|unknown ca)": (
        "wants a client certificate that it trusts; check --tls-cert and --tls-key"
    ),
}


def describe(error: KafkaException) -> str:
    cause = error.args[0]
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


def client_properties(address: str, settings: KafkaSettings, own: Mapping[str, Any]) -> dict[str, Any]:
    """The user's properties come last, and so win: those that the guarantees need have been refused."""
    properties = {
        "bootstrap.servers": address,
        "client.id": "xvastream",
        "logger": CLIENT_LOG,
        "log_level": 7 if CLIENT_LOG.isEnabledFor(logging.DEBUG) else 4,
        "reconnect.backoff.max.ms": 1_000,  # Its own 10 s would be most of the time that a broker's restart costs.
        "security.protocol": settings.security_protocol,
        "ssl.ca.location": settings.tls_ca,
        "ssl.certificate.location": settings.tls_cert,
        "ssl.key.location": settings.tls_key,
        "ssl.key.password": settings.tls_key_password,
        "sasl.mechanism": settings.sasl_mechanism,
        "sasl.username": settings.sasl_username,
        "sasl.password": settings.sasl_password,
        **own,
        **settings.kafka_properties,
    }
    return {
        key: each.value if isinstance(each, Secret) else each for key, each in properties.items() if each is not None
    }


class _Failures(logging.Logger):
    """Collects why connections failed. librdkafka tells of a hang-up only in its log, and not to `error_cb`."""

    def __init__(self, settings: KafkaSettings) -> None:
        super().__init__(CLIENT_LOG.name)
        self._settings = settings
        self.causes: list[str] = []

    def handle(self, record: logging.LogRecord) -> None:
        if failure := re.match(r"FAIL .*?\[thrd:.*?\]: (\S+/\w+: .*)", record.getMessage()):
            self.causes.append(self._settings.without_secrets(failure[1]))
        if CLIENT_LOG.isEnabledFor(logging.DEBUG):
            CLIENT_LOG.handle(record)


def identify(address: str, settings: KafkaSettings, seconds: float) -> str:
    """The cluster's id, once it answers. A refusal ends the wait at once."""
    failures = _Failures(settings)
    listening: dict[str, Any] = {
        "logger": failures,
        "log_level": 7,
        "log.connection.close": True,
        "log.thread.name": True,
    }
    try:
        admin = AdminClient(client_properties(address, settings, {}) | listening)
    except KafkaException as error:
        cause = settings.without_secrets(describe(error))
        raise CannotRunError(f"librdkafka refuses a --kafka-property or a TLS file: {cause}") from None
    start = time.monotonic()
    while (waited := time.monotonic() - start) < seconds:
        try:
            # Short attempts, because Python sees failures and Ctrl-C only between them; then longer, for a far broker.
            return str(admin.list_topics(timeout=min(2.0, 0.5 + waited)).cluster_id)
        except KafkaException:
            admin.poll(0.1)
        if refusal := _refusal(failures.causes, settings, time.monotonic() - start):
            raise CannotRunError(f"the broker at {address} {refusal}")
    detail = f" ({failures.causes[-1]})" if failures.causes else ""
    raise CannotRunError(f"no Kafka broker answers at {address}{detail}")


def _refusal(causes: list[str], settings: KafkaSettings, waited: float) -> str | None:
    for cause in causes:
        for pattern, meaning in _REFUSALS.items():
            if re.search(pattern, cause):
                return f"{meaning} ({cause})"
    if waited > HANG_UP_SECONDS and len(causes) > 2 and all("Disconnected" in cause for cause in causes):
        if "state UP" in causes[-1] and not settings.uses_sasl:
            expected = "SASL"
        else:
            expected = "no TLS, or a client certificate" if settings.uses_tls else "TLS"
        return (
            f"hangs up on every {settings.security_protocol} connection; it probably expects {expected}, "
            f"so check --security-protocol ({causes[-1]})"
        )
    return None

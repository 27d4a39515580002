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
    r"Invalid response size 3525\d{5}": "expects TLS on this port; set --security-protocol to ssl or sasl_ssl",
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


def identify(address: str, settings: KafkaSettings, seconds: float) -> str:
    """The cluster's id, once it answers. A refusal ends the wait at once."""
    failures: list[KafkaError] = []
    try:
        admin = AdminClient(client_properties(address, settings, {"error_cb": failures.append}))
    except KafkaException as error:
        cause = settings.without_secrets(describe(error))
        raise CannotRunError(f"librdkafka refuses a --kafka-property or a TLS file: {cause}") from None
    deadline = time.monotonic() + seconds
    causes: list[str] = []
    while time.monotonic() < deadline:
        try:
            # Short attempts, because Python sees failures and Ctrl-C only between them. Each is longer than the last,
            # for a distant broker.
            return str(admin.list_topics(timeout=min(2.0, 0.5 + seconds - (deadline - time.monotonic()))).cluster_id)
        except KafkaException:
            while admin.poll(0.05) and time.monotonic() < deadline:
                pass
        causes = [
            settings.without_secrets(each.str()) for each in failures if each.code() != KafkaError._ALL_BROKERS_DOWN
        ]
        for cause in causes:
            for pattern, meaning in _REFUSALS.items():
                if re.search(pattern, cause):
                    raise CannotRunError(f"the broker at {address} {meaning} ({cause})")
    detail = f" ({causes[-1]})" if causes else ""
    if re.search(r"Disconnected|reset by peer|SSL handshake", detail):
        detail += f"; check that its listener's security protocol is {settings.security_protocol}"
    raise CannotRunError(f"no Kafka broker answers at {address}{detail}")

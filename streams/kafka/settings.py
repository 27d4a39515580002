"""How to reach a cluster, as plain data that both client libraries are set up from."""

from typing import Literal

import msgspec

from streams.kafka.properties import is_secret

Protocol = Literal["plaintext", "ssl", "sasl_plaintext", "sasl_ssl"]
Mechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]

HIDDEN = "[hidden]"


class Secret(msgspec.Struct, frozen=True):
    """Text that does not show when what holds it is printed."""

    value: str

    def __repr__(self) -> str:
        return HIDDEN


class KafkaSettings(msgspec.Struct, frozen=True, kw_only=True):
    security_protocol: Protocol = "plaintext"
    tls_ca: str | None = None  # A PEM file, as are the next two. Absent: the system's authorities.
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_key_password: Secret | None = None
    sasl_mechanism: Mechanism | None = None
    sasl_username: str | None = None
    sasl_password: Secret | None = None
    kafka_properties: dict[str, Secret] = {}  # librdkafka's.
    gateway_properties: dict[str, str] = {}  # Faust's and aiokafka's, of which none is a secret.
    replication_factor: int | None = None  # Of the topics that are created. Absent: the broker's default.

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.endswith("ssl")

    @property
    def uses_sasl(self) -> bool:
        return self.security_protocol.startswith("sasl")

    def without_secrets(self, text: str) -> str:
        """For text that a library wrote."""
        passed = [value for key, value in self.kafka_properties.items() if is_secret(key)]
        secrets = [each.value for each in (self.sasl_password, self.tls_key_password, *passed) if each and each.value]
        for secret in sorted(secrets, key=len, reverse=True):  # One may be part of another.
            text = text.replace(secret, HIDDEN)
        return text

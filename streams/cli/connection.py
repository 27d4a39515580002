"""The settings of a connection, checked against one another, with their secrets read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from streams.cli.settings import KAFKA_SECRETS
from streams.cli.sources import Source, Sources, flag_of, variable_of
from streams.errors import CannotRunError
from streams.kafka.settings import KafkaSettings, Secret
from streams.kafka.tls import tls_context

_TLS = ("tls_ca", "tls_cert", "tls_key", "tls_key_password")
_SASL = ("sasl_mechanism", "sasl_username", "sasl_password")
_NEEDS = {"tls_cert": "tls_key", "tls_key": "tls_cert", "tls_key_password": "tls_key"}


def kafka_settings(given: Mapping[str, Any], sources: Sources) -> KafkaSettings:
    secrets, origins = {}, {name: sources.origin(name) for name in ("security_protocol", *_TLS, *_SASL)}
    for name in KAFKA_SECRETS:
        if found := secret_setting(name, given[f"{name}_file"], sources):
            secrets[name], origins[name] = found
    settings = KafkaSettings(
        security_protocol=given["security_protocol"],
        tls_ca=_absolute(given["tls_ca"]),
        tls_cert=_absolute(given["tls_cert"]),
        tls_key=_absolute(given["tls_key"]),
        tls_key_password=secrets.get("tls_key_password"),
        sasl_mechanism=given["sasl_mechanism"],
        sasl_username=given["sasl_username"] or None,
        sasl_password=secrets.get("sasl_password"),
        kafka_properties={key: Secret(value) for key, value in given["kafka_property"].items()},
        gateway_properties=given.get("gateway_property", {}),
        replication_factor=given.get("replication_factor"),
    )
    _require_consistent(settings, origins)
    if settings.uses_tls:
        tls_context(settings)  # It says which file is at fault, where librdkafka gives OpenSSL's codes.
    return settings


def _absolute(path: Path | None) -> str | None:
    return None if path is None else str(path.absolute())


def secret_setting(name: str, path: Path | None, sources: Sources) -> tuple[Secret, str] | None:
    """The secret and its origin. It and its file are one setting, so the higher source of the two wins."""
    source, value = max(sources.below_flags(name), default=(Source.DEFAULT, None))
    origin = sources.origin(name, source)
    if path is not None and (file_source := sources.chosen[f"{name}_file"]) >= source:
        file_origin = sources.origin(f"{name}_file")
        if file_source == source:
            raise CannotRunError(f"{origin} and {file_origin} are both set; keep one")
        value, origin = _read_secret(path, file_origin), file_origin
    if value is None:
        return None
    if not isinstance(value, str):
        raise CannotRunError(f"{origin}: the password must be a string, in quotes")
    if not value:
        raise CannotRunError(f"{origin}: the password is empty")
    if not value.isprintable():
        raise CannotRunError(f"{origin}: the password has a line break or another character that cannot be printed")
    return Secret(value), origin


def _read_secret(path: Path, origin: str) -> str:
    try:
        return path.read_text(encoding="utf-8-sig").rstrip("\n")
    except OSError as error:
        # Without the path, in case the password itself was given for it.
        raise CannotRunError(f"{origin}: cannot read the file that it names: {error.strerror}") from None
    except UnicodeDecodeError:
        raise CannotRunError(f"{origin}: the file that it names is not UTF-8 text") from None


def _require_consistent(settings: KafkaSettings, origins: Mapping[str, str]) -> None:
    present = [name for name in (*_TLS, *_SASL) if getattr(settings, name) is not None]
    protocol = settings.security_protocol
    for name in present:
        if not (settings.uses_tls if name in _TLS else settings.uses_sasl):
            fitting = "ssl or sasl_ssl" if name in _TLS else "sasl_ssl or sasl_plaintext"
            raise CannotRunError(
                f"{origins[name]} is set, but the security protocol is {protocol}, which would ignore it; "
                f"remove it, or set {origins['security_protocol']} to {fitting}"
            )
        if name in _NEEDS and _NEEDS[name] not in present:
            raise CannotRunError(f"{origins[name]} needs {flag_of(_NEEDS[name])} as well")
    if settings.uses_sasl and (missing := [name for name in _SASL if name not in present]):
        ways = [
            f"{flag_of(name)}-file or {variable_of(name)}" if name in KAFKA_SECRETS else flag_of(name)
            for name in missing
        ]
        raise CannotRunError(f"{origins['security_protocol']} is {protocol}, which needs {', and '.join(ways)}")

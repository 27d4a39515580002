"""TLS for aiokafka, with the checks that librdkafka makes."""

import ssl

from streams.errors import CannotRunError
from streams.kafka.settings import KafkaSettings


def tls_context(settings: KafkaSettings) -> ssl.SSLContext:
    """It verifies the broker's certificate and host name, unless librdkafka's properties turn those off."""
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca)
    except ssl.SSLError:
        raise CannotRunError(f"{settings.tls_ca} holds no certificate in PEM form") from None
    # Python 3.13 turns this on, and would then refuse authorities that librdkafka accepts.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    properties = {key: each.value.lower() for key, each in settings.kafka_properties.items()}
    unverified = properties.get("enable.ssl.certificate.verification") in ("false", "f", "0")
    if unverified or properties.get("ssl.endpoint.identification.algorithm") == "none":
        context.check_hostname = False
    if unverified:
        context.verify_mode = ssl.CERT_NONE
    if settings.tls_cert:
        _load_identity(context, settings.tls_cert, settings)
    return context


def _load_identity(context: ssl.SSLContext, certificate: str, settings: KafkaSettings) -> None:
    key, encrypted = settings.tls_key, False

    def password() -> str:  # Without this, OpenSSL would prompt on the terminal.
        nonlocal encrypted
        encrypted = True
        if settings.tls_key_password is None:
            raise CannotRunError(f"{key} is encrypted; set --tls-key-password-file or XVASTREAM_TLS_KEY_PASSWORD")
        return settings.tls_key_password.value

    try:
        context.load_cert_chain(certificate, key, password)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise CannotRunError(f"{key} is not the key of the certificate {certificate}") from None
        if encrypted:
            raise CannotRunError(f"the password does not open the key {key}") from None
        raise CannotRunError(f"{certificate} and {key} are not a certificate and its key in PEM form") from None

"""The service's own exceptions, as the public one."""

from collections.abc import Iterator
from contextlib import contextmanager

import click
from confluent_kafka import KafkaException

from streams.errors import CannotRunError
from streams.kafka.connection import describe
from xvastream._errors import XvastreamError


@contextmanager
def public_errors() -> Iterator[None]:
    try:
        yield
    except CannotRunError as error:
        raise XvastreamError(str(error)) from None
    except click.ClickException as error:
        raise XvastreamError(error.format_message()) from None
    except KafkaException as error:
        raise XvastreamError(f"Kafka failed: {describe(error)}") from None

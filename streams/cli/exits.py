"""How a command ends: its exit status, and what it says when it fails."""

import os
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

import click

from model_state.errors import DeviceFailure
from streams.errors import CannotRunError

SUCCESS = 0
INCOMPLETE = 1  # It ran, but something was rejected, is pending or failed verification.
COULD_NOT_RUN = 2
INTERRUPTED = 130


def exit_with(command: Callable[[], int | None]) -> NoReturn:
    """Run a command and exit with the status it returns. Only a fault of the program's own shows a traceback."""
    try:
        status = command() or SUCCESS
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        status = COULD_NOT_RUN
    except (click.Abort, KeyboardInterrupt):
        status = INTERRUPTED
    except (BrokenPipeError, SystemExit):
        # The reader has gone, as `head` does. Click turns that into an exit with status 1, which here means
        # something else. What is still buffered must go nowhere, or Python complains as it exits.
        _discard_output()
        status = COULD_NOT_RUN
    except (Exception, DeviceFailure) as error:
        _explain(error)
        if isinstance(error, OSError):
            _discard_output()
        status = COULD_NOT_RUN
    sys.exit(status)


def _discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explain(error: BaseException) -> None:
    import structlog
    from confluent_kafka import KafkaException

    from streams.kafka.connection import describe
    from streams.service.logs import logs_are_json

    reason: str | None
    match error:
        case KafkaException():
            reason = f"Kafka failed: {describe(error)}"
        case CannotRunError() | DeviceFailure() | OSError():
            reason = str(error)
        case _:
            reason = None
    if logs_are_json():  # A collector that expects JSON would drop the one line that matters.
        structlog.get_logger().error("failed", reason=reason or repr(error), exc_info=None if reason else error)
    elif reason is None:
        traceback.print_exception(error)
    else:
        click.echo(f"xvastream: {reason}", err=True)

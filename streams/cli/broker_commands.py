"""The commands that use a broker."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streams.cli import options, settings
from streams.cli.exits import INCOMPLETE, SUCCESS
from streams.cli.file_options import file_options, take_file_flags
from streams.cli.sources import Sources

if TYPE_CHECKING:
    from streams.kafka.settings import KafkaSettings
    from streams.service.settings import LogSettings


@click.command()
@settings.taking(settings.OF_SERVE)
def serve(**given: Any) -> None:
    """Run the service on a Kafka cluster.

    It creates the topics that are missing, checks the others, and stops cleanly on SIGINT or SIGTERM.
    """
    from streams.cli.dashboard import dashboard_settings
    from streams.files.model import read_model
    from streams.service.roles import run_role
    from streams.service.serve import serve_both_roles
    from streams.service.settings import ServiceSettings

    kafka, logs = _begin(given["role"] or "supervisor", given)
    model = read_model(given["model"])
    service = ServiceSettings(
        broker=given["broker"],
        prefix=given["prefix"],
        model_text=model.text,
        model_folder=str(model.folder),
        allocation_interval=given["allocation_interval"],
        device=given["device"],
        threads=given["threads"],
        http_host=given["http_host"],
        http_port=given["http_port"],
        partitions=given["partitions"],
        kafka=kafka,
        logs=logs,
        dashboard=dashboard_settings(given, Sources.of(click.get_current_context())),
    )
    if given["role"] is None:
        serve_both_roles(service)
    else:
        run_role(given["role"], service)


@click.command()
@options.files
@settings.taking(settings.OF_SEND)
@options.model
@file_options
def send(files: tuple[str, ...], model: Path | None, **given: Any) -> int:
    """Publish files of events to the input topics.

    It reads files as `run` does. Events are sent as they are, and the service rejects the bad ones. Exits 0 once the
    broker has them all, and 1 if a row or a trade could not be made into an event.
    """
    from streams.files.model import read_model
    from streams.files.options import FileOptions
    from streams.files.reading import read_events
    from streams.files.remarks import Remarks
    from streams.kafka.cluster import Cluster
    from streams.kafka.sending import EventSender
    from streams.kafka.topics import Topics
    from streams.terminal.wording import counted

    reading, remarks = FileOptions.of(read_model(model).settings, **take_file_flags(given)), Remarks()
    kafka, _ = _begin("send", given)
    sender = EventSender(Cluster.connect(given["broker"], kafka), Topics(given["prefix"]))
    try:
        for line in remarks.events_among(read_events(files, reading)):
            sender.send(line.raw, line.place)
    finally:
        sender.flush()
    click.echo(f"Sent {counted(sender.delivered, 'event')} to {given['broker']}.", err=True)
    return INCOMPLETE if remarks.refused else SUCCESS


@click.command()
@settings.taking(settings.OF_WATCH)
def watch(**given: Any) -> None:
    """Show a running service's results, live.

    A table on a terminal; otherwise each xva, rejected and warning event as a JSON line. Ctrl-C ends it.
    """
    from streams.kafka.cluster import Cluster
    from streams.kafka.topics import Topics
    from streams.watch.command import watch_service

    kafka, _ = _begin("watch", given)
    watch_service(Cluster.connect(given["broker"], kafka), Topics(given["prefix"]))


@click.command()
@click.option(
    "--seconds", type=float, metavar="N", callback=options.seconds, help="Stop N seconds after the first result."
)
def demo(seconds: float | None) -> None:
    """Run everything on a generated book, with nothing to set up.

    An embedded broker, the service, live ticks and bookings, the dashboard and the live table. Ctrl-C ends it.
    """
    from streams.demo.command import run_demo

    run_demo(seconds, settings.DEFAULT_ALLOCATION_INTERVAL)


def _begin(role: str, given: Mapping[str, Any]) -> "tuple[KafkaSettings, LogSettings]":
    """Check the connection's settings, and start the log. The libraries' warnings wait until a role is connected."""
    import structlog

    from streams.cli.connection import kafka_settings
    from streams.service.logs import configure_logs
    from streams.service.settings import LogSettings

    logs = LogSettings(format=given["log_format"], level=given["log_level"])
    configure_logs(role, logs, library_warnings=False)
    for warning in settings.unknown_variables():  # First: a misspelt variable may be the cause of a refusal below.
        structlog.get_logger().warning("unknown_variable", detail=warning)
    kafka = kafka_settings(given, Sources.of(click.get_current_context()))
    configure_logs(role, logs, kafka.without_secrets, library_warnings=False)
    return kafka, logs

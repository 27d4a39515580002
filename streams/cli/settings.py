"""The settings of `serve`, `send` and `watch`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from streams.cli import options
from streams.cli.options import Command
from streams.cli.sources import VARIABLE_PREFIX, Properties, Setting, Sources, flag_of, suggestion, variable_of
from streams.kafka.properties import check_gateway_property, check_kafka_property
from streams.kafka.topics import DEFAULT_PARTITIONS, DEFAULT_PREFIX

DEFAULT_ALLOCATION_INTERVAL = 5.0

# These have no flag, because any user of the machine can read a command line.
KAFKA_SECRETS = ("sasl_password", "tls_key_password")
SECRETS = (*KAFKA_SECRETS, "dashboard_token")

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
# Unchecked: click's error would show a password that had been given in place of its file.
_SECRET_FILE = click.Path(readable=False, path_type=Path)


def _one_of(*choices: str) -> dict[str, Any]:
    return {"type": click.Choice(choices, case_sensitive=False), "metavar": f"[{'|'.join(choices)}]"}


_SETTINGS: dict[str, dict[str, Any]] = {
    "broker": {
        "required": True,
        "metavar": "HOST:PORT",
        "callback": options.brokers,
        "help": "A Kafka broker, or several with commas.",
    },
    "prefix": {"default": DEFAULT_PREFIX, "callback": options.prefix, "help": "The start of every topic's name."},
    "model": {"type": _FILE, "help": options.MODEL_HELP},
    "role": {**_one_of("gateway", "engine", "dashboard"), "help": "Run only this part of the service."},
    "allocation_interval": {
        "metavar": "SECONDS",
        "default": DEFAULT_ALLOCATION_INTERVAL,
        "callback": options.seconds,
        "help": "The time between allocations while events keep coming; 0 allocates with every result.",
    },
    "device": options.DEVICE,
    "threads": options.THREADS,
    "partitions": {
        "type": click.IntRange(1, 1_000),
        "metavar": "N",
        "help": f"The most engines that can share the book. A new deployment has {DEFAULT_PARTITIONS} unless told.",
    },
    "replication_factor": {
        "type": click.IntRange(1, 32_767),
        "metavar": "N",
        "help": "Of the topics that are created. Without it, the broker's default.",
    },
    "http_host": {"default": "127.0.0.1", "metavar": "HOST", "callback": options.host, "help": "Where HTTP listens."},
    "http_port": {
        "type": click.IntRange(0, 65_535),
        "metavar": "PORT",
        "help": "Serve health and metrics on this port; 0 takes any that is free. Without it, no HTTP.",
    },
    "dashboard_host": {
        "default": "127.0.0.1",
        "metavar": "HOST",
        "callback": options.host,
        "help": "Where the dashboard listens. Off loopback it needs a token.",
    },
    "dashboard_port": {
        "type": click.IntRange(0, 65_535),
        "metavar": "PORT",
        "help": "Serve the dashboard on this port; 0 takes any that is free. Without it, no dashboard.",
    },
    "dashboard_token_file": {
        "type": _SECRET_FILE,
        "metavar": "FILE",
        "help": "Holds the token that the dashboard asks for. Or set XVASTREAM_DASHBOARD_TOKEN.",
    },
    "log_format": {**_one_of("logfmt", "json"), "default": "logfmt", "help": "Of the log, on standard error."},
    "log_level": {**_one_of("debug", "info", "warning", "error"), "default": "info", "help": "The least to log."},
    "security_protocol": {
        **_one_of("plaintext", "ssl", "sasl_plaintext", "sasl_ssl"),
        "default": "plaintext",
        "help": "That of the broker's listener.",
    },
    "tls_ca": {"type": _FILE, "help": "The authorities to trust (PEM). Without it, the system's."},
    "tls_cert": {"type": _FILE, "help": "This client's certificate (PEM), for mutual TLS."},
    "tls_key": {"type": _FILE, "help": "That certificate's private key (PEM)."},
    "tls_key_password_file": {
        "type": _SECRET_FILE,
        "metavar": "FILE",
        "help": "Holds the key's password. Or set XVASTREAM_TLS_KEY_PASSWORD.",
    },
    "sasl_mechanism": {**_one_of("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"), "help": "How to log in."},
    "sasl_username": {"metavar": "NAME", "help": "Whom to log in as."},
    "sasl_password_file": {
        "type": _SECRET_FILE,
        "metavar": "FILE",
        "help": "Holds that user's password. Or set XVASTREAM_SASL_PASSWORD.",
    },
    "kafka_property": {"cls": Properties, "check": check_kafka_property, "help": "For librdkafka; repeatable."},
    "gateway_property": {"cls": Properties, "check": check_gateway_property, "help": "For Faust; repeatable."},
}
_SERVICE_ONLY = {"model", "role", "allocation_interval", "partitions", "http_host", "http_port", "gateway_property"}
_SERVICE_ONLY |= {"device", "threads", "dashboard_host", "dashboard_port", "dashboard_token_file"}

OF_SERVE = tuple(_SETTINGS)
OF_SEND = tuple(name for name in OF_SERVE if name not in _SERVICE_ONLY)
OF_WATCH = tuple(name for name in OF_SEND if name != "replication_factor")
VARIABLES = tuple(variable_of(name) for name in ("config", *_SETTINGS, *SECRETS))


def _read_file(context: click.Context, _option: click.Parameter, path: Path | None) -> None:
    try:
        if path is not None:
            Sources.of(context).read_file(path, known=(*_SETTINGS, *SECRETS))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def taking(names: tuple[str, ...]) -> Callable[[Command], Command]:
    """Gives a command `--config` and these settings."""

    def decorate(command: Command) -> Command:
        for name in reversed(names):
            details = {"cls": Setting, "show_default": True, **_SETTINGS[name]}
            command = click.option(flag_of(name), **details)(command)
        text = "A TOML file of these settings. Each also has a variable: XVASTREAM_BROKER for --broker, and so on."
        return click.option(
            "--config", cls=Setting, type=_FILE, is_eager=True, expose_value=False, callback=_read_file, help=text
        )(command)

    return decorate


def unknown_variables() -> list[str]:
    """A sentence for each."""
    unknown = sorted(name for name in os.environ if name.startswith(VARIABLE_PREFIX) and name not in VARIABLES)
    known = [name.removeprefix(VARIABLE_PREFIX) for name in VARIABLES]  # The shared start would make all look close.
    hints = (suggestion(name.removeprefix(VARIABLE_PREFIX), known, VARIABLE_PREFIX) for name in unknown)
    return [f"{name} is not a setting, and is ignored{hint}" for name, hint in zip(unknown, hints, strict=True)]

"""A client's settings. They go through the command line's own parser, so they have its names, sources and checks."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import click

from streams.cli import settings
from streams.cli.connection import kafka_settings
from streams.cli.sources import Source, Sources, flag_of, suggestion
from streams.kafka.settings import KafkaSettings

_OPTIONS = tuple(name for name in settings.OF_WATCH if not name.startswith("log_"))
_NOT_FLAGS = (*settings.KAFKA_SECRETS, "kafka_property")  # A flag may hold no secret, but an argument may.
_NAMES = ("config", *_OPTIONS, *settings.KAFKA_SECRETS)


@dataclass
class _WithArguments(Sources):
    arguments: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def below_flags(self, name: str) -> Iterator[tuple[Source, Any]]:
        yield from super().below_flags(name)
        if name in self.arguments:  # Properties are a table, as the file's are; and the last given wins.
            yield Source.FILE if name == "kafka_property" else Source.FLAG, self.arguments[name]

    def origin(self, name: str, source: Source | None = None) -> str:
        return name if name in self.arguments else super().origin(name, source)


@click.command()
@settings.taking(_OPTIONS)
def _parser(**_: Any) -> None:
    """Never run."""


def resolve(arguments: Mapping[str, Any]) -> tuple[str, str, KafkaSettings]:
    """The broker's address, the topics' prefix and the rest: from these, else the variables, else the file."""
    for name in arguments:
        if name not in _NAMES:
            raise TypeError(f"{name} is not a setting of a client{suggestion(name, _NAMES)}")
    given = {name: value for name, value in arguments.items() if value is not None}
    flags = [
        f"{flag_of(name)}={os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in given.items()
        if name not in _NOT_FLAGS
    ]
    sources = _WithArguments(arguments=given)
    found = _parser.make_context("Client", flags, obj=sources).params
    return found["broker"], found["prefix"], kafka_settings(found, sources)

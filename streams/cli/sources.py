"""Where a setting comes from: a flag, else its XVASTREAM_* variable, else the settings file."""

import difflib
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from streams.kafka.properties import is_secret

VARIABLE_PREFIX = "XVASTREAM_"


class Source(IntEnum):
    """In rising order of precedence."""

    DEFAULT = 0
    FILE = 1
    VARIABLE = 2
    FLAG = 3


@dataclass
class Sources:
    """What one command has been given, and from where."""

    path: Path | None = None
    file: dict[str, Any] = field(default_factory=dict, repr=False)
    chosen: dict[str, Source] = field(default_factory=dict)

    @classmethod
    def of(cls, context: click.Context) -> "Sources":
        return context.ensure_object(cls)

    def origin(self, name: str, source: Source | None = None) -> str:
        """The setting, as the user wrote it."""
        match self.chosen.get(name) if source is None else source:
            case Source.FILE:
                return f"{name} in {self.path}"
            case Source.VARIABLE:
                return variable_of(name)
            case _:
                return flag_of(name)

    def below_flags(self, name: str) -> Iterator[tuple[Source, Any]]:
        """Each value that the setting has been given, the one that yields first."""
        if name in self.file:
            yield Source.FILE, self.file[name]
        if value := os.environ.get(variable_of(name)):
            yield Source.VARIABLE, value

    def read_file(self, path: Path, known: Collection[str]) -> None:
        """Raises ValueError."""
        try:
            self.path, self.file = path, tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except UnicodeDecodeError:
            raise ValueError(f"{path} is not UTF-8 text") from None
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"{path} is not TOML: {error}") from None
        for key in self.file:
            if key not in known:
                raise ValueError(f"{path}: {key} is not a setting{suggestion(key, known)}")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable_of(name: str) -> str:
    return VARIABLE_PREFIX + name.upper()


def suggestion(word: str, known: Collection[str], prefix: str = "") -> str:
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.8)
    return f"; did you mean {prefix}{close[0]}?" if close else ""


class Setting(click.Option):
    """An option that falls back on its variable and then the file, and whose errors name the one that was used."""

    name: str

    def __init__(self, declarations: Sequence[str], **details: Any) -> None:
        super().__init__(declarations, **details)
        self.envvar = variable_of(self.name)

    def consume_value(self, ctx: click.Context, opts: Mapping[str, Any]) -> tuple[Any, ParameterSource]:
        value, found = super().consume_value(ctx, opts)
        sources = Sources.of(ctx)
        if found is ParameterSource.COMMANDLINE:
            sources.chosen[self.name] = Source.FLAG
        elif found is ParameterSource.ENVIRONMENT:
            sources.chosen[self.name] = Source.VARIABLE
        elif self.name in sources.file:
            sources.chosen[self.name] = Source.FILE
            return self._as_typed(sources, ctx), ParameterSource.DEFAULT_MAP
        return value, found

    def get_error_hint(self, ctx: click.Context | None) -> str:
        if ctx is not None and self.name in Sources.of(ctx).chosen:
            return Sources.of(ctx).origin(self.name)
        return f"{flag_of(self.name)} (or {self.envvar}, or {self.name} in the settings file)"

    def _as_typed(self, sources: Sources, context: click.Context) -> str:
        """The file's value as it would be typed after the flag, so that both meet the same checks."""
        value = sources.file[self.name]
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise click.BadParameter("it must be one string or number", context, self)
        assert sources.path is not None
        return str(sources.path.parent / str(value) if isinstance(self.type, click.Path) else value)


class Properties(click.Option):
    """KEY=VALUE pairs, merged key by key from every source. No error shows a value, since it may be a secret."""

    name: str

    def __init__(self, declarations: Sequence[str], check: Callable[[str, str], None], **details: Any) -> None:
        super().__init__(declarations, multiple=True, metavar="KEY=VALUE", callback=self._merge, **details)
        self.envvar = variable_of(self.name)
        self._check = check

    def value_from_envvar(self, ctx: click.Context) -> None:
        """Click would split the variable at spaces, and drop it whole if there were a flag."""

    def _merge(self, context: click.Context, _option: click.Parameter, flags: tuple[str, ...]) -> dict[str, str]:
        sources, merged = Sources.of(context), {}
        for source, given in [*sources.below_flags(self.name), (Source.FLAG, flags)]:
            try:
                for key, value in _pairs(source, given):
                    self._check(key, value)
                    if source is Source.FLAG and is_secret(key):
                        raise ValueError(f"{key} is a secret, which `ps` would show; use {self.envvar} or the file")
                    merged[key] = value
            except ValueError as error:
                raise click.BadParameter(str(error), param_hint=sources.origin(self.name, source)) from None
        return merged


def _pairs(source: Source, given: Any) -> Iterator[tuple[str, str]]:
    if source is Source.FILE:
        if not isinstance(given, dict):
            raise ValueError("it must be a table of properties")
        yield from _flattened(given)
        return
    for entry in filter(str.strip, given.splitlines()) if source is Source.VARIABLE else given:
        key, equals, value = entry.partition("=")
        if not equals or not re.fullmatch(r"[\w.-]+", key.strip()):
            raise ValueError("each property must be KEY=VALUE")
        yield key.strip(), value.strip()


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads an unquoted `linger.ms` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float):
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)
        else:
            raise ValueError(f"{prefix}{key} must be one string, number or boolean")

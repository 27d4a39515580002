"""What a caller gives to `send`, as lines of JSON."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import count, groupby
from pathlib import Path
from typing import Any, TypeAlias

from handlers.settings.model_file import ModelSettings
from streams.files.event_lines import EventLine, Item, Refusal
from streams.files.model import read_model
from streams.files.options import FileOptions
from xvastream._encoding import encoded

Event: TypeAlias = dict[str, Any]
File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Mapping[str, Any] | File | Iterable[Mapping[str, Any] | File]

_FLAGS = [each.name for each in fields(FileOptions) if each.name not in ("indices", "base_currency")]


def options_of(given: Mapping[str, Any], model: ModelSettings | None) -> FileOptions:
    """Files are read with a model's indices and base currency. A caller that has none may name its file."""
    flags = dict(given)
    if model is None and (path := flags.pop("model", None)):
        model = read_model(Path(path)).settings
    for name in flags:
        if name not in _FLAGS:
            raise TypeError(f"{name} is not an option for files; use {', '.join(_FLAGS)}")
    return FileOptions.of(model, **flags) if model else FileOptions(**flags)


def items_of(sources: Iterable[Source], options: FileOptions) -> Iterator[Item]:
    numbers = count(1)
    for are_files, run in groupby(_one_by_one(sources), lambda each: not isinstance(each, Mapping)):
        if are_files:  # Together, as the command line reads them.
            from streams.files.reading import read_events  # Most clients read no file, and need not load the readers.

            yield from read_events(list(map(os.fspath, run)), options)
        else:
            yield from (_item(event, f"event {next(numbers)}") for event in run)


def _item(event: Mapping[str, Any], place: str) -> Item:
    try:
        return EventLine(encoded(event), place)
    except ValueError as error:
        return Refusal(str(error), place, repr(event))


def _one_by_one(sources: Iterable[Source]) -> Iterator[Any]:
    for source in sources:
        several = isinstance(source, Iterable) and not isinstance(source, Mapping | str | bytes)
        if several and hasattr(source, "columns"):  # Its columns' names would be taken for files.
            raise TypeError("a data frame is not a list of events; give dicts, or save it as CSV and give the path")
        for each in source if several else [source]:  # type: ignore[union-attr]
            if not isinstance(each, Mapping | str | os.PathLike):
                raise TypeError(f"an event is a dict, and a file is a path; found {type(each).__name__}")
            yield each

"""What a caller gives to `send`, as lines of JSON."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, groupby
from typing import Any, TypeAlias

from streams.files.event_lines import EventLine, read_event_lines
from xvastream._encoding import encoded

Event: TypeAlias = dict[str, Any]
File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Mapping[str, Any] | File | Iterable[Mapping[str, Any] | File]


def lines_of(sources: Iterable[Source], options: Mapping[str, Any], refused: list[Event]) -> Iterator[EventLine]:
    """In order. What cannot be made into JSON is added to `refused`, as `rejected` events."""
    numbers = count(1)
    for are_files, run in groupby(_one_by_one(sources), lambda each: not isinstance(each, Mapping)):
        if are_files:  # Together, since one file may complete another.
            yield from _read(list(map(os.fspath, run)), options, refused)
            continue
        for event in run:
            place = f"event {next(numbers)}"
            try:
                yield EventLine(encoded(event), place)
            except ValueError as error:
                refused.append({"type": "rejected", "reason": str(error), "event": repr(event), "place": place})


def _one_by_one(sources: Iterable[Source]) -> Iterator[Any]:
    for source in sources:
        several = isinstance(source, Iterable) and not isinstance(source, Mapping | str | bytes)
        if several and hasattr(source, "columns"):  # Its columns' names would be taken for files.
            raise TypeError("a data frame is not a list of events; give dicts, or save it as CSV and give the path")
        for each in source if several else [source]:  # type: ignore[union-attr]
            if not isinstance(each, Mapping | str | os.PathLike):
                raise TypeError(f"an event is a dict, and a file is a path; found {type(each).__name__}")
            yield each


def _read(files: list[str], options: Mapping[str, Any], refused: list[Event]) -> Iterator[EventLine]:
    return read_event_lines(files)

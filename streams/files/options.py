"""What a file may leave open, as the user has settled it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from handlers.settings.model_file import ModelSettings
from model_state.conventions.indices import IndexTable
from streams.errors import CannotRunError

_CHOICES = {"date_order": ("dmy", "mdy"), "decimal_mark": ("point", "comma"), "rate_unit": ("decimal", "percent")}


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    # Each of these five is VALUE for all files or FILE=VALUE for one, or several of those.
    encoding: str | Sequence[str] = ()
    date_order: str | Sequence[str] = ()
    decimal_mark: str | Sequence[str] = ()
    rate_unit: str | Sequence[str] = ()
    index: str | Sequence[str] = ()  # Of fixings that name none.

    ignore_column: str | Sequence[str] = ()
    party: str | None = None  # Who we are in FpML.
    near_dates: bool = False

    # From the model file.
    indices: IndexTable = field(default_factory=lambda: IndexTable({}))
    base_currency: str = "EUR"

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            for value in self._by_file(option).values():
                if value not in choices:
                    raise CannotRunError(f"{flag_of(option)}: {value!r} is not {' or '.join(choices)}")
        for encoding in self._by_file("encoding").values():
            try:
                "".encode(encoding)
            except LookupError:
                raise CannotRunError(f"--encoding: {encoding!r} is not known; try cp1250 or shift_jis") from None

    @classmethod
    def of(cls, model: ModelSettings, **flags: Any) -> Self:
        return cls(indices=model.index_table, base_currency=model.base_currency, **flags)

    def given(self, option: str) -> Sequence[str]:
        value = getattr(self, option) or ()
        return [value] if isinstance(value, str) else value

    def said(self, option: str, source: str) -> str | None:
        """`source` is a file, or `file[sheet]`."""
        return self.said_by_name(option, source) or self._by_file(option).get("")

    def said_by_name(self, option: str, source: str) -> str | None:
        by_file = self._by_file(option)
        return next((by_file[name] for name in _names(source) if name in by_file), None)

    def require_named_among(self, files: Sequence[str]) -> None:
        """A misspelt name would leave its file to be read as all the others are."""
        known = {name for file in files for name in _names(file)}
        for option in (*_CHOICES, "encoding", "index"):
            for name in self._by_file(option):
                if name and known.isdisjoint({name, name.rpartition("[")[0]}):
                    raise CannotRunError(f"{flag_of(option)}: {name!r} is not one of the files")

    def _by_file(self, option: str) -> dict[str, str]:
        return {file: value for file, _, value in (each.rpartition("=") for each in self.given(option))}


def _names(source: str) -> list[str]:
    whole = [source, source.rpartition("[")[0]] if source.endswith("]") else [source]
    return [name for each in whole for name in (each, Path(each).name) if name]


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")

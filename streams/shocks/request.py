"""What the user asks of `xvastream shocks`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

USUAL_COUNT = 2500
USUAL_HORIZON = 10


@dataclass(frozen=True)
class Hint:
    """A flag that settles what a file leaves open, given as VALUE or as FILE=VALUE."""

    general: str | None = None  # Only for files that do not settle it themselves.
    by_file: Mapping[Path, str] = field(default_factory=dict)  # By resolved path. It overrules a recognised layout.

    def of(self, path: Path, recognised: str | None = None) -> str | None:
        return self.by_file.get(path.resolve()) or recognised or self.general


@dataclass(frozen=True, kw_only=True)
class Hints:
    currency: Hint
    rate_kind: Hint  # zero, par
    rate_unit: Hint  # percent, decimal
    date_order: Hint  # dmy, mdy
    decimal_mark: Hint  # point, comma


@dataclass(frozen=True)
class Period:
    """Both ends are included."""

    first: date = date.min
    last: date = date.max

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


@dataclass(frozen=True, kw_only=True)
class Request:
    """A move is in a period when it ends in it."""

    horizon: int  # Business days.
    window: Period
    count: int | None  # With the stress periods. None: the whole window if it has a start, else up to USUAL_COUNT.
    stress: tuple[Period, ...]
    tenors: tuple[str, ...]  # Empty: those with few gaps.
    pairs: tuple[str, ...]  # Empty: those of supported currencies.

"""What a section of the benchmark is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

from rich.console import Console

TIMES_FASTER = "times faster"


@dataclass(frozen=True)
class Options:
    seed: int = 1
    events: int = 200
    ore_runs: int = 5
    chart: Path | None = None  # Where to draw error against time.

    def for_options(self) -> "Options":
        """Options are slower on both sides, so they get a quarter of the events and of ORE's runs."""
        return replace(self, events=ceil(self.events / 4), ore_runs=ceil(self.ore_runs / 4))


@dataclass(frozen=True)
class Finding:
    work: str
    value: float
    unit: str
    target: float | None
    higher_is_better: bool

    @property
    def missed(self) -> bool:
        if self.target is None:
            return False
        # Written so that NaN misses.
        return not (self.value >= self.target if self.higher_is_better else self.value <= self.target)


Section = Callable[[Console, Options], list[Finding]]

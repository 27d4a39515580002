"""What a section of the benchmark is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console


@dataclass(frozen=True)
class Options:
    seed: int = 1
    events: int = 200
    ore_runs: int = 5
    chart: Path | None = None  # Where to draw error against time.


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

"""Whether a book passed, in words that state what was checked and to which limits."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console

from handlers.checks.verification import Limits
from handlers.events.outputs import Verification
from streams.replay.driver import Outcome
from streams.terminal.layout import plain
from streams.terminal.wording import counted, printable, stated_share


@dataclass(frozen=True)
class Verdict:
    verifications: Sequence[Verification]
    outcome: Outcome
    limits: Limits
    bumps: bool

    @property
    def passed(self) -> bool:
        return self.outcome.all_valued and not any(each.failures or each.pending for each in self.verifications)

    def announce(self) -> None:
        """Under the tables on a terminal. Beside JSON lines it goes to standard error, and only if it is bad."""
        failures = [f"{each.netting_set}: failed: {text}" for each in self.verifications for text in each.failures]
        if sys.stdout.isatty():
            console = Console(highlight=False)
            console.line()
            for each in self.verifications:
                for sample in each.samples:
                    console.print(plain(f"{each.netting_set}: {sample}", "yellow"))
            for failure in failures:
                console.print(plain(failure, "red"))
            console.print(plain(self._summary(), "bold green" if self.passed else "bold red"))
            console.print(plain(self._limits()))
        elif not self.passed:
            for line in *failures, f"xvastream: {self._summary()} {self._limits()}":
                print(printable(line), file=sys.stderr)

    def _summary(self) -> str:
        sets = counted(len(self.verifications), "netting set")
        if self.passed:
            trades = sum(result.trades for result in self.outcome.latest.values())
            return f"Passed: {sets} with {counted(trades, 'trade')}, within every limit."
        failed = sum(bool(each.failures) for each in self.verifications)
        clauses = [f"{failed:,} of {sets} did not pass" if failed else "", self.outcome.shortfall()]
        return f"Failed: {'; '.join(filter(None, clauses))}."

    def _limits(self) -> str:
        npv, adjustment = stated_share(self.limits.npv), stated_share(self.limits.adjustment)
        revalued = f"Limits: NPV {npv} and adjustments {adjustment} against full revaluation on the same paths"
        limits = {found.limit for each in self.verifications for name, found in each.measures.items() if name != "npv"}
        if limits - {self.limits.adjustment}:
            revalued += f" ({stated_share(self.limits.margined)} with collateral or margin)"
        if not self.bumps:
            return f"{revalued}. Sensitivities were not checked."
        return f"{revalued}; sensitivities {stated_share(self.limits.sensitivity)} against bumps."

"""Collateral and initial margin for two of the generated book's netting sets."""

from collections.abc import Sequence
from pathlib import Path

from handlers.sample_book import DEMO, Event
from streams.shocks.generated import generated_shocks

_TERMS: tuple[Event, ...] = (
    {"csa": {"threshold_receive": 1e6, "threshold_pay": 1e6, "mta": 1e5}},
    {"initial_margin": {"measure": "es", "confidence": 0.975}},
)


def with_shocks(model_toml: str, folder: Path) -> str:
    """Writes generated shocks into `folder`, and names them in the model file."""
    base, *others = DEMO.currencies
    shocks = generated_shocks(DEMO.currencies, [base + each for each in others], DEMO.equities)
    (folder / "shocks.csv").write_text(shocks, encoding="utf-8")
    return f'shocks = "shocks.csv"\n{model_toml}'


def with_agreements(events: Sequence[Event]) -> list[Event]:
    terms = iter(_TERMS)
    return [event | next(terms, {}) if event["type"] == "netting_set" else event for event in events]

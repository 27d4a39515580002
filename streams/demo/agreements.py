"""Collateral and initial margin for the generated book."""

from collections.abc import Sequence
from pathlib import Path

from handlers.sample_book import DEMO, Event
from streams.shocks.generated import generated_shocks

_CSA = {"threshold_receive": 1e6, "threshold_pay": 1e6, "mta": 1e5}
_CLEARED_SET, _CLEARED_SWAPS, _CLEARED_INDEX = "SAMPLE-CLEARED", 8, "EUR-EURIBOR-6M"


def with_shocks(model_toml: str, folder: Path) -> str:
    """Writes generated shocks into `folder`, and names them in the model file."""
    base, *others = DEMO.currencies
    shocks = generated_shocks(DEMO.currencies, [base + each for each in others], DEMO.equities)
    (folder / "shocks.csv").write_text(shocks, encoding="utf-8")
    return f'shocks = "shocks.csv"\nmargin_paths = 512\n{model_toml}'


def with_agreements(events: Sequence[Event]) -> list[Event]:
    """The first set gets a CSA, and copies of a few swaps go into a new one that posts margin."""
    first = next(event for event in events if event["type"] == "netting_set")
    products = (event.get("product", {}) for event in events)
    swaps = [each for each in products if each.get("kind") == "swap" and each["index"] == _CLEARED_INDEX]
    return [
        *(event | {"csa": _CSA} if event is first else event for event in events),
        first | {"id": _CLEARED_SET, "initial_margin": {}},
        *(
            {"type": "trade", "id": f"C{number}", "netting_set": _CLEARED_SET, "desk": "clearing", "product": swap}
            for number, swap in enumerate(swaps[:_CLEARED_SWAPS], start=1)
        ),
    ]

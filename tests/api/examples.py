"""The repository's examples, and a model that values them quickly."""

import re

from tests.streams.harness import REPOSITORY

EXAMPLES = REPOSITORY / "examples"
FIRST_BOOK = EXAMPLES / "first_book.jsonl"
SWAP = {
    "kind": "swap",
    "index": "EUR-ESTR",
    "notional": 1e7,
    "side": "pay_fixed",
    "fixed_rate": 0.027,
    "start": "2027-01-19",
    "end": "2037-01-19",
}


def small_model(folder):
    path = folder / "model.toml"
    path.write_text('paths = 256\ngrid = "1Y"\nhorizon = "15Y"\n' + (EXAMPLES / "model.toml").read_text())
    return path


def documented(word):
    """The Python page's examples that use this name."""
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text(), re.DOTALL)
    return [block for block in blocks if word in block]

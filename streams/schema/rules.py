"""The checks that inputs make in code and that a schema can state too. None may refuse what the service accepts."""

from typing import Any

from model_state import limits
from model_state.products.terms import HIGHEST_RATE

_RATE = {"minimum": -HIGHEST_RATE, "maximum": HIGHEST_RATE}
_QUOTES = {"additionalProperties": {"type": "number"}, "maxProperties": limits.EVENT_QUOTES}

OF_FIELDS: dict[tuple[str, str], dict[str, Any]] = {
    ("Market", "quotes"): _QUOTES,
    ("Market", "withdraw"): {"maxItems": limits.EVENT_QUOTES},
    ("Fixings", "rates"): {"additionalProperties": {"type": "number", **_RATE}, "maxProperties": limits.EVENT_FIXINGS},
    ("NettingSet", "counterparty"): {"pattern": "^[^/]*$"},
    ("WhatIf", "quotes"): _QUOTES,
    ("WhatIf", "add"): {"maxItems": limits.WHAT_IF_TRADES},
    ("WhatIf", "remove"): {"maxItems": limits.WHAT_IF_REMOVALS},
    ("Swap", "fixed_rate"): _RATE,
    ("Swap", "spread"): _RATE,
    ("Swap", "notional_steps"): {"maxProperties": limits.NOTIONAL_STEPS},
    ("XccyLeg", "fixed_rate"): _RATE,
    ("XccyLeg", "spread"): _RATE,
    ("Swaption", "exercise_dates"): {"maxItems": limits.EXERCISE_DATES},
    ("CapFloor", "strike"): _RATE,
    ("FxOption", "pair"): {"minLength": 6, "maxLength": 6},
    ("EquityOption", "strike"): {"exclusiveMinimum": 0},
}


def _has(name: str, **schema: Any) -> dict[str, Any]:
    return {"required": [name], "properties": {name: schema}}


OF_OBJECTS: dict[str, dict[str, Any]] = {
    "Trade": {"if": _has("action", const="cancel"), "else": _has("product", type="object")},
    "WhatIf": {"oneOf": [_has("netting_set", type="string"), _has("netting_sets", minItems=1)]},
    "XccyLeg": {"oneOf": [_has("fixed_rate", type="number"), _has("index", type="string")]},
}

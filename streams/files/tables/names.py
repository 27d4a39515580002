"""Our names for indices and quotes, from a user's spelling of them."""

import re

from handlers.text.rows import squashed
from model_state.conventions.indices import IndexTable
from streams.files.tables import units

_QUOTE_KINDS = {
    "SWAP": units.INTEREST,
    "DEPOSIT": units.INTEREST,
    "XCCY": units.SPREAD,
    "FX": None,
    "EQUITY": None,
    "DIVIDEND": units.INTEREST,
    "CDS": units.CREDIT_SPREAD,
    "RECOVERY": units.SHARE,
    "SWAPTION": units.NORMAL_VOLATILITY,
    "FXVOL": units.VOLATILITY,
    "EQVOL": units.VOLATILITY,
}
_NAMING = {"EQUITY", "DIVIDEND", "CDS", "RECOVERY", "EQVOL"}  # Their second part is the user's own, case and all.
_OTHER_NAMES = {"ester": "estr", "eurester": "estr", "tonar": "tona"}


def index_named(text: str, indices: IndexTable) -> str | None:
    """In any case and punctuation, with or without its currency."""
    key = squashed(re.sub("€(?=STR)", "E", text, flags=re.IGNORECASE))
    key = _OTHER_NAMES.get(key, key)
    found = [name for name in indices.rows if key and key in (squashed(name), squashed(name.partition("-")[2]))]
    return text if text in indices.rows else found[0] if len(found) == 1 else None


def is_quote(text: str) -> bool:
    kind, slash, _ = text.partition("/")
    return bool(slash) and kind.strip().upper() in _QUOTE_KINDS


def quote_named(text: str, indices: IndexTable) -> str:
    parts = [part.strip() for part in text.split("/")]
    name = [part.upper() for part in parts]
    if len(parts) > 1 and name[0] in _NAMING:
        name[1] = parts[1]
    elif len(parts) > 1 and name[0] in ("SWAP", "DEPOSIT"):
        name[1] = index_named(parts[1], indices) or parts[1]
    return "/".join(name)


def usual_size(quote: str) -> units.Usual | None:
    """None for a price."""
    return _QUOTE_KINDS.get(quote.partition("/")[0])

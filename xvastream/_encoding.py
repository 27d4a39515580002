"""A caller's dict as JSON, with the values that notebooks hold: dates, timestamps, decimals and NumPy's numbers."""

import json
import math
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from model_state import limits


def encoded(event: Mapping[str, Any]) -> bytes:
    """Raises ValueError, naming the field, for what JSON cannot hold."""
    return json.dumps(_plain(event, ()), separators=(",", ":")).encode()


def _plain(value: Any, path: tuple[str, ...]) -> Any:
    if len(path) > limits.NESTING:
        raise ValueError(f"{path[0]}: it is nested more than {limits.NESTING} levels deep")
    match value:
        case None | str() | int():
            return value
        case float() | Decimal():
            if math.isfinite(value):  # As null, a threshold that a data frame lacked would mean "never posts".
                return float(value)
            problem = f"{value} is not a finite number"
        case Mapping():
            return {str(_plain(key, path)): _plain(each, (*path, str(key))) for key, each in value.items()}
        case list() | tuple():
            return [_plain(each, (*path, str(place))) for place, each in enumerate(value)]
        case datetime():
            if value == value and value.time() == time():  # pandas' missing timestamp differs from itself.
                return value.date().isoformat()
            problem = f"{value} is not a date, or midnight on one"
        case date():
            return value.isoformat()
        case _ if getattr(getattr(value, "dtype", None), "kind", None) == "M":
            return _plain(value.astype("datetime64[us]").tolist() or math.nan, path)  # Finer units list as integers.
        case _ if hasattr(value, "tolist"):
            return _plain(value.tolist(), path)
        case _:
            problem = f"a {type(value).__name__} cannot be written as JSON"
    raise ValueError(f"{'.'.join(path) or 'event'}: {problem}")

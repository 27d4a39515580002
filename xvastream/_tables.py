"""Calculations as flat rows, which is what a data frame is made from."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal, TypeAlias

from xvastream._calculation import Calculation

Row: TypeAlias = dict[str, Any]

_MEASURES = ("npv", "cva", "dva", "fca", "fva", "mva", "total")


def table(
    calculations: Calculation | Iterable[Calculation] | Mapping[str, Calculation],
    name: Literal["xva", "exposure", "sensitivities", "allocation", "explain", "hedges"] = "xva",
) -> list[dict[str, Any]]:
    """Rows of scalars, all with the same keys. Each starts with `netting_set`, `as_of` and `seq`.

    Raises ValueError if a calculation lacks that output, since a sum of the rows would then be short. It warns
    of an incomplete calculation, unless the rows show that.
    """
    if name not in _ROWS:
        raise ValueError(f"{name!r} is not a table; use one of {', '.join(_ROWS)}")
    if isinstance(calculations, Calculation):
        calculations = [calculations]
    rows = []
    for each in calculations.values() if isinstance(calculations, Mapping) else calculations:
        if (event := getattr(each, name)) is None:
            raise ValueError(f"calculation {each.seq} of {each.netting_set} has no {name}")
        if name != "xva" and not each.xva["complete"]:
            warnings.warn(f"{each.netting_set} is incomplete, and so is its {name}: see its xva", stacklevel=2)
        header = _taken(event, "netting_set", "as_of", "seq")
        rows += [header | row for row in _ROWS[name](event)]
    blank = dict.fromkeys(column for row in rows for column in row)  # Trades differ in their tags.
    return [blank | row for row in rows]


def _taken(event: Row, *names: str) -> Row:
    return {name: event[name] for name in names}


def _xva(event: Row) -> Iterator[Row]:
    status = "trades", "complete", "pending_count", "fault", "market_seq", "market_id"
    yield _taken(event, "counterparty", "currency", *_MEASURES, *status)


def _exposure(event: Row) -> Iterator[Row]:
    for place, day in enumerate(event["dates"]):
        margin = event["margin"][place] if event["margin"] else 0.0
        yield {"date": day, **{name: event[name][place] for name in ("epe", "ene", "pfe")}, "margin": margin}


def _sensitivities(event: Row) -> Iterator[Row]:
    first = event["first"]
    for quote in dict.fromkeys(quote for derivatives in first.values() for quote in derivatives):
        yield {"quote": quote} | {measure: first.get(measure, {}).get(quote, 0.0) for measure in _MEASURES}


def _allocation(event: Row) -> Iterator[Row]:
    for trade in event["trades"]:
        yield _taken(trade, "id", "desk", *_MEASURES) | {f"tag:{tag}": value for tag, value in trade["tags"].items()}


def _explain(event: Row) -> Iterator[Row]:
    for part, amounts in event["parts"].items():
        yield {"part": part} | _taken(amounts, *_MEASURES)


def _hedges(event: Row) -> Iterator[Row]:
    for measure, hedges in event["hedges"].items():
        yield from ({"measure": measure} | _taken(each, "quote", "action", "notional", "currency") for each in hedges)


_ROWS: dict[str, Callable[[Row], Iterator[Row]]] = {
    "xva": _xva,
    "exposure": _exposure,
    "sensitivities": _sensitivities,
    "allocation": _allocation,
    "explain": _explain,
    "hedges": _hedges,
}

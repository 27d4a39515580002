"""Outputs as rows of flat tables."""

from collections.abc import Iterator, Mapping

from handlers.events.outputs import (
    Allocation,
    Explain,
    Exposure,
    Hedges,
    Output,
    RollUp,
    Sensitivities,
    WhatIfResult,
    Xva,
)

_MEASURES = ("npv", "cva", "dva", "fca", "fva", "mva", "total")
_CALCULATION = ("netting_set", "as_of", "seq")

HEADERS = {
    "xva": (*_CALCULATION, "counterparty", "currency", *_MEASURES, "trades", "pending_count", "complete", "fault"),
    "pending": (*_CALCULATION, "trade", "reason"),
    "notices": ("type", "place", "reason"),
    "exposure": (*_CALCULATION, "date", "epe", "ene", "pfe", "margin"),
    "sensitivities": (*_CALCULATION, "measure", "quote", "derivative"),
    "second_order": (*_CALCULATION, "measure", "quote", "other_quote", "derivative"),
    "allocation": (*_CALCULATION, "trade", "desk", *_MEASURES),
    "trade_sensitivities": (*_CALCULATION, "trade", "measure", "quote", "derivative"),
    "what_if": ("id", "netting_set", "as_of", "pending_count", "measure", "before", "after", "change"),
    "explain": (*_CALCULATION, "part", "measure", "amount"),
    "hedges": (*_CALCULATION, "measure", "quote", "action", "notional", "currency"),
    "roll_up": ("by", "key", "as_of", "seq", "trades", "complete", *_MEASURES),
}

Row = tuple[object, ...]


def rows_of(output: Output) -> Iterator[tuple[str, Row]]:
    """(table, row)."""
    key = tuple(getattr(output, name, None) for name in _CALCULATION)
    match output:
        case Xva():
            yield "xva", _fields(output, HEADERS["xva"])
            yield from (("pending", (*key, *each)) for each in output.pending.items())
            yield from (("notices", ("warning", output.netting_set, each)) for each in output.warnings)
        case Exposure():
            margin: list[float] | list[None] = output.margin or [None for _ in output.dates]
            for point in zip(output.dates, output.epe, output.ene, output.pfe, margin, strict=True):
                yield "exposure", (*key, *point)
        case Sensitivities():
            yield from (("sensitivities", (*key, *each)) for each in _leaves(output.first))
            yield from (("second_order", (*key, *each)) for each in _leaves(output.second))
        case Allocation():
            for trade in output.trades:
                yield "allocation", (*key, trade.id, trade.desk, *_fields(trade, _MEASURES))
                yield from (("trade_sensitivities", (*key, trade.id, *each)) for each in _leaves(trade.first))
        case WhatIfResult():
            for measure, change in output.change.items():
                amounts = output.before[measure], output.after[measure], change
                yield "what_if", (*_fields(output, HEADERS["what_if"][:4]), measure, *amounts)
            place = f"what-if {output.id} in {output.netting_set}"
            yield from (("notices", ("warning", place, each)) for each in output.warnings)
        case Explain():
            parts = {"start": output.start, **output.parts, "now": output.now}
            yield from (("explain", (*key, *each)) for each in _leaves(parts))
        case Hedges():
            for measure, hedges in output.hedges.items():
                yield from (("hedges", (*key, measure, *_fields(each, HEADERS["hedges"][4:]))) for each in hedges)
        case RollUp():
            yield "roll_up", _fields(output, HEADERS["roll_up"])


def _fields(holder: object, names: tuple[str, ...]) -> Row:
    return tuple(getattr(holder, name) for name in names)


def _leaves(nested: Mapping[str, object]) -> Iterator[Row]:
    for name, inner in nested.items():
        yield from ((name, *rest) for rest in _leaves(inner)) if isinstance(inner, Mapping) else [(name, inner)]

"""The shocks file: CSV to scenarios."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from handlers.text.decoding import decode_text
from handlers.text.errors import UnreadableError
from handlers.text.numbers import RATE_UNITS, parse_number
from handlers.text.rows import DELIMITERS, HEADER_WITHIN, REMARKS, Row, split_rows
from model_state.conventions.dates import Tenor
from model_state.errors import InvalidError
from model_state.margin.shocks import Shocks
from model_state.numerics.arrays import Floats
from model_state.settings import ModelSettings

_LABELS = {"date", "scenario", *REMARKS}
_HEADING = re.compile(r'(?:^|[,;\t|])[" ]*(?:ZERO|FX|EQUITY)/', re.IGNORECASE)
_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|sum|average|mean", re.IGNORECASE)
_LARGEST_ZERO_MOVE = 0.05
_RELATIVE_MOVES = -0.9, 1.0
_MOST_SHOCKS = 20_000


def parse_shocks(raw: bytes, settings: ModelSettings) -> Shocks:
    """Raises `InvalidError`, with the line and the column."""
    by_tenor: dict[str, dict[float, Floats]] = {}
    pairs: dict[tuple[str, str], Floats] = {}
    prices: dict[str, Floats] = {}
    for name, moves in _columns(raw):
        match name.split("/"):
            case ["ZERO", currency, tenor]:
                settings.index_table.overnight(currency, name)
                _require_within(name, moves, -_LARGEST_ZERO_MOVE, _LARGEST_ZERO_MOVE)
                fresh = by_tenor.setdefault(f"rates.{currency}", {}).setdefault(_years(name, tenor), moves) is moves
            case ["FX", pair] if len(pair) == 6 and pair[:3] != pair[3:]:
                for currency in (pair[:3], pair[3:]):
                    settings.index_table.overnight(currency, name)
                _require_within(name, moves, *_RELATIVE_MOVES)
                fresh = {(pair[:3], pair[3:]), (pair[3:], pair[:3])}.isdisjoint(pairs)
                pairs[pair[:3], pair[3:]] = np.log1p(moves)
            case ["EQUITY", share]:
                _require_within(name, moves, *_RELATIVE_MOVES)
                fresh, prices[f"equity.{share}"] = f"equity.{share}" not in prices, np.log1p(moves)
            case _:
                raise InvalidError(f"{name!r} is not ZERO/<currency>/<tenor>, FX/<pair> or EQUITY/<name>")
        if not fresh:
            raise InvalidError(f"{name} repeats an earlier column")

    blocks = {driver: [own[years] for years in sorted(own)] for driver, own in by_tenor.items()}
    blocks |= {driver: [moves] for driver, moves in (prices | _against(settings.base_currency, pairs)).items()}
    ends = np.cumsum([len(block) for block in blocks.values()]).tolist()
    return Shocks(
        np.column_stack([column for block in blocks.values() for column in block]),
        {driver: slice(end - len(blocks[driver]), end) for driver, end in zip(blocks, ends, strict=True)},
        {driver: np.array(sorted(own)) for driver, own in by_tenor.items()},
    )


def _columns(raw: bytes) -> Iterator[tuple[str, Floats]]:
    try:
        header, *rows = _table(decode_text(raw, "it")[0])
    except UnreadableError as error:
        raise InvalidError(str(error).replace("line:", "line ")) from None
    if not 0 < len(rows) <= _MOST_SHOCKS:
        raise InvalidError(f"it must have a row of names, then 1 to {_MOST_SHOCKS} scenarios")
    width = max(at for at, name in enumerate(header.cells, start=1) if name)
    labels = [at for at, name in enumerate(header.cells[:width]) if name.lower() in _LABELS]
    for place, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InvalidError(f"{place} has {len(cells)} cells, and there are {width} names")
        if summary := next((cells[at] for at in labels if _SUMMARY.fullmatch(cells[at])), None):
            raise InvalidError(f"{place}: {summary!r} is not a scenario; remove the row")
    if len(labels) == width:
        raise InvalidError("it has no column of shocks")
    for at, heading in enumerate(header.cells[:width]):
        if at not in labels:
            name = heading.upper()
            if name.startswith("EQUITY/"):  # A share's name is the user's own, case and all.
                name = f"EQUITY/{heading.partition('/')[2]}"
            yield name, np.array([_number(row.cells[at], row.place, name) for row in rows])


def _table(text: str) -> list[Row]:
    """From the header on. It is the first line that names a shock, or else the first that is no note."""
    lines = ["" if line.lstrip().startswith("#") else line for line in text.splitlines()]
    filled = [at for at, line in enumerate(lines) if line.strip(DELIMITERS + " ")]
    if not filled:
        return [Row("line 1", [])]
    start = next((at for at in filled[:HEADER_WITHIN] if _HEADING.search(lines[at])), filled[0])
    rows = split_rows("\n" * start + "\n".join(lines[start:]), "line", max(DELIMITERS, key=lines[start].count))
    return [Row(place.replace(":", " "), cells) for place, cells in rows] or [Row("line 1", [])]


def _number(cell: str, place: str, name: str) -> float:
    """No shock is in the thousands, so a comma is a decimal mark."""
    number = parse_number(cell, "comma" if "," in cell else "point")
    if not number or number.currency or number.unit not in ("", *RATE_UNITS):
        raise InvalidError(f"{place}, {name}: expected a number; found {cell!r:.40}")
    return float(number.value * RATE_UNITS.get(number.unit, 1))


def _years(name: str, tenor: str) -> float:
    try:
        return Tenor.parse(tenor).years
    except InvalidError as error:
        raise InvalidError(f"{name}: {error}") from None


def _require_within(name: str, moves: Floats, lowest: float, highest: float) -> None:
    if (outside := moves[(moves < lowest) | (moves > highest)]).size:
        raise InvalidError(f"{name}: {outside[0]:g} is outside {lowest:g} to {highest:g}; a move of 1 % is 0.01")


def _against(base: str, pairs: Mapping[tuple[str, str], Floats]) -> dict[str, Floats]:
    """Each currency's move in the base currency. A pair that closes a triangle must agree with the other two."""
    known, left = {base: np.zeros(1)}, dict(pairs)
    while joined := next((pair for pair in left if not known.keys().isdisjoint(pair)), None):
        (first, second), moves = joined, left.pop(joined)
        if first not in known:
            known[first] = known[second] + moves
        elif second not in known:
            known[second] = known[first] - moves
        elif np.abs(known[first] - known[second] - moves).max() > 1e-3:
            raise InvalidError(f"FX/{first}{second} contradicts the other pairs; leave it out")
    for first, second in left:
        raise InvalidError(f"FX/{first}{second}: no pair links it to {base}, the base currency")
    return {f"fx.{currency}": moves for currency, moves in known.items() if currency != base}

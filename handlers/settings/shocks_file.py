"""The shocks file: CSV to scenarios."""

import codecs
import csv
from collections.abc import Iterator, Mapping
from math import isfinite

import numpy as np

from model_state.conventions.dates import Tenor
from model_state.errors import InvalidError
from model_state.margin.shocks import Shocks
from model_state.numerics.arrays import Floats
from model_state.settings import ModelSettings

_LABELS = ("date", "scenario")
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
    text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig", "replace")
    lines = {n: line for n, line in enumerate(text.splitlines(), start=1) if line.strip(",; \t")[:1] not in ("", "#")}
    if not 1 < len(lines) <= _MOST_SHOCKS + 1:
        raise InvalidError(f"it must have a row of names, then 1 to {_MOST_SHOCKS} scenarios")
    separator = max(",;\t", key=next(iter(lines.values())).count)
    (_, names), *rows = zip(lines, csv.reader(lines.values(), delimiter=separator), strict=False)
    for number, row in rows:
        if len(row) != len(names):
            raise InvalidError(f"line {number} has {len(row)} cells, and there are {len(names)} names")
    wanted = [place for place, name in enumerate(names) if place or name.strip().lower() not in _LABELS]
    if not wanted:
        raise InvalidError("it has no column of shocks")
    for place in wanted:
        name = names[place].strip()
        yield name, np.array([_number(row[place], separator, f"line {number}, {name}") for number, row in rows])


def _number(cell: str, separator: str, where: str) -> float:
    try:
        if isfinite(value := float(cell if separator == "," else cell.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InvalidError(f"{where}: expected a number; found {cell!r:.40}")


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

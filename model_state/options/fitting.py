"""The regression of an option's values on its sheets, over states augmented with moves of the market."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_state.errors import MissingError
from model_state.market.parameters import Curve
from model_state.model.states import StatePool
from model_state.numerics.arrays import Floats
from model_state.options import splines
from model_state.options.anchors import FORWARD_RANGE, TWIST_RANGE, VOLATILITY_RANGE
from model_state.options.sheet import VOLATILITY_POWERS, Sheet
from model_state.options.underlyings import Underlyings
from model_state.options.valuer import Valuer

_LARGEST = 1e30  # It leaves room for sums and deflators.
_PRICE_MOVE, _PIECE_MOVE = 1e-7, 2e-3  # The second is a share of the piece.
_VOLATILITY_MOVES = VOLATILITY_RANGE * np.array([-0.95, -0.4, 0.4, 0.95])
_VOLATILITY_DESIGN = np.linalg.pinv(_VOLATILITY_MOVES[:, None] ** np.arange(1, VOLATILITY_POWERS + 1))


class Table(NamedTuple):
    sheet: Sheet
    coefficients: Floats  # [entry, feature, node]


@dataclass(frozen=True)
class Choice:
    """Tables that count on some paths only, and the decisions that say which."""

    tables: list[Table]
    decisions: list[Table]  # In units of `half_widths`.
    half_widths: Floats  # [decision]: exercise is smoothed over gains within this of zero.
    turns: int


@dataclass(frozen=True)
class OptionFit:
    underlyings: Underlyings
    today: list[Table]
    tables: list[Table]  # On later dates. These add up across trades.
    choice: Choice | None
    error: float  # In today's value, at the edge of the anchors' ranges.


def fit_option(valuer: Valuer, pool: StatePool, shared: Callable[[Sheet], Sheet], paths: int) -> OptionFit:
    """`shared` gives the sheet in use that is the same as a new one, or that one.

    Raises `MissingError` if the paths, which are in single precision, could not carry its values.
    """
    with suppress(FloatingPointError), np.errstate(over="raise"):
        fit = _fit(valuer, pool, shared, paths)
        chosen = [*fit.choice.tables, *fit.choice.decisions] if fit.choice else []
        if all(np.abs(each.coefficients).max(initial=0) <= _LARGEST for each in (*fit.today, *fit.tables, *chosen)):
            return fit
    raise MissingError(
        f"its value passes {_LARGEST:g} on extreme paths: check its size, its expiry and the volatilities"
    )


def _fit(valuer: Valuer, pool: StatePool, shared: Callable[[Sheet], Sheet], paths: int) -> OptionFit:
    sheets = [Sheet(each, valuer.underlyings, pool) for each in (*valuer.entries, *valuer.decisions)]
    tables = list(map(Table, sheets, _regress(valuer, sheets)))
    values, decisions = tables[: len(valuer.entries)], tables[len(valuer.entries) :]

    def part(chosen: Callable[[Sheet], np.ndarray], real: type) -> list[Table]:
        masks = [chosen(sheet) for sheet, _ in values]
        return [
            Table(shared(sheet.where(mask)), coefficients[mask].astype(real))
            for (sheet, coefficients), mask in zip(values, masks, strict=True)
            if mask.any()
        ]

    # What goes on the paths is kept in their precision. It is most of a book's memory.
    today, gated = part(lambda sheet: sheet.target == 0, np.float64), part(lambda sheet: sheet.gate != 0, np.float32)
    later = part(lambda sheet: (sheet.target > 0) & (sheet.gate == 0), np.float32)
    choice = (
        _smoothed(gated, decisions, valuer.smoothing[0] * paths ** (-1 / 3), valuer.smoothing[1]) if gated else None
    )
    return OptionFit(valuer.underlyings, today, later, choice, _error(valuer, values, sheets))


def _regress(valuer: Valuer, sheets: list[Sheet]) -> list[Floats]:
    """The design is a tensor product, so it is solved for the features first and for the splines after."""
    underlyings, points = valuer.underlyings, [sheet.points for sheet in sheets]
    anchor, unit = underlyings.anchor, np.eye(len(underlyings.anchor))
    features = sorted({feature for sheet in sheets for feature in sheet.features.tolist()})
    prices = [feature for feature in features if feature < underlyings.prices]
    by_price = valuer.values(np.vstack([anchor, anchor + _PRICE_MOVE * unit[prices]]), points)
    if all(sheet.is_constant for sheet in sheets):
        return [values[0][..., None] for values in by_price]

    def revalued(move: Floats) -> list[Floats]:
        return [values[0] for values in valuer.values((anchor + move)[None], points)]

    volatilities = anchor * (np.arange(len(anchor)) >= underlyings.prices)
    by_level = [revalued(move * volatilities) for move in _VOLATILITY_MOVES]
    by_piece = {each: revalued(_PIECE_MOVE * anchor * unit[each]) for each in features[len(prices) :] if anchor[each]}

    coefficients = []
    for number, (sheet, (base, *moved)) in enumerate(zip(sheets, by_price, strict=True)):
        if sheet.is_constant:
            coefficients.append(base[..., None])
            continue
        powers = np.tensordot(_VOLATILITY_DESIGN, [each[number] - base for each in by_level], 1)
        slopes, rows = splines.slopes(base) / sheet.step[:, None], [base, *powers]
        for feature in sheet.features.tolist():
            if feature < underlyings.prices:  # Less what the deflator's scale and the ratio's shift do.
                exact = sheet.scale[:, feature, None] * base + sheet.shift[:, feature, None] * slopes
                rows.append((moved[prices.index(feature)] - base) / _PRICE_MOVE - exact)
            elif feature in by_piece:  # Less what the powers do.
                move = _PIECE_MOVE * anchor[feature]
                change = sheet.feature_values(anchor + move * unit[feature])[:, 1 : VOLATILITY_POWERS + 1]
                rows.append((by_piece[feature][number] - base - np.einsum("ek,kes->es", change, powers)) / move)
            else:
                rows.append(0 * base)
        coefficients.append(splines.fit(np.stack(rows, axis=1)))
    return coefficients


def _smoothed(tables: list[Table], decisions: list[Table], deviations: float, turns: int) -> Choice:
    """Scales the decisions so that the ramp of exercise is `deviations` of the state either side."""
    sheet, nodes = decisions[0].sheet, decisions[0].coefficients[:, 0]
    nodes = nodes + sum(own[:, 0, own.shape[2] // 2, None] for _, own in decisions[1:])  # The others at their middles.
    slopes = np.abs(np.diff(nodes, axis=1)) / sheet.step[:, None]
    crossing = np.abs(nodes[:, 1:] + nodes[:, :-1]) / (slopes + 1e-300)  # How far each place is from the boundary.
    slope = np.maximum(slopes[np.arange(len(nodes)), crossing.argmin(axis=1)], 1e-3 * slopes.max(axis=1))
    half_width = slope * (deviations * sheet.deviation + 1e-3 * sheet.step) + 1e-12
    return Choice(tables, [Table(each, own / half_width[:, None, None]) for each, own in decisions], half_width, turns)


def _error(valuer: Valuer, values: list[Table], sheets: list[Sheet]) -> float:
    """Today's value by the tables against the valuer's own, on a market that the fit has not seen."""
    underlyings = valuer.underlyings
    edge = underlyings.anchor.copy()
    edge[underlyings.prices :] *= 1 + VOLATILITY_RANGE * np.linspace(1, 0.5, len(edge) - underlyings.prices)
    for key, anchor in underlyings.anchors.items():
        if isinstance(anchor, Curve):
            times = np.array(anchor.pillars)
            edge[underlyings.place[key]] -= times * (FORWARD_RANGE - TWIST_RANGE * np.exp(-times / 10))
    moves, error = (edge - underlyings.anchor)[: underlyings.prices], 0.0
    revalued = valuer.values(edge[None], [np.zeros((len(sheet.target), 1)) for sheet in sheets])
    for (sheet, coefficients), exact in zip(values, revalued, strict=False):
        today = sheet.target == 0
        nodes = np.einsum("ef,efn->en", sheet.feature_values(edge)[today], coefficients[today])
        fitted = splines.evaluate(nodes, ((sheet.shift @ moves - sheet.lowest) / sheet.step)[today])
        error += float(np.exp(sheet.scale[today] @ moves) @ fitted - exact[0, today].sum())
    return abs(error)

"""A position's tables as flat arrays, for loops that run over all their entries. They hold on any market."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from model_state.options.fitting import Choice, Table
    from model_state.options.underlyings import Underlyings

RATIO, DEFLATOR, TO_COME = range(3)


class Layout(NamedTuple):
    """See `Sheet`. Entries come in groups: those that always count, then each choice's.

    A group is worked through in runs: its decisions, then the dates of each turn of the ramp.
    """

    decisions: Ints  # [group]: how many
    runs: Ints  # [group, run + 1]: where each begins in `order`
    order: Ints  # [step]: an entry. The last is repeated, so that each step has a next.
    target: Ints  # [entry], as are the next six
    gate: Ints
    nodes: Ints  # 1 for a constant
    features: Ints  # How many, the powers included.
    first_move: Ints  # In `moves`.
    lowest: Floats
    per_step: Floats
    first_coefficient: Ints  # [entry + 1]. Each entry's are [feature, node].
    moves: Ints  # The places in the market's vector of the features that are not powers.
    by_price: Floats  # [entry, (RATIO, DEFLATOR), price]
    forms: Floats  # [entry, (RATIO, DEFLATOR, TO_COME), volatility, volatility]
    first_link: Ints  # [(RATIO, DEFLATOR), entry + 1]
    link_row: Ints
    link_volatility: Ints
    link_weight: Floats
    anchor: Floats


class Packed(NamedTuple):
    layout: Layout
    coefficients: NDArray[Any]
    turns: int  # Of the ramp of exercise.
    decisions: int  # The most of any choice,
    nodes: int  # and of any entry.


def pack(underlyings: Underlyings, always: Sequence[Table], choices: Sequence[Choice], real: type) -> Packed | None:
    """None if there are no tables."""
    tables = [*always, *(table for choice in choices for table in (*choice.decisions, *choice.tables))]
    if not tables:
        return None
    (turns,) = {choice.turns for choice in choices} or {1}  # The underlyings tell the sort of option.
    join, sheets = np.concatenate, [table.sheet for table in tables]
    counts, features, nodes = np.array([table.coefficients.shape for table in tables]).T
    target, decisions = join([sheet.target for sheet in sheets]), [0, *(len(each.half_widths) for each in choices)]
    first_runs, in_turn = [1] * len(always), [0] * len(always)
    for group, choice in enumerate(choices, 1):
        first_runs += [group * (turns + 2)] * len(choice.decisions) + [group * (turns + 2) + 1] * len(choice.tables)
        in_turn += [0] * len(choice.decisions) + [1] * len(choice.tables)
    run = np.array(first_runs).repeat(counts) + np.array(in_turn).repeat(counts) * (target % turns)
    order = np.lexsort((target, run))  # Entries on one date read the same states.
    links = [sheet.ratio for sheet in sheets] + [sheet.deflator for sheet in sheets]
    first_link = _starts(join([each.starts[1:] - each.starts[:-1] for each in links]))
    layout = Layout(
        decisions=np.array(decisions),
        runs=run[order].searchsorted(np.arange(len(decisions) * (turns + 2))).reshape(-1, turns + 2),
        order=join([order, order[-1:]]),
        target=target,
        gate=join([sheet.gate for sheet in sheets]),
        nodes=nodes.repeat(counts),
        features=features.repeat(counts),
        first_move=_starts([len(sheet.features) for sheet in sheets])[:-1].repeat(counts),
        lowest=join([sheet.lowest for sheet in sheets]),
        per_step=join([(not sheet.is_constant) / sheet.step for sheet in sheets]),
        first_coefficient=_starts((features * nodes).repeat(counts)),
        moves=join([sheet.features for sheet in sheets]),
        by_price=np.stack([join([sheet.shift for sheet in sheets]), join([sheet.scale for sheet in sheets])], axis=1),
        forms=np.ascontiguousarray(join([sheet.forms.swapaxes(0, 1) for sheet in sheets])),
        first_link=np.array([first_link[: len(target) + 1], first_link[len(target) :]]),
        link_row=join([each.row for each in links]),
        link_volatility=join([each.volatility for each in links]),
        link_weight=join([each.weight for each in links]),
        anchor=underlyings.anchor,
    )
    coefficients: Floats = join([table.coefficients.ravel() for table in tables], dtype=real)
    return Packed(layout, coefficients, turns, max(decisions), int(nodes.max()))


def _starts(lengths: Ints | list[int]) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    starts[1:] = lengths
    return starts.cumsum()

"""The moves that become scenarios: which dates, which tenors, and how large."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from streams.errors import CannotRunError
from streams.shocks.history import Say
from streams.shocks.names import Levels, factor_of, is_rate, tenor_of
from streams.shocks.request import USUAL_COUNT, Period, Request
from streams.terminal.wording import counted

# A tenor with more gaps than this share of the moves is dropped, rather than the moves.
_TOLERATED_GAPS = 0.05


class Move(NamedTuple):
    start: date
    end: date

    def within(self, days: Collection[date]) -> bool:
        return self.start in days and self.end in days


def choose_moves(levels: Levels, days: Sequence[date], request: Request, say: Say) -> tuple[Levels, list[Move]]:
    """The series kept, and moves, oldest first, at both of whose ends every one of them has a value."""
    every = [Move(*ends) for ends in zip(days, days[request.horizon :], strict=False)]
    if not request.tenors:
        levels = _without_sparse_tenors(levels, every, request, say)
    common = set.intersection(*map(set, levels.values()))
    recent, stressed = _select([move for move in every if move.within(common)], request)

    for period, moves in zip(request.stress, stressed, strict=True):
        if not moves:
            raise CannotRunError(f"--stress: no move with every series ends in {period}. {_coverage(levels)}")
    chosen = sorted(set(recent).union(*stressed))
    if not recent:
        if request.count is not None and len(chosen) >= request.count:
            raise CannotRunError(f"the stress periods alone hold {len(chosen):,} moves; raise --count above that")
        if not chosen:
            raise CannotRunError(
                f"no {request.horizon}-day move in the window has every series at both ends; check --horizon, --from "
                f"and --to, and that the histories are daily. {_coverage(levels)}"
            )
    if request.count is not None and len(chosen) < request.count:
        raise CannotRunError(f"--count: the histories give only {counted(len(chosen), 'move')}. {_coverage(levels)}")

    say(f"Columns: {_by_factor(levels)}.")
    for title, moves, period in [
        *([("Window", recent, request.window)] if recent else []),
        *(("Stress", moves, period) for moves, period in zip(stressed, request.stress, strict=True)),
    ]:
        say(f"{title}: {counted(len(moves), 'move')}, ending {moves[0].end} to {moves[-1].end}.")
        asked = Period(moves[0].end if period.first == date.min else period.first, period.last)
        _report_gaps(levels, [move for move in every if move.end in asked and not move.within(common)], say)
    return levels, chosen


def shocks_of(levels: Levels, move: Move) -> list[float]:
    return [
        series[move.end] - series[move.start] if is_rate(name) else series[move.end] / series[move.start] - 1
        for name, series in levels.items()
    ]


def _select(usable: list[Move], request: Request) -> tuple[list[Move], list[list[Move]]]:
    """(the window's moves, each stress period's). Stress moves take the places of the window's oldest."""
    stressed = [[move for move in usable if move.end in period] for period in request.stress]
    taken = set[Move]().union(*stressed)
    recent = [move for move in usable if move.end in request.window and move not in taken]
    if request.window.first == date.min:
        room = (request.count or USUAL_COUNT) - len(taken)
        if room <= 0 and recent and request.count is None:
            raise CannotRunError(f"the stress periods alone hold {len(taken):,} moves; raise --count above that")
        recent = recent[-room:] if room > 0 else []
    return recent, stressed


def _without_sparse_tenors(levels: Levels, every: list[Move], request: Request, say: Say) -> Levels:
    """A bill first issued two years ago must not cut ten years of history to two."""
    factors: dict[str, set[date]] = {}
    for name, series in levels.items():
        factors.setdefault(factor_of(name), set()).update(series)
    common = set.intersection(*factors.values())
    recent, stressed = _select([move for move in every if move.within(common)], request)
    sparse = {
        name
        for name, series in levels.items()
        for moves in (recent, *stressed)
        if sum(not move.within(series) for move in moves) > max(_TOLERATED_GAPS * len(moves), 2)
    }
    still_there = {factor_of(name) for name in levels.keys() - sparse}
    if dropped := [name for name in levels if name in sparse and factor_of(name) in still_there]:
        say(f"Left out, for gaps in the periods chosen: {_by_factor(dropped)}. --tenors keeps them, on fewer dates.")
    return {name: series for name, series in levels.items() if name not in dropped}


def _report_gaps(levels: Levels, lost: list[Move], say: Say) -> None:
    first = max(min(series) for series in levels.values())
    last = min(max(series) for series in levels.values())
    if gaps := [move for move in lost if first <= move.start and move.end <= last]:
        by_factor: dict[str, set[Move]] = {}
        for name, series in levels.items():
            by_factor.setdefault(factor_of(name), set()).update(move for move in gaps if not move.within(series))
        causes = ", ".join(f"{factor} {len(moves):,}" for factor, moves in by_factor.items() if moves)
        say(f"  Left out {counted(len(gaps), 'move')} with a holiday or gap at one end: {causes}.")
    if beyond := len(lost) - len(gaps):
        say(f"  Left out {counted(beyond, 'move')} outside the span that all series share, {first} to {last}.")


def _by_factor(names: Collection[str]) -> str:
    """ZERO/EUR 1Y 2Y, FX/EURUSD."""
    tenors: dict[str, str] = {}
    for name in names:
        tenors[factor_of(name)] = tenors.get(factor_of(name), "") + (f" {tenor_of(name)}" if is_rate(name) else "")
    return ", ".join(factor + text for factor, text in tenors.items())


def _coverage(levels: Levels) -> str:
    latest = max(levels, key=lambda name: min(levels[name]))
    earliest = min(levels, key=lambda name: max(levels[name]))
    return f"{latest} starts on {min(levels[latest])}, and {earliest} ends on {max(levels[earliest])}."

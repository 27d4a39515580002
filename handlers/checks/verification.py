"""One netting set's published numbers against full revaluation on the same paths, and against bumps of that."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np
from msgspec import Struct

from handlers.booking.book import Book
from handlers.events.outputs import (
    AllocatedTrade,
    Allocation,
    Comparison,
    Derivatives,
    Sensitivities,
    Verification,
    Xva,
)
from model_state.market.market import Market
from model_state.market.quotes import Quote
from model_state.measures.weights import ADJUSTMENTS, Weights
from model_state.model.timeline import Timeline
from model_state.netting.state import NettingSetState
from model_state.numerics.arrays import Floats
from model_state.simulation import Simulation
from model_state.verification.full_collateral import Collateralised
from model_state.verification.margin_check import Margins, engines_margin, margins

_WORST_TRADES = 10
_BUMP = 1e-6
_MARGIN_BUMP = 1e-8  # On the ramp of exercise, a wider one changes which shocks are in the tail.
_ORDINARY_SHARES = {"FX": 0.02, "EQUITY": 0.02, "SWAPTION": 0.05, "FXVOL": 0.05, "EQVOL": 0.05, "RECOVERY": 0.05}
_ORDINARY_SPREAD = 0.001  # An ordinary move of a quote is one of those shares of itself, or this.
_CREDIT = "CDS", "RECOVERY"
_CENT = 0.01  # Nothing is compared on a scale smaller than this.


class Limits(Struct, frozen=True, kw_only=True):
    """Each is a share."""

    adjustment: float = 0.005  # Of the adjustment, or of a third of the set's largest if that is more.
    sensitivity: float = 0.02  # Of the largest sensitivity of that measure to that kind of quote.
    npv: float = 0.003  # Of the value, or of its largest mean size on any date if that is more.

    @property
    def margined(self) -> float:
        """For margin, and for adjustments net of it or of collateral: each is a small difference of large values."""
        return 2 * self.adjustment


def verify(
    book: Book, name: str, limits: Limits, *, bumps: bool = True, quotes_a_kind: int = 4, margin_seconds: float = 20
) -> Verification:
    """Each bump is a revaluation, so of each kind of quote only the few with the largest sensitivities are bumped.

    A margin that would take much more than `margin_seconds` to reprice is checked on a sample.
    """
    xva, _, sensitivities, *parts = book.calculate([name], allocate=True)
    assert isinstance(xva, Xva)
    assert isinstance(sensitivities, Sensitivities)
    measures: dict[str, Comparison] = {}
    trades: list[Comparison] = []
    bumped: list[Comparison] = []
    samples: list[str] = []
    if xva.trades and xva.counterparty and (simulation := book.feed.simulation):
        state, funding, market, first = (
            book.state(name),
            book.margin_state(name),
            simulation.market,
            sensitivities.first,
        )
        sides = {"posted": funding if state.terms.posted else None, "received": state if state.terms.received else None}
        found = {side: margins(each, simulation, margin_seconds) for side, each in sides.items() if each}
        samples = [_sample(side, each, simulation) for side, each in found.items() if not each.sample.complete]

        exposure = _Exposure(state, simulation, xva.counterparty, found.get("received"), limits)
        measures = exposure.compared(xva)
        for side, each in found.items():
            measures |= {one.what: one for one in _margin(side, each, xva, simulation, limits.margined)}
        rows = {row.id: row for part in parts if isinstance(part, Allocation) for row in part.trades}
        trades = sorted(exposure.trades(rows), key=lambda each: each.error / (each.limit or 1), reverse=True)
        if bumps:
            derivatives = exposure.bumped(_largest(first, ADJUSTMENTS, quotes_a_kind))
            bumped += _worst_of_each_kind(first, derivatives, ADJUSTMENTS, market, limits.sensitivity)
        if bumps and (funding := sides["posted"]):
            derivatives = _bumped_mva(funding, simulation, xva.counterparty, _largest(first, ["mva"], quotes_a_kind))
            bumped += _worst_of_each_kind(first, derivatives, ["mva"], market, limits.sensitivity)

    failures = [
        f"{each.what}: {each.engine:.6g} against {each.reference:.6g} is {each.error:.2%} out, over {each.limit:.2%}"
        for each in (*measures.values(), *bumped, *trades[:_WORST_TRADES])
        if not each.error <= each.limit
    ]
    return Verification(
        netting_set=name,
        measures=measures,
        sensitivities=bumped,
        trades=trades[:_WORST_TRADES],
        pending=xva.pending,
        failures=failures,
        samples=samples,
    )


class _Exposure:
    """All that follows from the set's value less its collateral and the margin received."""

    def __init__(
        self,
        state: NettingSetState,
        simulation: Simulation,
        counterparty: str,
        received: Margins | None,
        limits: Limits,
    ) -> None:
        self._market, self._counterparty, self._limits = simulation.market, counterparty, limits
        self._limit = limits.margined if state.terms.csa or received else limits.adjustment
        self._set = Collateralised(simulation.under(state.terms.look_back), state.portfolio, state.terms.csa)
        self._received = partial(engines_margin, state, simulation) if received else None
        self._values, self._net = self._set.exposure(self._market)
        margin = received.full if received and received.sample.complete else self._engines_margin()
        self._full = self._measures(self._market, self._values, self._net, margin)
        self._floor = max(abs(self._full[each]) for each in ADJUSTMENTS) / 3

    def compared(self, xva: Xva) -> dict[str, Comparison]:
        npv = _compared("npv", xva.npv, self._full["npv"], _size(self._values), self._limits.npv)
        return {"npv": npv} | {
            each: _compared(each, getattr(xva, each), self._full[each], self._floor, self._limit)
            for each in ADJUSTMENTS
        }

    def trades(self, rows: Mapping[str, AllocatedTrade]) -> Iterator[Comparison]:
        """A trade's share of the margin received is not repriced, so against that only its value is compared."""
        measures, owed = partial(self._set.now.measures, self._market, self._counterparty), self._net > 0
        shares = {}
        for trade, own, part in self._set.by_trade(self._market):
            yield _compared(f"{trade} npv", rows[trade].npv, float(own[0, 0]), _size(own), self._limits.npv)
            gross = sum(np.abs((part * side)[1:].mean(axis=1)).sum() for side in (owed, ~owed)) + 1e-9
            shares[trade] = measures(part, owed)["cva"], measures(np.abs(part))["cva"], float(gross)
        common = measures(-self._set.independent(self._market), owed)["cva"] / sum(each[2] for each in shares.values())
        for trade, (cva, alone, gross) in () if self._received else shares.items():
            scale = max(self._floor, -alone)
            yield _compared(f"{trade} cva", rows[trade].cva, cva + common * gross, scale, self._limit)

    def bumped(self, quotes: Sequence[str]) -> dict[str, Mapping[str, float]]:
        """Quote to measure to derivative."""
        market, margin, smooth = self._market, self._engines_margin(), self._set.exposure(self._market, smooth=True)
        base, derivatives = self._measures(market, *smooth, margin), dict[str, Mapping[str, float]]()
        for quote in quotes:
            up, step = _moved(market, quote, _BUMP)
            if _kind(quote) in _CREDIT:
                after = self._measures(up, *smooth, margin)
            else:
                near, _ = _moved(market, quote, _MARGIN_BUMP)
                change = (self._received(near) - margin) * _BUMP / _MARGIN_BUMP if self._received else 0.0
                after = self._measures(up, *self._set.exposure(up, smooth=True), margin + change)
            derivatives[quote] = {measure: (after[measure] - base[measure]) / step for measure in base}
        return derivatives

    def _engines_margin(self) -> Floats | float:
        return self._received(self._market) if self._received else 0.0

    def _measures(self, market: Market, values: Floats, net: Floats, margin: Floats | float) -> dict[str, float]:
        at_risk = net - np.clip(net, 0, margin)  # Margin is segregated: it never adds to what the bank owes.
        return self._set.now.measures(market, self._counterparty, at_risk) | {"npv": float(values[0, 0])}


def _margin(side: str, found: Margins, xva: Xva, simulation: Simulation, limit: float) -> Iterator[Comparison]:
    """Today's margin; and its lifetime's, weighted as MVA is, or if it is received as CVA is."""
    assert xva.counterparty
    weights, posted = partial(_weights, simulation.timeline, simulation.market, xva.counterparty), side == "posted"
    by_date = weights("fca") if posted else -weights("cva")
    engine, full = (float(by_date @ each.mean(axis=1)) for each in (found.engine, found.full))
    today, mark = float(found.engine[0, 0]), "" if found.sample.complete else "_sample"
    if posted and found.sample.complete and xva.margin:
        engine, today = xva.mva, xva.margin.today
    yield _compared(("mva" if posted else "received") + mark, engine, full, 0, limit)
    yield _compared(f"{side}_today{mark}", today, float(found.full[0, 0]), _size(found.full), limit)


def _bumped_mva(
    state: NettingSetState, simulation: Simulation, counterparty: str, quotes: Sequence[str]
) -> dict[str, Mapping[str, float]]:
    """Of the engine's own margin: repricing under every shock is too slow to repeat."""
    market, weights = simulation.market, partial(_weights, simulation.timeline)
    profile, derivatives = engines_margin(state, simulation, market).mean(axis=1), dict[str, Mapping[str, float]]()
    for quote in quotes:
        up, step = _moved(market, quote, _MARGIN_BUMP)
        moved = profile if _kind(quote) in _CREDIT else engines_margin(state, simulation, up).mean(axis=1)
        change = weights(up, counterparty, "fca") @ moved - weights(market, counterparty, "fca") @ profile
        derivatives[quote] = {"mva": float(change / step)}
    return derivatives


def _weights(timeline: Timeline, market: Market, counterparty: str, adjustment: str) -> Floats:
    """[date]."""
    bank = market.credit(market.settings.bank) if market.settings.bank else None
    return np.asarray(Weights(timeline, [market.credit(counterparty)], bank).values[0, ADJUSTMENTS.index(adjustment)])


def _sample(side: str, found: Margins, simulation: Simulation) -> str:
    sample, shocks = found.sample, simulation.settings.shock_table
    assert shocks
    return (
        f"the margin {side} was repriced on a sample: {len(sample.dates)} of the grid's dates, "
        f"{sample.paths:,} paths and {sample.shocks.count:,} of {shocks.count:,} shocks"
    )


def _size(values: Floats) -> float:
    return float(np.abs(values).mean(axis=1).max())


def _compared(what: str, engine: float, reference: float, scale: float, limit: float) -> Comparison:
    error = abs(engine - reference) / max(abs(reference), scale, _CENT)
    return Comparison(what=what, engine=engine, reference=reference, error=error, limit=limit)


def _kind(quote: str) -> str:
    return quote.partition("/")[0].replace("DEPOSIT", "SWAP")


def _largest(analytic: Derivatives, measures: Sequence[str], quotes_a_kind: int) -> list[str]:
    sizes = {
        quote: sum(abs(analytic[each].get(quote, 0)) for each in measures) for row in analytic.values() for quote in row
    }
    ranked = groupby(sorted(sizes, key=lambda quote: (_kind(quote), -sizes[quote])), _kind)
    return [quote for _, quotes in ranked for quote in list(quotes)[:quotes_a_kind]]


def _moved(market: Market, name: str, bump: float) -> tuple[Market, float]:
    """And the step, which for a price is relative."""
    group, slot, value = next(
        (group, slot, value)
        for group, quotes in market.quotes.items()
        for slot, (quote, value) in quotes.items()
        if quote == name
    )
    step = bump * (value if slot.kind in ("FX", "EQUITY") else 1)
    return market.with_quotes({group: {slot: Quote(name, value + step)}}), step


def _worst_of_each_kind(
    analytic: Derivatives,
    bumped: Mapping[str, Mapping[str, float]],
    adjustments: Sequence[str],
    market: Market,
    limit: float,
) -> Iterator[Comparison]:
    """A sensitivity that is next to nothing is mostly noise, so it is judged on the scale of those that matter."""
    values = {name: value for quotes in market.quotes.values() for name, value in quotes.values()}
    moves = {quote: _ORDINARY_SHARES.get(_kind(quote), 0) * values[quote] or _ORDINARY_SPREAD for quote in bumped}
    effect = max((abs(bumped[quote][each]) * moves[quote] for quote in bumped for each in adjustments), default=0)
    for _, alike in groupby(sorted(bumped, key=_kind), _kind):
        quotes, found = list(alike), []
        largest = {each: max(abs(bumped[quote][each]) for quote in quotes) for each in bumped[quotes[0]]}
        for measure, scale in largest.items():
            for quote in quotes:
                floor = max(max(largest[each] for each in adjustments) / 3, (effect / 10 + _CENT) / moves[quote])
                engine = analytic[measure].get(quote, 0.0)
                found.append(
                    _compared(f"{measure} by {quote}", engine, bumped[quote][measure], max(scale, floor), limit)
                )
        yield max(found, key=lambda each: each.error)

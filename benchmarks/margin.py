"""MVA for a cleared book of swaps, against the two slow ways that the method replaces."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np
import orjson
from rich.console import Console

from benchmarks.agreement import InvalidRunError
from benchmarks.findings import Finding, Options
from benchmarks.report import Comparison, as_table
from handlers.booking.book import Book
from handlers.events.decoding import decode
from handlers.events.inputs import Fixings, Market, NettingSet, Trade
from handlers.events.outputs import Xva
from handlers.market.feed import MarketFeed
from handlers.sample_book import BENCHMARK, Event, SampleBook
from handlers.settings.model_file import parse_model
from model_state.conventions.dates import DAYS_A_YEAR
from model_state.margin.linear import ShockedBand
from model_state.margin.shocks import Shocks
from model_state.margin.tail import POSTED, Tail
from model_state.market.claims import END, FIXING, PAY, START, Claims
from model_state.numerics.arrays import Floats
from model_state.regression.fit import Fit
from model_state.simulation import Simulation
from streams.shocks.generated import generated_shocks

SWAPS, SAMPLE, REPEATS = 1000, 8, 3
ALLOCATION_TARGET, REVALUATION_TARGET = 40, 1000
_DATES_APART = 8  # The slow ways are timed on every so many dates.


def run_margin(console: Console, options: Options) -> list[Finding]:
    seed = options.seed
    sample = SampleBook(trades=SWAPS, netting_sets=1, seed=seed, shape=BENCHMARK)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "shocks.csv").write_text(generated_shocks(BENCHMARK.currencies, ["EURUSD"], [], seed=seed))
        book = Book(MarketFeed(parse_model(f'shocks = "shocks.csv"\n{sample.model_toml}', Path(folder))))
    for event in sample.opening_events():
        _apply(book, event | {"initial_margin": {}} if event["type"] == "netting_set" else event)
    (name,) = book.names()
    xva = book.calculate([name], allocate=False)[0]
    if not (isinstance(xva, Xva) and xva.complete and xva.trades == SWAPS and xva.mva < 0):
        raise InvalidRunError("the cleared book has no complete MVA")
    whole = []
    for _ in range(REPEATS):
        _apply(book, sample.tick())
        whole.append(_seconds(book.margin_work(name)))

    state, simulation, shocks = book.state(name), book.feed.simulation, book.feed.settings.shock_table
    assert simulation
    assert shocks
    assert state.terms.posted
    book.advance([name])
    portfolio, paths = state.portfolio, simulation.settings.margin_paths
    tail, fits = (
        Tail(portfolio.total, state.terms.posted, POSTED, shocks, simulation, paths),
        list(portfolio.fits.values()),
    )
    weights, everywhere = np.ones((1, len(tail.on_paths))), np.ones_like(tail.on_paths)
    on_tail = [_seconds(lambda: tail.shares(fits, weights, everywhere)) for _ in range(REPEATS)]

    chosen, scale = sorted(portfolio.fits)[:: SWAPS // SAMPLE], _DATES_APART * SWAPS / SAMPLE
    regressed = sum(_under_every_shock(portfolio.fits[each], shocks, simulation) for each in chosen)
    claims = [each for trade in chosen for each in simulation.resolve(portfolio.products[trade])[0].claims]
    revalued = sum(_revalued(each, shocks, simulation) for each in claims)
    rows = [
        Comparison(
            "allocation on the tail, against every trade under every shock*",
            on_tail,
            scale * regressed,
            ALLOCATION_TARGET,
        ),
        Comparison("MVA, against full revaluation*", whole, scale * revalued, REVALUATION_TARGET),
    ]
    console.print(f"MVA for {SWAPS:,} swaps, {shocks.count:,} shocks, {paths} paths", as_table(rows))
    console.print(f"* extrapolated from {SAMPLE} swaps on every {_DATES_APART}th date")
    return [
        replace(row, work=f"{work} (extrapolated)").finding()
        for row, work in zip(rows, ("tail allocation", "MVA"), strict=True)
    ]


def _under_every_shock(fit: Fit, shocks: Shocks, simulation: Simulation) -> float:
    """Seconds to value one trade through its regression."""
    seconds = 0.0
    for band, row in fit.rows.items():
        shocked = ShockedBand(simulation.priced(band), row, shocks, simulation.settings.margin_paths)
        changes = shocked.changes(0, shocks.moves).astype(np.float32)
        started = perf_counter()
        for date in range(_DATES_APART // 2, shocked.dates, _DATES_APART):
            shocked.holdings(date).T @ changes
        seconds += perf_counter() - started
    return seconds


def _revalued(claims: Claims, shocks: Shocks, simulation: Simulation) -> float:
    """Seconds to price each unpaid flow afresh on each path's curve under each shock, as a pricer would be asked to."""
    paths, times = simulation.paths(claims.currency), claims.days / DAYS_A_YEAR
    h, curve = paths.unit.model.h(times), simulation.market.discount(claims.currency)
    started = perf_counter()
    for date in range(_DATES_APART // 2, len(simulation.timeline.grid), _DATES_APART):
        now, node = simulation.timeline.grid_times[date], simulation.timeline.grid_nodes[date]
        state = paths.rates.values[0] * paths.unit.z[node, : simulation.settings.margin_paths]
        total = np.zeros((len(state), shocks.count), np.float32)
        for claim in np.flatnonzero(times[:, PAY] > now):
            signs = np.array([1, -1, 1] if times[claim, FIXING] > now else [0, 0, 1])
            events = [START, END, PAY]
            on_path: Floats = signs @ (curve.log_at(times[claim, events])[:, None] - h[claim, events, None] * state)
            shocked = shocks.moves @ (signs @ shocks.loadings(f"rates.{claims.currency}", times[claim, events] - now))
            total += np.float32(claims.amount[claim]) * np.exp(
                np.add.outer(on_path.astype(np.float32), shocked.astype(np.float32))
            )
    return perf_counter() - started


def _apply(book: Book, event: Event) -> None:
    decoded = decode(raw := orjson.dumps(event))
    if isinstance(decoded, Market | Fixings):
        refused = bool(book.feed.apply(decoded, raw))
    else:
        refused = not isinstance(decoded, Trade | NettingSet) or bool(book.apply(decoded, raw))
    if refused:
        raise InvalidRunError(f"an event of the cleared book was refused: {raw[:200]!r}")


def _seconds(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started

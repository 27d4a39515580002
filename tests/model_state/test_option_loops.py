"""The compiled loops over a batch of options, against the plain array code in double precision."""

import numpy as np
import pytest
from pytest import approx

from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.devices.tables import Sided
from model_state.measures.options import holdings_of
from model_state.numerics.threads import THREADS
from tests.desk import Desk
from tests.samples import (
    CORRELATIONS,
    EQUITY,
    QUOTES,
    VOLATILITIES,
    bermudan,
    cap,
    equity_forward,
    equity_option,
    fx_option,
    model,
    opening,
    swaption,
    trades,
)

PATHS, PLAIN = 512, Device()
BOOK = [
    swaption(),
    bermudan(position="short"),
    bermudan("cash"),
    cap(),
    fx_option(),
    equity_forward(),
    equity_option("american", expiry="2027-06-21"),
]


@pytest.fixture(scope="module")
def rows():
    """Each trade, then all together, on a market that has left its anchors."""
    desk = Desk(model(PATHS, "6M", factors=CORRELATIONS), *opening(QUOTES | VOLATILITIES | EQUITY), *trades(*BOOK))
    desk.result()
    desk.tick({name: 1.02 * value for name, value in desk.quotes.items()}).result()
    portfolio, simulation = desk.state().portfolio, desk.feed.simulation
    return [holdings_of(fits, simulation) for fits in (*portfolio.options.values(), portfolio.total.options)]


def in_double(rows):
    return [
        [(each, scene._replace(device=PLAIN, states=scene.states.astype(float))) for each, scene in row] for row in rows
    ]


def dates_of(rows):
    return max(position.dates for position, _ in rows[-1])


def seeds_of(rows, sided):
    random, dates = np.random.default_rng(1), dates_of(rows)
    if sided:
        return [Sided(random.random((dates, PATHS)) < 0.4, random.random((3, 2, dates))) for _ in rows]
    return [random.random((3, dates, PATHS), np.float32) for _ in rows]


def test_today_is_in_double_precision(rows):
    for fast, plain in zip(CPU.tables.today(rows), PLAIN.tables.today(rows), strict=True):
        for (npv, gradient), (exact, exact_gradient) in zip(fast, plain, strict=True):
            assert npv == approx(exact, rel=1e-12)
            assert gradient == approx(exact_gradient, abs=1e-10 * np.abs(exact_gradient).max())


def test_values_differ_by_rounding(rows):
    """The ramp of exercise magnifies a gain's rounding about a hundred times, on the few paths that are on it."""
    shape = dates_of(rows), PATHS
    for fast, plain in zip(CPU.tables.values(rows, *shape), PLAIN.tables.values(in_double(rows), *shape), strict=True):
        assert np.abs(fast - plain).mean() <= 1e-5 * np.abs(plain).mean()
        assert np.abs(fast - plain).max() <= 2e-4 * np.abs(plain).max()


@pytest.mark.parametrize("sided", [True, False])
def test_gradients_differ_by_rounding(rows, sided):
    seeds = seeds_of(rows, sided)
    found = CPU.tables.pull_back(rows, seeds), PLAIN.tables.pull_back(in_double(rows), seeds)
    for fast, plain in zip(*found, strict=True):
        assert fast.profile == approx(plain.profile, abs=1e-5 * np.abs(plain.profile).max())
        for gradient, exact in zip(fast.gradients, plain.gradients, strict=True):
            assert gradient == approx(exact, abs=2e-4 * np.abs(exact).max())


def test_a_row_depends_on_neither_its_batch_nor_the_threads(rows):
    seeds, count = seeds_of(rows, sided=True), THREADS.count
    try:
        THREADS.use(3)
        values, pulled = CPU.tables.values(rows, dates_of(rows), PATHS), CPU.tables.pull_back(rows, seeds)
    finally:
        THREADS.use(count)
    for number, row in enumerate(rows):
        assert np.array_equal(CPU.tables.values([row], dates_of(rows), PATHS)[0], values[number])
        (alone,) = CPU.tables.pull_back([row], [seeds[number]])
        assert np.array_equal(np.hstack(alone.gradients), np.hstack(pulled[number].gradients))

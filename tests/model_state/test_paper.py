"""The identities of Kenyon and Green's paper, on the engine's own machinery."""

import numpy as np
import pytest
from pytest import approx

from model_state.conditioning.sets import OWED
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Loaded, Members, Rows
from model_state.regression import design as design_module
from model_state.regression import fit as fit_module
from tests.desk import Desk
from tests.samples import (
    BASIS,
    CORRELATIONS,
    CREDIT,
    MIXED_BOOK,
    QUOTES,
    RATES,
    VOLATILITIES,
    cancel,
    model,
    opening,
    swap,
    trade,
    trades,
)

ADJUSTMENTS = ("cva", "dva", "fca", "fva", "mva", "total")

# The paper's example: three scenarios of one underlying, and three trades on the basis 1, x, x². Its figures are
# lost, so the trades are ours; they add up to its portfolio values.
BASIS_FUNCTIONS = np.array([-1.0, 0.5, 2.0]) ** np.arange(3)[:, None]  # [function, scenario]
TRADE_VALUES = np.array([[1.0, 2.5, 4.0], [-2.0, 1.5, 6.25], [0.236, -0.599, -0.729]])  # [trade, scenario]


def coefficients(values):
    return np.linalg.solve(BASIS_FUNCTIONS.T, np.transpose(values)).T


def allocated_exposure(trade_values):
    """Each trade's share of the positive exposure, and the conditioning set."""
    rows = Rows(np.repeat(BASIS_FUNCTIONS, 512, axis=1).astype(np.float32), np.array([0, 3]))  # 512 paths each.
    each = coefficients(trade_values)
    band = Loaded(rows, BASIS_FUNCTIONS.mean(axis=1), Members(np.array([0]), np.array([1])), each.sum(axis=0)[None])
    sets = CPU.condition([band], None, (1, 1), np.ones((1, 1536), np.float32), 1500)
    return each @ sets.moments[0][0, OWED], CPU.unpack(sets.owed)[0, 0, ::512].tolist()


def test_the_example_allocates_exactly_within_scenarios_b_and_c():
    assert coefficients(TRADE_VALUES).sum(axis=0) @ BASIS_FUNCTIONS == approx([-0.764, 3.401, 9.521])
    shares, owed = allocated_exposure(TRADE_VALUES)
    assert owed == [False, True, True]
    assert shares == approx(TRADE_VALUES[:, 1:].sum(axis=1) / 3)
    assert shares.sum() == approx((3.401 + 9.521) / 3)


@pytest.mark.parametrize("new", [(0.763, -3.4, -9.52), (-50, 20, 7), (0, 0, 0)])
def test_a_new_trade_inside_the_bounds_leaves_every_other_allocation_unchanged(new):
    shares, _ = allocated_exposure([*TRADE_VALUES, new])
    assert shares[:3] == approx(allocated_exposure(TRADE_VALUES)[0], rel=1e-12)
    assert shares[3] == approx(sum(new[1:]) / 3, abs=1e-12)


@pytest.mark.parametrize(
    ("new", "scenarios"), [((0.765, 0, 0), [0, 1, 2]), ((0, -3.402, 0), [2]), ((0, 0, -9.522), [1])]
)
def test_a_new_trade_past_a_bound_moves_one_scenario_in_or_out(new, scenarios):
    shares, _ = allocated_exposure([*TRADE_VALUES, new])
    assert shares[:3] == approx(TRADE_VALUES[:, scenarios].sum(axis=1) / 3)


@pytest.fixture
def desk():
    return Desk(model(256, factors=CORRELATIONS), *opening(QUOTES | BASIS | VOLATILITIES), *trades(*MIXED_BOOK))


def test_a_trade_too_small_to_move_a_path_across_zero_leaves_the_other_allocations_unchanged(desk):
    before = desk.result(allocate=True)
    owed = desk.state().result.exposure.owed
    after = desk.accept(trade("SMALL", swap(end="2030-12-22", notional=10))).result(allocate=True)
    assert (desk.state().result.exposure.owed == owed).all()
    assert {name: after.rows[name].cva for name in before.rows} == approx(
        {name: row.cva for name, row in before.rows.items()}, rel=1e-12
    )
    assert after.xva.cva - before.xva.cva == approx(after.rows["SMALL"].cva, rel=1e-6)


def test_a_netting_sets_coefficients_are_the_sum_of_its_trades(desk):
    desk.result()
    desk.accept(cancel("SET-1"), trade("SET-2", swap(), version=2)).result()
    portfolio = desk.state().portfolio
    for band, total in portfolio.total.rows.items():
        rows = fit_module.stack([fit.rows[band] for fit in portfolio.fits.values() if band in fit.rows])
        assert total.instruments.tolist() == sorted(set(rows.columns))
        assert total.coefficients == approx(np.bincount(rows.columns, rows.values)[total.instruments], abs=1e-7)


def test_allocations_of_every_measure_and_sensitivity_add_up(desk):
    result = desk.result(allocate=True)
    for measure in ("npv", *ADJUSTMENTS):
        assert sum(getattr(row, measure) for row in result.rows.values()) == approx(
            getattr(result.xva, measure), abs=1e-6
        )
        summed = {}
        for row in result.rows.values():
            for quote, share in row.first[measure].items():
                summed[quote] = summed.get(quote, 0.0) + share
        assert summed == approx(result.first[measure], rel=1e-9, abs=1e-4)


def test_a_trades_allocation_is_the_effect_of_scaling_it(desk):
    """Euler's rule."""
    before = desk.result(allocate=True)
    after = desk.accept(trade("SET-0", MIXED_BOOK[0] | {"notional": 1e7 + 1}, version=2)).xva()
    assert (after.cva - before.xva.cva) * 1e7 == approx(before.rows["SET-0"].cva, rel=1e-5)


def test_the_measures_are_the_papers_sums(desk):
    result = desk.result()
    times = np.array([(when - result.exposure.dates[0]).days for when in result.exposure.dates]) / 365
    theirs, ours = (np.exp(desk.market.credit(name).survival.log_at(times)) for name in ("ACME", "BANK"))
    their_hazard, our_hazard = -np.diff(np.log(theirs)), -np.diff(np.log(ours))
    first_default = -np.diff(theirs * ours) / (their_hazard + our_hazard)
    epe, ene = np.array(result.exposure.epe[1:]), np.array(result.exposure.ene[1:])
    xva = result.xva
    assert xva.cva == approx(-0.65 * their_hazard * first_default @ epe)
    assert [xva.dva, xva.fca] == approx([-0.6 * our_hazard * first_default @ side for side in (ene, epe)])
    assert xva.fva == approx(-0.6 * our_hazard * first_default @ (epe + ene))
    assert xva.total == approx(xva.cva + xva.fva)
    assert xva.cva < 0 < xva.dva


def test_a_booking_fits_one_trade_on_a_design_factorised_once_and_a_tick_fits_none(desk, monkeypatch):
    desk.result()
    fitted, original = [], design_module.Design.fit
    monkeypatch.setattr(np.linalg, "svd", lambda *_: pytest.fail("factorised again"))
    monkeypatch.setattr(design_module.Design, "fit", lambda self, x: fitted.append(len(x)) or original(self, x))
    desk.tick(
        {name: rate + 0.001 for name, rate in RATES.items()} | {"FX/EURUSD": 1.2, "FXVOL/EURUSD/1Y": 0.08}
    ).result()
    assert fitted == []
    desk.accept(trade("NEW", swap(end="2029-12-22"))).result()
    assert fitted == [3, 3]  # Its three coupons, and its three fixed payments.


def test_a_credit_tick_keeps_the_conditioning_sets(desk):
    before, resident = desk.xva(), desk.state().result.exposure
    after = desk.tick({name: 1.5 * value for name, value in CREDIT.items() if name.startswith("CDS/ACME")}).xva()
    assert desk.state().result.exposure is resident
    assert after.cva < 1.3 * before.cva

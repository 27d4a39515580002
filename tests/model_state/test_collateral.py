import numpy as np
import pytest
from pytest import approx

from model_state.devices.calls import Call
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from tests.margins import ALL_QUOTES, ES, desk_with
from tests.samples import MIXED_BOOK, bermudan, cap, equity_option, fx_forward, fx_option, netting_set, swap, swaption

BOOK = [*MIXED_BOOK[:4], MIXED_BOOK[5], swaption(settlement="cash"), bermudan(), cap(), fx_option()]
ADJUSTMENTS = ("cva", "dva", "fca")
WRONG_WAY = '[credit.ACME]\nhazard = {"rates.EUR" = 0.4}\n'


def numbers(result):
    return [*(getattr(result.xva, each) for each in ADJUSTMENTS), *result.exposure.epe, *result.exposure.ene]


@pytest.mark.parametrize("factors", ["", WRONG_WAY])
@pytest.mark.parametrize("threshold", [None, 1e12, 1e300])
def test_infinite_thresholds_are_no_csa(tmp_path, threshold, factors):
    desk = desk_with(tmp_path, BOOK, factors=factors)
    plain = desk.result()
    csa = {"threshold_receive": threshold, "threshold_pay": threshold, "mpor_days": 0}
    secured = desk.accept(netting_set(csa=csa)).result()
    assert numbers(secured) == approx(numbers(plain), rel=1e-4, abs=0.5)
    assert secured.exposure.pfe == approx(plain.exposure.pfe, rel=1e-5)
    assert secured.first["total"] == approx(plain.first["total"], rel=1e-3, abs=20)
    # A margin period adds days on which the paths are read, and so changes the last digits of running coupons.
    assert desk.accept(netting_set(csa=csa | {"mpor_days": 14})).xva().cva == approx(plain.xva.cva, rel=1e-3)


def test_zero_thresholds_and_no_margin_period_leave_no_exposure(tmp_path):
    result = desk_with(tmp_path, BOOK, csa={"mpor_days": 0}).result(allocate=True)
    assert set(numbers(result)) == set(result.exposure.pfe) == {0}
    assert {row.total for row in result.rows.values()} == {0}
    assert max(map(abs, result.first["total"].values()), default=0) < 1e-3


def test_exposure_grows_with_the_root_of_the_margin_period(tmp_path):
    desk = desk_with(tmp_path, [fx_forward()], settings={"paths": 8192})
    short, long = (desk.accept(netting_set(csa={"mpor_days": days})).xva().cva for days in (10, 40))
    assert long / short == approx(2, rel=0.03)


def test_a_fixed_coupon_does_not_move_in_the_margin_period(tmp_path):
    book = [swap("EUR-EURIBOR-6M", "2034-11-02", "2035-05-02", 0.03)]
    epe = desk_with(tmp_path, book, csa={}).result().exposure.epe
    assert epe[8] < 0.1 * epe[7]  # What is left is interest, which collateral does not earn.


def test_flows_in_the_margin_period_spike_only_on_request(tmp_path):
    book = [fx_forward("USD", 1.25e7, "EUR", 2e7, "2028-12-11")]  # The bank pays a week before a date of the grid.
    quiet, spiky = (
        desk_with(tmp_path, book, csa={"cash_flow_spikes": each}).result().exposure for each in (False, True)
    )
    assert (quiet.epe[2], spiky.epe[2]) == (0, approx(-desk_with(tmp_path, book).xva().npv, rel=0.01))
    assert quiet.epe[1] == approx(spiky.epe[1])


def test_one_way_terms_thresholds_and_amounts(tmp_path):
    desk = desk_with(tmp_path, MIXED_BOOK)
    plain = desk.result()

    def under(**csa):
        return desk.accept(netting_set(csa={"mpor_days": 0} | csa)).result()

    one_way = under(threshold_pay=None)
    assert (one_way.xva.cva, one_way.xva.dva) == (0, approx(plain.xva.dva, rel=1e-4))
    capped = under(threshold_receive=2e5, threshold_pay=1e5)
    assert max(capped.exposure.pfe) == approx(2e5, rel=1e-4)  # In money of the day.
    assert numbers(under(threshold_receive=1.5e5, threshold_pay=0.5e5, mta=0.5e5)) == numbers(capped)
    assert under(threshold_receive=2e5, independent_amount=2e5).xva.cva == approx(0, abs=0.1)
    posted = under(independent_amount=-1e5).exposure
    assert posted.pfe[:12] == approx([1e5] * 12, rel=1e-4)
    assert not any(posted.epe[12:])  # It comes back when the last trade has gone.


@pytest.mark.parametrize(
    ("factors", "margin"), [("", None), (WRONG_WAY, None), ("", ES | {"post": False, "receive": True})]
)
def test_allocations_add_up_and_sensitivities_are_the_change(tmp_path, factors, margin):
    csa = {"threshold_receive": 4e5, "threshold_pay": 2e5, "independent_amount": 3e4}
    book = [*BOOK[:5], cap(), equity_option()]
    desk = desk_with(tmp_path, book, factors=factors, csa=csa, initial_margin=margin)
    whole, result = desk.result(), desk.result(allocate=True)
    for measure in ADJUSTMENTS:
        assert sum(getattr(row, measure) for row in result.rows.values()) == approx(getattr(whole.xva, measure), 1e-4)
        largest = max(map(abs, whole.first[measure].values()))
        assert result.first[measure] == approx(whole.first[measure], abs=1e-4 * largest)
        for quote, total in result.first[measure].items():
            assert sum(row.first[measure].get(quote, 0) for row in result.rows.values()) == approx(total, 1e-9, 1e-6)

    for name, step in (("SWAP/EUR", 2e-5), ("FX/GBPUSD", 5e-4), ("SWAPTION/EUR", 1e-5), ("CDS", 1e-5)):
        moved = [quote for quote in ALL_QUOTES if quote.startswith(name)]
        up, down = (
            desk.tick(ALL_QUOTES | {quote: ALL_QUOTES[quote] + each for quote in moved}).xva() for each in (step, -step)
        )
        analytic = [sum(whole.first[measure].get(quote, 0) for quote in moved) for measure in ADJUSTMENTS]
        bumped = [(getattr(up, measure) - getattr(down, measure)) / (2 * step) for measure in ADJUSTMENTS]
        assert analytic == approx(bumped, abs=0.02 * max(map(abs, bumped)))


@pytest.mark.parametrize("spikes", [False, True])
def test_a_set_with_no_trades_has_no_independent_amount(tmp_path, spikes):
    csa = {"independent_amount": -1e6, "cash_flow_spikes": spikes}
    assert set(numbers(desk_with(tmp_path, [], csa=csa).result(allocate=True))) == {0}


def test_with_spikes_the_independent_amount_outlasts_the_last_payment_by_the_margin_period(tmp_path):
    def dates_at_risk(settlement):
        csa = {"independent_amount": -1e5, "threshold_receive": None, "threshold_pay": None, "cash_flow_spikes": True}
        small = fx_forward("USD", 1.25, "EUR", 1, settlement)
        return sum(map(bool, desk_with(tmp_path, [small], csa=csa).result().exposure.epe))

    assert [dates_at_risk(f"2028-12-{day}") for day in ("01", "11", "20")] == [2, 3, 3]  # The grid has the 18th.


@pytest.mark.parametrize("allocate", [False, True])
def test_a_credit_tick_keeps_the_moments_and_gives_what_a_new_desk_does(tmp_path, allocate):
    csa, tick = {"threshold_receive": 4e5, "independent_amount": 3e4}, {"CDS/ACME/5Y": 0.014, "CDS/BANK/5Y": 0.007}
    desk = desk_with(tmp_path, MIXED_BOOK, csa=csa)
    before, outline = desk.result(allocate=allocate).xva, desk.state().result.exposure
    fresh = desk_with(tmp_path, MIXED_BOOK, csa=csa)
    kept, new = (each.tick(tick).result(allocate=allocate) for each in (desk, fresh))
    assert desk.state().result.exposure is outline
    assert (numbers(kept), kept.first, kept.rows) == (numbers(new), new.first, new.rows)
    assert kept.xva.cva != before.cva


def test_the_compiled_call_for_collateral_is_the_plain_one():
    generator = np.random.default_rng(0)
    value = generator.normal(0, 2, (5, 512)).round().astype(np.float32)  # With some on each threshold, and at zero.
    cash = generator.uniform(0.5, 1, value.shape).astype(np.float32)
    for thresholds in ((0.0, 0.0), (1.0, 2.0), (1e25, 0.0)):
        call = Call(value, cash, np.ones_like(cash), *thresholds, 0.5)
        assert np.array(CPU.collateral(call)) == approx(np.array(Device().collateral(call)), abs=1e-6)


def test_a_trade_shares_the_threshold_in_proportion_to_its_value(tmp_path):
    book = [swap(notional=3e7), swap(notional=1e7)]
    rows = desk_with(tmp_path, book, csa={"threshold_receive": 2e5}).result(allocate=True).rows
    assert rows["SET-0"].cva == approx(3 * rows["SET-1"].cva, rel=1e-6)


def test_gamma_counts_the_paths_that_cross_a_threshold(tmp_path):
    settings, name = {"paths": 16384, "horizon": "5Y", "second_order": ["FX/EURUSD"]}, "FX/EURUSD"
    csa = {"threshold_receive": 1.5e6, "threshold_pay": 1e6}
    desk = desk_with(tmp_path, [fx_forward(buy_amount=1.35e7)], settings=settings)
    unsecured = desk.result(allocate=True).second["cva"][name][name]
    gamma = desk.accept(netting_set(csa=csa)).result(allocate=True).second["cva"][name][name]
    up, down = (desk.tick({name: ALL_QUOTES[name] + each}).result().first["cva"][name] for each in (0.02, -0.02))
    # Crossings of the threshold all but cancel crossings of zero, so the noise is on the scale of either.
    assert gamma == approx((up - down) / 0.04, abs=0.02 * abs(unsecured))


def test_margin_received_cuts_what_the_bank_is_owed_and_nothing_else(tmp_path):
    desk = desk_with(tmp_path, MIXED_BOOK, csa={})
    plain, secured = desk.result(), desk.accept(netting_set(csa={}, initial_margin=ES | {"receive": True})).result()
    assert 0.1 * plain.xva.cva < secured.xva.cva < 0
    assert np.allclose(secured.exposure.ene, plain.exposure.ene, rtol=1e-5)
    assert secured.xva.mva < 0

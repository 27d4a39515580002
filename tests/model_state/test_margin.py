import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.netting.terms import InitialMargin
from tests.margins import ALL_QUOTES, ES, desk_with, shocks
from tests.samples import MIXED_BOOK, bermudan, cap, equity_forward, equity_option, fx_option, netting_set, swap, trade

BOOK = [*MIXED_BOOK, bermudan(), cap(), fx_option()]
SCALED = "[rates.EUR]\nshock_level = 0.025\n"
FALLS = np.random.default_rng(1).permutation(np.arange(1, 2501)) / 1e4


def share_desk(folder, **margin):
    """It holds shares worth their price today, and each shock is a fall of a different size."""
    text = "EQUITY/IDX\n" + "\n".join(map(str, -FALLS))
    return desk_with(folder, [equity_forward(strike=1e-9)], text, initial_margin=margin)


def test_the_shortfall_of_2500_shocks_at_97_5_averages_62(tmp_path):
    result = share_desk(tmp_path, **ES).result()
    assert result.xva.margin.today == approx(result.xva.npv * np.sort(FALLS)[-62:].mean(), rel=2e-6)
    assert result.exposure.margin[:3] == approx([result.xva.margin.today] * 3, rel=0.01)  # Deflated, a martingale.
    assert [InitialMargin(confidence=each).tail(2500) for each in (0.9, 0.975, 0.99, 0.9996)] == [250, 62, 25, 1]


def test_var_is_the_limit_of_the_shortfall(tmp_path):
    desk = desk_with(tmp_path, BOOK)

    def mva(measure, tail):
        return desk.accept(netting_set(initial_margin={"measure": measure, "confidence": 1 - tail / 400})).xva().mva

    assert mva("var", 1) == approx(mva("es", 1), rel=1e-6)
    assert mva("var", 10) == approx(10 * mva("es", 10) - 9 * mva("es", 9), rel=1e-4)
    assert mva("es", 10) < mva("var", 10) < 0


def test_mva_is_weighted_as_fca_is(tmp_path):
    xva = share_desk(tmp_path, **ES).xva()
    assert xva.mva == approx(xva.fca * xva.margin.today / xva.npv, rel=1e-5)
    assert xva.total == approx(xva.cva + xva.fva + xva.mva)
    assert 0 < xva.standard_error["mva"] < 0.05 * -xva.mva


def test_a_shock_that_only_gains_asks_for_no_margin(tmp_path):
    text = "EQUITY/IDX\n" + "0.01\n" * 40
    assert desk_with(tmp_path, [equity_forward()], text, initial_margin=ES).xva().mva == 0


def test_a_fixed_coupon_does_not_move_under_a_shock(tmp_path):
    book = [swap("EUR-EURIBOR-6M", "2030-11-04", "2031-05-05", 0.03)]
    margin = desk_with(tmp_path, book, initial_margin=ES).result().exposure.margin
    assert 0 < margin[4] < 0.02 * margin[3]


@pytest.mark.parametrize(("option", "strike"), [("call", 115.0), ("call", 110.0), ("put", 92.0), ("put", 100.0)])
@pytest.mark.parametrize("outlier", [0.0, -0.5])
def test_an_option_days_from_expiry_has_the_margin_of_blacks_formula(tmp_path, option, strike, outlier):
    moves = np.append(np.expm1(0.06 * np.random.default_rng(2).standard_normal(999)), outlier)
    book = [equity_option(option=option, expiry="2026-12-21", strike=strike, position="short")]
    desk = desk_with(tmp_path, book, "EQUITY/IDX\n" + "\n".join(map(str, moves)), initial_margin=ES)
    side, deviation = ql.Option.Call if option == "call" else ql.Option.Put, 0.2 * (3 / 365) ** 0.5
    now, *shocked = (1e5 * ql.blackFormula(side, strike, 100 * (1 + each), deviation) for each in (0, *moves))
    assert desk.xva().margin.today == approx(np.sort(shocked)[-25:].mean() - now, rel=0.01)


def test_a_risk_that_no_shock_moves_is_named(tmp_path):
    warnings = share_desk(tmp_path, **ES).accept(trade("S", swap("USD-SOFR"))).xva().warnings
    assert [each.split()[4].rstrip(",") for each in warnings] == ["fx.USD", "rates.EUR", "rates.USD"]


@pytest.mark.parametrize("factors", ["", SCALED])
def test_allocations_add_up_and_sensitivities_are_the_change(tmp_path, factors):
    desk = desk_with(tmp_path, BOOK, factors=factors, initial_margin=ES)
    result = desk.result(allocate=True)
    assert sum(row.mva for row in result.rows.values()) == approx(result.xva.mva, rel=1e-12)
    for quote, total in result.first["mva"].items():
        assert sum(row.first["mva"].get(quote, 0) for row in result.rows.values()) == approx(total, 1e-9, 1e-6)
    for name, step in (("SWAP/EUR", 2e-5), ("FX/GBPUSD", 1e-3), ("SWAPTION/EUR", 2e-5), ("CDS", 1e-5)):
        moved = [quote for quote in ALL_QUOTES if quote.startswith(name)]
        up, down = (
            desk.tick(ALL_QUOTES | {quote: ALL_QUOTES[quote] + each for quote in moved}).xva() for each in (step, -step)
        )
        assert sum(result.first["mva"].get(quote, 0) for quote in moved) == approx(
            (up.mva - down.mva) / (2 * step), rel=0.02
        )


def test_gamma_counts_the_shocks_that_enter_the_tail(tmp_path):
    names, book = ["FX/EURUSD", "CDS/BANK"], [MIXED_BOOK[0], MIXED_BOOK[3], MIXED_BOOK[6]]
    desk = desk_with(tmp_path, book, shocks(2500), settings={"second_order": names, "grid": "2Y"}, initial_margin=ES)
    result = desk.result(allocate=True)
    second = result.second["mva"][names[0]]
    assert sum(row.second["mva"][names[0]].get(names[0], 0) for row in result.rows.values()) == approx(second[names[0]])
    up, down = (desk.tick({names[0]: ALL_QUOTES[names[0]] + each}).result().first["mva"] for each in (0.02, -0.02))
    bumped = {name: sum(up[each] - down[each] for each in up if each.startswith(name)) / 0.04 for name in names}
    assert second == approx(bumped, rel=0.02)


@pytest.mark.parametrize("count", [0, 1, 7, 40])
def test_the_compiled_tail_is_the_plain_one_even_with_ties(count):
    losses = np.random.default_rng(count).integers(0, 25, (30, 40)).astype(np.float32)
    inside = CPU.worst(losses, count)
    assert inside == approx(Device().worst(losses, count))
    assert (inside * losses).sum(axis=1) == approx(np.sort(losses)[:, 40 - count :].sum(axis=1))

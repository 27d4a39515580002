import pytest
from pytest import approx

from handlers.settings.model_file import ModelFileError, parse_model
from model_state.devices import tangent
from model_state.netting.second_order import covers
from tests.desk import Desk
from tests.samples import (
    CORRELATIONS,
    EQUITY,
    MIXED_BOOK,
    QUOTES,
    VOLATILITIES,
    bermudan,
    cap,
    equity_option,
    fx_option,
    model,
    opening,
    swap,
    swaption,
    trades,
)

ALL_QUOTES = QUOTES | VOLATILITIES | EQUITY
EURIBOR, CDS = "SWAP/EUR-EURIBOR-6M", "CDS/ACME"
HALF = swaption()["underlying"] | {"notional": 2.5e6, "side": "receive_fixed"}
STEPS = {"SWAP": 4e-4, "CDS": 1e-4, "FX": 0.02, "EQUITY": 2, "SWAPTION": 3e-4, "FXVOL": 3e-3, "EQVOL": 0.01}


def desk_of(book, names, paths=16384, factors=""):
    settings = model(paths, "1Y", factors=factors + CORRELATIONS, second_order=names)
    return Desk(settings, *opening(ALL_QUOTES), *trades(*book))


def bumped(desk, moved, measure, names):
    """The change in each name's delta when one of them moves."""
    sides, step = [], STEPS[moved.split("/")[0]]
    if moved == EURIBOR and any(fit.choice for fit in desk.state().portfolio.total.options):
        step = 1.5e-3  # Enough paths must cross the exercise boundary.
    for each in (step, -step):
        first = (
            desk.tick({name: value + each * covers(moved, name) for name, value in ALL_QUOTES.items()}).result().first
        )
        sides.append([sum(d for quote, d in first[measure].items() if covers(name, quote)) for name in names])
    desk.tick(ALL_QUOTES)
    return {name: (up - down) / (2 * step) for name, up, down in zip(names, *sides, strict=True)}


def curvature(book, step=3e-3):
    """Of CVA itself, on eight times the paths. After physical exercise, bumped deltas vary by 5 % from seed to seed."""
    desk = desk_of(book, [], 131072)
    down, now, up = (
        desk.tick({name: value + each * covers(EURIBOR, name) for name, value in ALL_QUOTES.items()}).xva().cva
        for each in (-step, 0, step)
    )
    return (up - 2 * now + down) / step**2


@pytest.mark.parametrize(
    ("book", "market"),
    [
        (MIXED_BOOK[:3], EURIBOR),
        (MIXED_BOOK[:3], f"{EURIBOR}/10Y"),
        (MIXED_BOOK[3:], "FX/EURUSD"),
        ([swaption(settlement="cash"), HALF], EURIBOR),
        ([swaption()], EURIBOR),
        ([bermudan()], EURIBOR),
        ([cap()], EURIBOR),
        ([cap(strike=0.045)], "SWAPTION/EUR"),
        ([fx_option(strike=1.5)], "FXVOL/EURUSD"),
        ([fx_option()], "FX/EURUSD"),
        ([equity_option()], "EQUITY/IDX"),
    ],
    ids=lambda value: value if isinstance(value, str) else f"{value[0]['kind']}-{value[0].get('settlement')}",
)
def test_gamma_and_cross_gamma_are_the_change_in_delta(book, market):
    desk = desk_of(book, [market, CDS])
    second = desk.result(allocate=True).second
    by_market, by_credit = (bumped(desk, moved, "cva", [market, CDS]) for moved in (market, CDS))
    exercised = any(fit.choice for fit in desk.state().portfolio.total.options) and book[0]["settlement"] == "physical"
    assert second["cva"][market][market] == approx(curvature(book) if exercised else by_market[market], rel=0.05)
    assert second["cva"][market][CDS] == second["cva"][CDS][market] == approx(by_market[CDS], rel=0.02)
    assert second["cva"][CDS] == approx(by_credit, rel=1e-3)
    assert second["npv"][market][market] == approx(bumped(desk, market, "npv", [market])[market], rel=0.01)


def test_without_the_paths_that_cross_zero_gamma_has_the_wrong_sign(monkeypatch):
    book = [swap("EUR-EURIBOR-6M", fixed_rate=0.0306), swap(side="receive_fixed", notional=2e6)]
    gamma = desk_of(book, ["SWAP"], 2048).result(allocate=True).second["cva"]["SWAP"]["SWAP"]
    monkeypatch.setattr(tangent, "_KERNEL_WIDTH", 0.0)
    assert gamma < 0 < desk_of(book, ["SWAP"], 2048).result(allocate=True).second["cva"]["SWAP"]["SWAP"]


@pytest.mark.parametrize("factors", ["", '[credit.ACME]\nhazard = {"rates.EUR" = 0.4}\nloss = {"fx.USD" = 0.3}\n'])
def test_second_order_allocations_add_up_and_leave_first_order_alone(factors):
    names, book = (
        ["SWAP/EUR-ESTR", "SWAPTION/EUR", "FX/EURUSD", CDS, "CDS/NOBODY"],
        [*MIXED_BOOK[2:4], bermudan(), fx_option()],
    )
    desk = desk_of(book, names, 512, factors)
    result = desk.result(allocate=True)
    assert list(result.second["total"]) == names[:-1]
    assert result.first == desk_of(book, [], 512, factors).result(allocate=True).first
    assert result.second["cva"][CDS] == approx(bumped(desk, CDS, "cva", names[:-1]), rel=1e-3)
    for first in names[:-1]:
        for second, total in result.second["total"][first].items():
            shares = [row.second["total"][first].get(second, 0) for row in result.rows.values()]
            assert sum(shares) == approx(total, rel=1e-10)
    assert desk.result().second == {}


@pytest.mark.parametrize("name", ["SWAPS", "SWAP/EUR-ESTER", "SWAP/EUR-ESTR/10y", "FX/EURUSD/1Y"])
def test_a_name_that_no_quote_could_have_is_an_error(name):
    with pytest.raises(ModelFileError, match=r"^second_order: "):
        parse_model(f'second_order = ["{name}"]')

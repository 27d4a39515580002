import pytest
from pytest import approx

from handlers.checks.verification import Limits, verify
from model_state.devices.cpu import options as cpu_options
from model_state.options import basis
from tests.desk import Desk
from tests.samples import (
    CORRELATIONS,
    EQUITY,
    QUOTES,
    RATES,
    TODAY,
    VOLATILITIES,
    bermudan,
    cancel,
    cap,
    equity_forward,
    equity_option,
    fixings,
    fx_forward,
    fx_option,
    market,
    model,
    opening,
    swap,
    swaption,
    trade,
    trades,
)

MODEL = model(1024, "6M", factors=CORRELATIONS)
ALL_QUOTES = QUOTES | VOLATILITIES | EQUITY
BOOK = [swaption(), bermudan(position="short"), cap(), fx_option(), equity_option(), equity_forward(), swap()]
UNDERLYING = swap("EUR-EURIBOR-6M", "2027-01-08", "2032-01-08", 0.02)


def desk_of(*products, settings=MODEL):
    return Desk(settings, *opening(ALL_QUOTES), *trades(*products))


def rolled(desk, as_of):
    history = [fixings(index, before=as_of) for index in ("EUR-ESTR", "EUR-EURIBOR-6M")]
    return desk.accept(market({}, as_of), *history)


@pytest.mark.parametrize(
    "option",
    [
        swaption(settlement="cash"),
        bermudan("cash"),
        cap(),
        cap(end="2027-08-03", strike=0.026),
        fx_option(),
        fx_option("2027-03-22", 1.25),
        equity_option("american", expiry="2027-12-20"),
    ],
)
def test_a_lone_option_has_exposure_on_one_side_only(option):
    settings = model(2048, None, "6Y", CORRELATIONS)
    bought, sold = (desk_of(option | {"position": side}, settings=settings).xva() for side in ("long", "short"))
    assert bought.fca < 0
    assert bought.dva <= -1e-3 * bought.fca
    assert sold.fca >= -1e-3 * sold.dva
    assert sold.dva == approx(-bought.fca, rel=1e-3)


def test_allocations_of_options_add_up_and_match_the_unallocated_result():
    desk = desk_of(*BOOK, fx_option(strike=1.3, position="short"))
    plain, result = desk.result(), desk.result(allocate=True)
    assert result.first["cva"] == approx(plain.first["cva"], rel=1e-4, abs=1)
    assert {"SWAPTION/EUR/5Y/10Y", "FXVOL/EURUSD/5Y", "EQVOL/IDX/3Y", "DIVIDEND/IDX"} <= set(result.first["npv"])
    for measure in ("npv", "cva", "dva", "fca"):
        assert sum(getattr(row, measure) for row in result.rows.values()) == approx(
            getattr(result.xva, measure), rel=1e-12
        )
        for quote, total in result.first[measure].items():
            assert sum(row.first[measure].get(quote, 0) for row in result.rows.values()) == approx(
                total, rel=1e-9, abs=1e-5
            )


def test_the_compiled_tables_give_the_double_precision_results():
    fast, plain = desk_of(*BOOK).result(), desk_of(*BOOK).in_double_precision().result()
    assert fast.exposure.epe == approx(plain.exposure.epe, rel=1e-5)
    assert fast.first["cva"] == approx(plain.first["cva"], rel=2e-3, abs=20)


def test_options_on_the_same_underlying_and_dates_are_summed_before_the_paths(on_the_cpu, monkeypatch):
    calls, evaluated, add = [fx_option(strike=1.1 + n / 100) for n in range(20)], [], cpu_options.add_values
    desk = desk_of(
        *calls,
        *(swaption(settlement="cash", underlying=swap(start="2031-12-22", fixed_rate=n / 100)) for n in (2, 3, 4)),
    )
    monkeypatch.setattr(cpu_options, "add_values", lambda *terms: evaluated.append(terms[1].layout) or add(*terms))
    assert desk.xva().trades == 23
    assert [len(each.target) - len(set(each.target)) for each in evaluated] == [0, 0]  # One entry a date for each.


def test_a_call_less_a_put_is_a_forward():
    options = desk_of(fx_option(), fx_option(option="put", position="short")).result()
    forward = desk_of(fx_forward("EUR", 1e7, "USD", 1.23e7, "2031-02-03")).result()
    assert options.exposure.epe == approx(forward.exposure.epe, rel=1e-4, abs=1)
    assert options.first["cva"]["FXVOL/EURUSD/5Y"] == approx(forward.first["cva"]["FXVOL/EURUSD/5Y"], rel=1e-3)


def test_an_option_is_refitted_only_when_one_of_its_own_anchors_is_left(monkeypatch):
    desk, fitted, fit = desk_of(swaption(), fx_option(), equity_option(), swap()), [], basis.fit_option
    desk.result()
    monkeypatch.setattr(basis, "fit_option", lambda *terms: fitted.append(terms) or fit(*terms))
    near = desk.tick({name: rate + 0.003 for name, rate in RATES.items()} | {"EQUITY/IDX": 110.0}).xva()
    assert (fitted, near.fit.refits, near.fit.distance) == ([], 0, approx(0.79, abs=0.01))
    far = desk.tick({"EQUITY/IDX": 115.0}).xva()
    assert (len(fitted), far.fit.refits) == (1, 1)


def test_a_premium_is_paid_by_the_buyer():
    premium = {"amount": 117_000, "date": "2026-12-19"}
    plain = desk_of(fx_option()).xva().npv
    assert desk_of(fx_option(premium=premium)).xva().npv == approx(plain - 1e5, abs=20)
    assert desk_of(fx_option(premium=premium | {"currency": "EUR"}, position="short")).xva().npv == approx(
        117e3 - plain, abs=20
    )


def test_an_expired_physical_swaption_is_pending_until_an_amendment_says_what_happened():
    option = swaption(["2027-01-06"], UNDERLYING, position="short")
    desk = rolled(desk_of(option), "2027-01-06")
    entered = rolled(desk_of(UNDERLYING | {"side": "receive_fixed"}), "2027-01-06").xva()
    assert [desk.xva().npv, desk.xva().cva] == approx(
        [entered.npv, entered.cva], rel=0.01
    )  # Today, and deep in the money.

    waiting = rolled(desk, "2027-01-07").xva()
    assert waiting.pending == {
        "SET-0": "its last exercise date, 2027-01-06, has passed: amend it with exercised_on or lapsed"
    }
    exercised = desk.accept(trade("SET-0", option | {"exercised_on": "2027-01-06"}, action="amend", version=2)).xva()
    assert exercised.cva == approx(rolled(desk_of(UNDERLYING | {"side": "receive_fixed"}), "2027-01-07").xva().cva)
    lapsed = desk.accept(trade("SET-0", option | {"lapsed": True}, action="amend", version=3)).xva()
    assert (lapsed.complete, lapsed.matured, lapsed.npv) == (True, 1, 0)


def test_other_options_past_a_date_are_named_or_counted():
    desk = desk_of(
        swaption(["2027-01-06"], UNDERLYING, "cash"),
        swaption(["2027-01-06", "2028-01-06"], UNDERLYING),
        fx_option("2027-01-05"),
        equity_option("american", expiry="2027-02-01", exercised_on="2027-01-04"),
    )
    assert "recorded for 2027-01-04, which is after as_of" in desk.xva().pending["SET-3"]
    xva = rolled(desk, "2027-01-11").xva()
    assert (xva.trades, xva.matured, xva.complete) == (1, 3, True)
    assert [each.split(",")[0] for each in xva.warnings] == [
        "SET-0: taken as settled or lapsed by 2027-01-06",
        "SET-1: taken as not exercised up to 2027-01-06",
    ]
    assert xva.npv == approx(rolled(desk_of(swaption(["2028-01-06"], UNDERLYING)), "2027-01-11").xva().npv)


def test_an_exercised_bermudan_holds_only_the_coupons_from_that_date():
    option = swaption(
        ["2025-01-06", "2026-01-06", "2027-01-06"], UNDERLYING | {"start": "2025-01-08"}, exercised_on="2026-01-06"
    )
    assert desk_of(option).xva().npv == approx(desk_of(UNDERLYING | {"start": "2026-01-08"}).xva().npv)


def test_an_option_waits_for_its_own_market():
    desk = Desk(MODEL, *opening(QUOTES | VOLATILITIES), *trades(equity_option(), equity_forward(currency="USD")))
    assert "no price for IDX" in desk.xva().pending["SET-0"]
    assert "no volatility for IDX" in desk.tick({"EQUITY/IDX": 100}).xva().pending["SET-0"]
    assert desk.tick(EQUITY).xva().pending == {
        "SET-1": 'the model has IDX in EUR: set equity.IDX.currency = "USD" in the model file'
    }
    assert desk.accept(cancel("SET-1"), {"type": "market", "withdraw": ["EQUITY/IDX"]}).xva().trades == 0


def test_a_foreign_share_and_options_beyond_the_horizon_agree_with_full_revaluation():
    settings = model(
        2048, "6M", "3Y", '[equity.IDX]\ncurrency = "USD"\n' + CORRELATIONS + '"fx.USD,equity.IDX" = -0.3\n'
    )
    book = (
        equity_option(currency="USD", expiry="2031-06-16"),
        equity_forward(currency="USD"),
        swaption(),
        cap(),
        fx_option(pair="GBPUSD"),
    )
    desk_of(*book, settings=settings).verified(bumps=True, quotes_a_kind=1)


@pytest.mark.parametrize(
    ("product", "reason"),
    [
        (swaption([]), "product.exercise_dates: expected array of length >= 1"),
        (swaption(["2041-12-18"]), "product.exercise_dates: no coupon of the underlying starts on or after"),
        (swaption(exercised_on=TODAY), "product.exercised_on: 2026-12-18 is not one of the exercise_dates"),
        (swaption(underlying=swap("EUR-LIBOR")), "product.underlying.index: 'EUR-LIBOR' is not a known index"),
        (swaption(underlying=swap(fixed_rate=3)), "product.underlying.fixed_rate: 3 is beyond"),
        (cap(strike=3), "product.strike: 3 is beyond"),
        (fx_option(pair="EUR/USD"), "product.pair: 'EUR/USD' is not a pair"),
        (fx_option(premium={"amount": -1, "date": TODAY}), "product.premium.amount: expected float > 0"),
        (equity_option(exercised_on=TODAY), "product.exercised_on: a european option expiring"),
    ],
)
def test_impossible_options_are_rejected(product, reason):
    assert Desk(MODEL).refusal(trade("T", product)).startswith(reason)


def test_the_calibration_report_shows_the_basket_and_the_errors_outside_it():
    surface = {"SWAPTION/EUR/5Y/2Y": 0.0075, "SWAPTION/EUR/2Y/3Y": 0.0072}
    settings = model(factors='[rates.EUR]\nswaptions = ["2Y/3Y", "5Y/10Y"]\n' + CORRELATIONS)
    desk = Desk(settings, *opening(ALL_QUOTES), *trades(swaption()))
    assert "no SWAPTION/EUR/2Y/3Y" in desk.xva().pending["SET-0"]
    report = desk.tick(surface).feed.calibration()
    assert [str(piece.until) for piece in report.volatilities["rates.EUR"]] == ["2028-12-18", "None"]
    assert {name for name, each in report.quotes.items() if not each.used} == {
        f"SWAPTION/EUR/{each}" for each in ("1Y/10Y", "10Y/10Y", "5Y/2Y")
    }
    for each in report.quotes.values():
        assert (abs(each.error) < 1e-9) == each.used
    assert Desk(model(), market()).feed.calibration() is None


def test_verification_fails_when_a_fit_is_wrong():
    desk = desk_of(swap(), fx_option())
    desk.result()
    for table in desk.state().portfolio.options["SET-1"][0].tables:
        table.coefficients[:] *= 1.05
    desk.state().portfolio.positions[0].resident.clear()  # The device has a copy of its own.
    failures = verify(desk.tick({"FX/EURUSD": 1.171}).book, "SET", Limits(), bumps=True).failures
    assert {"cva", "SET-1 cva"} <= {each.partition(":")[0] for each in failures}
    assert any(" by FX/EURUSD" in each for each in failures)

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import expit

from handlers.settings.model_file import ModelFileError, parse_model
from model_state.market.credit_curves import Credit
from model_state.measures.wrong_way import PathWeights
from tests.desk import Desk
from tests.model_state.test_accuracy import assert_close_by_kind
from tests.samples import (
    CORRELATIONS,
    MIXED_BOOK,
    QUOTES,
    VOLATILITIES,
    bermudan,
    fx_option,
    model,
    opening,
    swap,
    trades,
)

RATES = "[rates.EUR]\nvolatility = 0.007\n"
DEPENDENT = """
[credit.ACME]
volatility = 0.4
mean_reversion = 0.2
hazard = {"rates.EUR" = 0.3}
loss = {"rates.EUR" = 0.5}
[correlations]
"credit.ACME,rates.EUR" = 0.4
"""


def desk_of(factors, *book, paths=4096, grid="3M"):
    return Desk(model(paths, grid, "11Y", factors), *opening(QUOTES | VOLATILITIES), *trades(*book))


def test_with_no_dependence_the_results_are_the_independent_ones():
    book = *MIXED_BOOK, fx_option(), bermudan()
    independent, zero = (
        desk_of(more + CORRELATIONS, *book, paths=512).result(allocate=True) for more in ("", "[credit.ACME]\n")
    )
    assert zero.exposure.epe == approx(independent.exposure.epe, rel=1e-5)
    assert zero.xva.standard_error == approx(independent.xva.standard_error, rel=1e-3)
    for measure in ("cva", "dva", "fca"):
        assert getattr(zero.xva, measure) == approx(getattr(independent.xva, measure), rel=1e-6)
        assert zero.first[measure] == approx(independent.first[measure], rel=1e-4, abs=5)
    assert {name: row.cva for name, row in zero.rows.items()} == approx(
        {n: r.cva for n, r in independent.rows.items()}, rel=1e-5
    )


@pytest.mark.parametrize(
    "credit",
    [
        'hazard = {"rates.EUR" = 0.4}',
        'loss = {"rates.EUR" = 0.6}',
        'volatility = 0.5\n[correlations]\n"credit.ACME,rates.EUR" = 0.6',
    ],
)
def test_credit_that_worsens_with_rates_costs_a_payer_and_spares_a_receiver(credit):
    for side, direction in (("pay_fixed", 1), ("receive_fixed", -1)):
        plain, dependent = (
            desk_of(RATES + more, swap(side=side)).xva().cva for more in ("", f"[credit.ACME]\n{credit}\n")
        )
        assert direction * (dependent / plain - 1) > 0.1


@pytest.mark.parametrize("side", ["pay_fixed", "receive_fixed"])
def test_cva_is_that_of_a_brute_force_simulation(side):
    """Textbook Hull-White in small steps, on other random numbers."""
    desk = desk_of(RATES + DEPENDENT, swap("EUR-ESTR", "2031-12-22", "2036-12-22", 0.031, side), paths=32768, grid="6M")
    result, market = desk.result(), desk.market
    days = np.array([(when - result.exposure.dates[0]).days for when in result.exposure.dates])
    times, discount = days / 365, lambda time: np.exp(market.discount("EUR").log_at(np.asarray(time)))
    theirs, ours = (-np.diff(market.credit(name).survival.log_at(times)) for name in ("ACME", "BANK"))
    floating, fixed = desk.state().portfolio.products["SET-0"].cash_flows(market.settings.index_table)
    starts, ends, pays = ((each - market.today) / 365 for each in (floating.start, floating.end, floating.pay))

    random, paths, a, sigma = np.random.default_rng(5), 300_000, 0.03, 0.007
    x, own, log_account, alive, cva = np.zeros(paths), np.zeros(paths), np.zeros(paths), np.ones(paths), 0.0
    at_starts, now = {}, 0.0

    def duration(years):
        return (1 - np.exp(-a * years)) / a

    def bond(maturity):
        convexity = (
            sigma**2
            / 2
            * duration(maturity - now)
            * (duration(now) ** 2 + duration(maturity - now) * (1 - np.exp(-2 * a * now)) / (2 * a))
        )
        return discount(maturity) / discount(now) * np.exp(-duration(maturity - now) * x - convexity)

    for step, time in enumerate(times[1:]):
        for then in np.union1d(np.linspace(now, time, 5)[1:], starts[(starts > now) & (starts < time)]):
            length, shocks = then - now, random.standard_normal((2, paths // 2))
            rate_shock, other = np.hstack([shocks, -shocks])
            moved = x * np.exp(-a * length) + sigma * np.sqrt((1 - np.exp(-2 * a * length)) / (2 * a)) * rate_shock
            own = own * np.exp(-0.2 * length) + 0.4 * np.sqrt((1 - np.exp(-0.4 * length)) / 0.4) * (
                0.4 * rate_shock + np.sqrt(0.84) * other
            )
            drift = (sigma * duration((now + then) / 2)) ** 2 / 2
            log_account = log_account + ((x + moved) / 2 + drift) * length + np.log(discount(now) / discount(then))
            x, now = moved, then
            if then in starts:
                at_starts[then] = log_account
        value = np.zeros(paths)
        for start, end, pay, notional, amount in zip(starts, ends, pays, floating.notional, fixed.amount, strict=True):
            if pay > now:
                grown = np.exp(log_account - at_starts[start]) if start in at_starts else bond(start)
                value += (notional * (grown / bond(end) - 1) + amount) * bond(pay)

        deflator, standard = np.exp(-log_account), x / x.std()
        weight, g = deflator * alive, np.exp(own + 0.3 * standard)
        c = brentq(lambda c, w=weight, g=g, k=step: np.average(np.exp(-c * g), weights=w) - np.exp(-theirs[k]), 0, 1)
        defaults = weight * -np.expm1(-c * g)
        odds = brentq(lambda b, w=defaults, z=standard: np.average(expit(b + 0.5 * z), weights=w) - 0.65, -5, 5)
        first = c * g / (c * g + ours[step]) * -np.expm1(-c * g - ours[step]) * np.exp(-ours[:step].sum())
        cva -= np.mean(weight * first * expit(odds + 0.5 * standard) * np.maximum(value, 0))
        alive = alive * np.exp(-c * g)
    assert result.xva.cva == approx(cva, rel=0.01)


def test_the_paths_reprice_the_cds_curve_with_a_loss_between_nothing_and_all(on_the_cpu):
    desk = Desk(model(8192, "1M", "10Y", RATES + DEPENDENT, bank=None), *opening())
    simulation, credit = desk.feed.simulation, desk.market.credit("ACME")
    numeraire, times, dependence = simulation.numeraire(), simulation.timeline.grid_times, simulation.dependence("ACME")

    def losses(recovery):
        party = Credit(replace(credit.batch, values=np.append(credit.values[:-1], recovery)[None]), 0)
        return -PathWeights(
            dependence, len(times), simulation.timeline, party, None, numeraire, simulation.device
        ).values[0]

    defaults, lost, deflator = losses(0.0), losses(0.35), numeraire.discount[:, None] / numeraire.on_paths
    assert (lost[1:] > 0).all()
    assert (lost[1:] < defaults[1:]).all()
    assert (lost[1:] / defaults[1:]).std() > 0.08
    survival = np.exp(credit.survival.log_at(times))
    for months in (12, 60, 120):
        on_paths = (deflator * lost)[: months + 1].sum() / (deflator * (1 - defaults.cumsum(axis=0)))[
            1 : months + 1
        ].sum()
        on_curve = (
            0.65
            * (numeraire.discount[1:] * -np.diff(survival))[:months].sum()
            / (numeraire.discount * survival)[1 : months + 1].sum()
        )
        assert on_paths == approx(on_curve, rel=1e-3)


def test_sensitivities_follow_the_product_rule_and_allocate_exactly():
    desk = desk_of(DEPENDENT, MIXED_BOOK[0], MIXED_BOOK[6], fx_option(), paths=512, grid="1Y").in_double_precision()
    result, bumped = desk.result(allocate=True), defaultdict(dict)
    for quote, value in desk.quotes.items():
        if "GBP" not in quote:
            up, down = (desk.tick({quote: value + step}).xva() for step in (1e-8, -1e-8))
            desk.tick({quote: value})
            for measure in ("cva", "dva", "fca"):
                bumped[measure][quote] = (getattr(up, measure) - getattr(down, measure)) / 2e-8
    assert_close_by_kind(result.first, bumped, 1e-4)
    assert sum(row.cva for row in result.rows.values()) == approx(result.xva.cva, rel=1e-12)
    for quote, total in result.first["cva"].items():
        assert sum(row.first["cva"].get(quote, 0) for row in result.rows.values()) == approx(total, rel=1e-9, abs=1e-6)
    desk.verified(bumps=True, quotes_a_kind=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[credit.A]\nhazard = {"oil" = 1}', "credit.A: 'oil' is not an underlying"),
        ('bank = "A"\n[credit.A]', "credit.A: only a counter"),
    ],
)
def test_bad_dependence_is_refused(text, message):
    with pytest.raises(ModelFileError, match=message):
        parse_model(text)

"""Initial margin and MVA against repricing every trade under every shock, on every path and date."""

import pytest

from handlers.checks.verification import Limits, verify
from streams.shocks.generated import generated_shocks
from tests.desk import Desk
from tests.model_state.test_collateral_accuracy import AMERICAN, CSAS, FACTORS, OPENING, PRODUCTS, SMALL_BOOK, events
from tests.samples import model

SCALED = "[rates.EUR]\nshock_level = 0.025\n[rates.USD]\nshock_level = 0.045\n" + FACTORS


@pytest.fixture(scope="module")
def desk_of(tmp_path_factory):
    def build(*book, shocks=80, paths=1024, factors=FACTORS, csa=None, **margin):
        text = generated_shocks(["EUR", "USD", "GBP"], ["EURUSD", "GBPUSD"], ["IDX"], shocks)
        ((folder := tmp_path_factory.mktemp("model")) / "shocks.csv").write_text(text)
        settings = model(paths, "1Y", "6Y", factors, margin_paths=paths, shocks="shocks.csv")
        return Desk(settings, *OPENING, *events("SET", book, csa=csa, initial_margin=margin), folder=folder)

    return build


@pytest.fixture(scope="module")
def many_paths(desk_of):
    """A lone option's margin jumps on exercise, and with few paths the ramp's noise shows."""
    return desk_of(paths=4096)


def assert_published_mva_agrees(desk, name="SET", **how):
    verification = desk.verified(name, **how)
    assert verification.samples == []
    assert verification.measures["mva"].engine == desk.xva(name).mva < 0
    assert verification.measures["mva"].error < 0.01


def test_a_three_currency_book_with_options_agrees_and_its_sensitivities_agree_with_bumps(desk_of):
    assert_published_mva_agrees(desk_of(*PRODUCTS.values(), AMERICAN, shocks=40), bumps=True, quotes_a_kind=1)


@pytest.mark.parametrize("product", [*PRODUCTS, "american put"])
def test_each_product_agrees_alone(many_paths, product):
    many_paths.accept(*events(product, [PRODUCTS.get(product, AMERICAN)], initial_margin={}))
    assert_published_mva_agrees(many_paths, product)


def test_shocks_scaled_by_the_level_of_rates(desk_of):
    desk = desk_of(*SMALL_BOOK, PRODUCTS["fx option"], factors=SCALED)
    assert_published_mva_agrees(desk, bumps=True, quotes_a_kind=1)


def test_value_at_risk(desk_of):
    assert_published_mva_agrees(desk_of(*SMALL_BOOK, measure="var", confidence=0.95), bumps=True, quotes_a_kind=1)


@pytest.mark.parametrize("csa", [None, CSAS["one-way"]], ids=["alone", "with a CSA"])
def test_margin_received_reduces_only_the_positive_exposure(desk_of, csa):
    found = desk_of(*SMALL_BOOK, csa=csa, receive=True, post=False).verified(bumps=bool(csa), quotes_a_kind=1)
    assert (found.samples, "mva" in found.measures) == ([], False)
    assert found.measures["received"].reference > 0


def test_a_large_problem_is_checked_on_a_sample_that_says_so(desk_of):
    desk = desk_of(*SMALL_BOOK[:2], shocks=400, receive=True)
    found = verify(desk.book, "SET", Limits(), bumps=False, margin_seconds=1e-4)
    assert found.failures == []
    assert {"mva", "mva_sample", "received_sample"} & found.measures.keys() == {"mva_sample", "received_sample"}
    assert [each.endswith("512 paths and 80 of 400 shocks") for each in found.samples] == [True, True]

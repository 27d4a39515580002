"""ORE's side, as far as it goes without ORE: the files written for it, and the reading of its reports."""

from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.ore import classic
from benchmarks.ore.adjoint import adjoint_inputs, read_adjoint
from benchmarks.ore.amc import amc_inputs, read_cva
from benchmarks.ore.case import Case
from benchmarks.ore.inputs import write_inputs
from benchmarks.ore.timing import require_clean_log
from handlers.sample_book import BENCHMARK, OPTIONS_BENCHMARK, SampleBook


@pytest.fixture
def case(tmp_path):
    book = SampleBook(trades=20, shape=BENCHMARK)
    case = Case.from_events(book.model_toml, book.opening_events())
    write_inputs(adjoint_inputs(case), tmp_path)
    return case


def test_ore_is_given_every_swap_the_right_way_round(case, tmp_path):
    trades = {trade.get("id"): trade for trade in ElementTree.parse(tmp_path / "portfolioFile").iter("Trade")}
    assert len(trades) == 20
    for trade_id, swap in ((trade["id"], trade["product"]) for trade in case.trades):
        (paid,) = trades[trade_id].findall(".//LegData[Payer='True']")
        assert paid.findtext("LegType") == {"pay_fixed": "Fixed", "receive_fixed": "Floating"}[swap["side"]]
        assert float(trades[trade_id].findtext(".//Rate")) == swap["fixed_rate"]


def test_ore_bootstraps_from_every_rates_quote(case, tmp_path):
    values = dict(line.split()[1:] for line in (tmp_path / "marketDataFile").read_text().splitlines())
    used = ElementTree.parse(tmp_path / "curveConfigFile").findall(".//YieldCurve//Quote")
    rates = [rate for name, rate in case.quotes.items() if name.startswith(("SWAP/", "DEPOSIT/"))]
    assert sorted(float(values[quote.text]) for quote in used) == sorted(rates)


@pytest.mark.usefixtures("case")
def test_ore_simulates_as_many_dates_and_paths_as_we_do(tmp_path):
    simulation = ElementTree.parse(tmp_path / "simulationConfigFile")
    assert (simulation.findtext(".//Grid"), simulation.findtext(".//Samples")) == ("120,3M", "1024")


def test_seeds_reach_ore_with_a_sequence_that_heeds_them(case):
    inputs = adjoint_inputs(replace(case, scrambled=True).with_model(seed=5))
    simulation = ElementTree.fromstring(inputs.files["simulationConfigFile"])
    assert (simulation.findtext(".//Seed"), simulation.findtext(".//Sequence")) == (
        "5",
        "Burley2020SobolBrownianBridge",
    )


def test_the_classic_engines_start_is_not_multiplied_by_the_paths(case, monkeypatch):
    monkeypatch.setattr(classic, "fastest_run", lambda inputs, *_: (3 + 0.25 * inputs.case.model["paths"], {}))
    assert classic.classic_seconds(case) == pytest.approx(3 + 256)


def write_reports(folder, *, difference=2.5):
    (folder / "xvacg-exposure.csv").write_text("#Date,EPE,ENE\n2026-12-18,0,9\n2027-03-18,3,7\n")
    (folder / "xvacg-cva-sensi-scenario.csv").write_text(f"#TradeId,Difference\nCVA,0.00\nCVA,{difference}\n")


def test_the_profile_leaves_out_today_and_takes_our_sign_for_ene(tmp_path):
    write_reports(tmp_path)
    run = read_adjoint(tmp_path)
    assert (run.profile.dates, run.profile.epe, run.profile.ene) == ([date(2027, 3, 18)], [3], [-7])
    assert run.sensitivities == 1


def test_a_run_without_sensitivities_is_void(tmp_path):
    write_reports(tmp_path, difference=0)
    with pytest.raises(InvalidRunError, match="no sensitivities"):
        read_adjoint(tmp_path)


def test_a_run_that_logged_an_error_is_void(tmp_path):
    (tmp_path / "log.txt").write_text("ALERT cannot build T1\n")
    with pytest.raises(InvalidRunError, match="cannot build T1"):
        require_clean_log(tmp_path)


def test_ore_is_given_every_option_with_its_position_dates_and_netting_set(tmp_path):
    book = SampleBook(trades=40, netting_sets=3, shape=OPTIONS_BENCHMARK)
    case = Case.from_events(book.model_toml, book.opening_events())
    write_inputs(amc_inputs(case), tmp_path)
    written = list(ElementTree.parse(tmp_path / "portfolioFile").iter("Trade"))
    assert {trade.findtext("TradeType") for trade in written} == {"Swap", "Swaption", "CapFloor", "FxOption"}
    for trade, event in zip(written, case.trades, strict=True):
        product = event["product"]
        dates = [product["expiry"]] if "expiry" in product else product.get("exercise_dates", [])
        assert [each.text for each in trade.iter("ExerciseDate")] == dates
        assert (trade.findtext(".//Style") == "Bermudan") == (len(dates) > 1)
        assert trade.findtext(".//LongShort", "").lower() == product.get("position", "")
        assert trade.findtext(".//NettingSetId") == event["netting_set"]


def test_cva_is_read_for_netting_sets_alone_with_our_sign(tmp_path):
    (tmp_path / "xva.csv").write_text("#TradeId,NettingSetId,CVA\n,A,70.5\nT1,A,90\n,B,3\n")
    assert read_cva(tmp_path) == {"A": -70.5, "B": -3}

"""ORE's side, as far as it goes without ORE: the files written for it, and the reading of its reports."""

from datetime import date
from xml.etree import ElementTree

import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.ore.case import Case
from benchmarks.ore.inputs import write_inputs
from benchmarks.ore.timing import read_results
from handlers.sample_book import BENCHMARK, SampleBook


@pytest.fixture
def case(tmp_path):
    book = SampleBook(trades=20, shape=BENCHMARK)
    case = Case.from_events(book.model_toml, book.opening_events())
    write_inputs(case, tmp_path)
    return case


def test_ore_is_given_every_swap_the_right_way_round(case, tmp_path):
    trades = {trade.get("id"): trade for trade in ElementTree.parse(tmp_path / "portfolioFile").iter("Trade")}
    assert len(trades) == 20
    for trade_id, swap in case.swaps.items():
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


def write_reports(folder, *, log="", difference=2.5):
    (folder / "log.txt").write_text(log)
    (folder / "xvacg-exposure.csv").write_text("#Date,EPE,ENE\n2026-12-18,0,9\n2027-03-18,3,7\n")
    (folder / "xvacg-cva-sensi-scenario.csv").write_text(f"#TradeId,Difference\nCVA,0.00\nCVA,{difference}\n")


def test_the_profile_leaves_out_today_and_takes_our_sign_for_ene(tmp_path):
    write_reports(tmp_path)
    run = read_results(tmp_path, seconds=1)
    assert (run.profile.dates, run.profile.epe, run.profile.ene) == ([date(2027, 3, 18)], [3], [-7])
    assert run.sensitivities == 1


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"log": "ALERT cannot build T1\n"}, "cannot build T1"), ({"difference": 0}, "no sensitivities")],
)
def test_a_run_that_skipped_work_is_void(tmp_path, fault, message):
    write_reports(tmp_path, **fault)
    with pytest.raises(InvalidRunError, match=message):
        read_results(tmp_path, seconds=1)

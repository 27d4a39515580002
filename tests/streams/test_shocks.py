"""`xvastream shocks`, against moves worked out by hand, and QuantLib's bootstrap."""

import csv
from datetime import date, timedelta
from math import log

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from streams.files.tables.dates import read_dates
from streams.shocks.par_yields import zero_rates
from tests.desk import SHARED, needs_shared
from tests.streams.harness import in_process

PRINTED = 1e-8  # Shocks have eight decimals.
HISTORY = SHARED / "data" / "history"
PLAIN = "date,ZERO/EUR/10Y,FX/EURUSD,EQUITY/Acme\n2024-02-12,2.5,1.25,1000.5\n2024-02-13,2.4,1.2,1100.55\n"
TREASURY = 'Date,"3 Mo","6 Mo","1 Yr","2 Yr","3 Yr","5 Yr","7 Yr","10 Yr"\n'
ECB_FX = (
    "Date,USD,JPY,CYP,CZK,DKK,GBP,HUF,PLN,SEK,CHF,NOK,\n"
    "2024-02-13,1.1,168,N/A,25,7,0.8,380,4,11,0.9,12.1,\n"
    "2024-02-12,1.0,160,N/A,25,7,1.0,380,4,11,1.0,11,\n"
)


@pytest.fixture
def run(tmp_path):
    def run(*contents, flags=""):
        for number, content in enumerate(contents):
            (tmp_path / f"{number}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        files = [f"{number}.csv" for number in range(len(contents))]
        return in_process("shocks", *files, "--horizon", "1", *flags.split(), cwd=tmp_path)

    return run


def scenarios(done):
    assert done.returncode == 0, done.stderr.decode()
    rows = csv.DictReader(line for line in done.stdout.decode().splitlines() if not line.startswith("#"))
    return {row["date"]: {name: float(cell) for name, cell in row.items() if name != "date"} for row in rows}


def rising(name, first, last, without=()):
    """A rate that gains 1 bp each weekday, so that a shock shows how many weekdays it spans."""
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = [day for n in range((last - first).days + 1) if (day := first + timedelta(n)).weekday() < 5]
    return f"date,{name}\n" + "".join(f"{day},{2 + n / 100}\n" for n, day in enumerate(days) if str(day) not in without)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
        ("Clôtures\nDownloaded,2024-03-01\n\n" + PLAIN + ",,,\n").encode("cp1252"),
        PLAIN.replace("2024-02-12", "12.02.2024").replace("2024-02-13", "13.02.2024"),
        PLAIN.replace("2024-02-12", "2/12/24").replace("2024-02-13", "2/13/24"),
        PLAIN.replace("2024-02-12", "12-Feb-24").replace("2024-02-13", '"Feb 13, 2024"'),
        PLAIN.replace("2.5", "2.5%").replace("2.4", "2.4%").replace("1000.5", '"1,000.5"'),
    ],
)
def test_rates_move_absolutely_and_prices_relatively_however_the_file_is_saved(run, content):
    expected = {"ZERO/EUR/10Y": -0.001, "FX/EURUSD": -0.04, "EQUITY/Acme": 0.1}
    assert scenarios(run(content)) == {"2024-02-13": approx(expected, abs=PRINTED)}


def test_a_gap_loses_the_moves_that_end_or_start_in_it_and_stretches_none(run):
    euro = rising("ZERO/EUR/1Y", "2024-03-04", "2024-03-15", without=["2024-03-07"])
    dollar = rising("ZERO/USD/1Y", "2024-03-04", "2024-03-15", without=["2024-03-07"]).replace("2.09", "N/A")
    done = run(euro, dollar, flags="--horizon 2")
    both = approx({"ZERO/EUR/1Y": 2e-4, "ZERO/USD/1Y": 2e-4})
    assert scenarios(done) == {f"2024-03-{day:02}": both for day in (6, 8, 12, 13, 14)}
    assert "Left out 2 moves with a holiday or gap" in done.stderr.decode()


def test_a_holiday_is_skipped_only_when_every_market_is_closed(run):
    easter = ["2024-03-29", "2024-04-01"]  # New York is open on the Monday.
    euro = rising("ZERO/EUR/1Y", "2024-03-28", "2024-04-03", without=easter)
    dollar = rising("ZERO/USD/1Y", "2024-03-28", "2024-04-03", without=easter)
    assert list(scenarios(run(euro))) == ["2024-04-02", "2024-04-03"]
    assert list(scenarios(run(euro, dollar))) == ["2024-04-03"]


@pytest.mark.parametrize(
    ("flags", "ends"),
    [
        ("--count 2", [14, 15]),
        ("--count 2 --to 2024-03-11", [8, 11]),
        ("--from 2024-03-07 --to 2024-03-11", [7, 8, 11]),
        ("--count 4 --stress 2024-03-05:2024-03-06", [5, 6, 14, 15]),
        ("--count 3 --stress 2024-03-14:2024-03-15", [13, 14, 15]),
        ("--from 2024-03-14 --stress 2024-03-05:2024-03-05", [5, 14, 15]),
    ],
)
def test_the_window_and_the_stress_period_choose_each_move_once(run, flags, ends):
    done = run(rising("ZERO/EUR/1Y", "2024-03-04", "2024-03-15"), flags=flags)
    assert [line[:10] for line in done.stdout.decode().splitlines()[2:]] == [f"2024-03-{day:02}" for day in ends]


def test_a_young_tenor_is_left_out_unless_it_is_asked_for(run):
    files = rising("ZERO/EUR/1Y", "2024-03-04", "2024-03-15"), rising("ZERO/EUR/4M", "2024-03-14", "2024-03-15")
    done = run(*files)
    assert [list(row) for row in scenarios(done).values()] == [["ZERO/EUR/1Y"]] * 9
    assert "gaps in the periods chosen: ZERO/EUR 4M" in done.stderr.decode()
    assert list(scenarios(run(*files, flags="--tenors 4M,1Y"))) == ["2024-03-15"]


def test_reference_rates_give_supported_pairs_or_those_asked_for(run):
    usual = {"FX/EURCHF": -0.1, "FX/EURGBP": -0.2, "FX/EURJPY": 0.05, "FX/EURUSD": 0.1}
    assert scenarios(run(ECB_FX))["2024-02-13"] == approx(usual, abs=PRINTED)
    asked = {"FX/GBPUSD": 1.1 / 0.8 - 1, "FX/NOKEUR": 1 / 1.1 - 1}
    assert scenarios(run(ECB_FX, flags="--pairs GBPUSD,NOKEUR"))["2024-02-13"] == approx(asked, abs=PRINTED)


def test_the_ecb_portals_series_key_names_the_curve(run):
    header = '"DATE","TIME PERIOD","Spot rate (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_1Y6M)"\n'
    done = run(header + '"2020-02-03","03 Feb 2020","-0.6"\n"2020-02-04","04 Feb 2020","-0.55"\n')
    assert scenarios(done) == {"2020-02-04": approx({"ZERO/EUR/18M": 5e-4})}


def test_overlapping_treasury_files_merge_and_a_flat_par_curve_is_a_flat_zero_curve(run):
    newer = TREASURY + "02/07/2024" + ",5.00" * 8 + "\n02/06/2024" + ",4.00" * 8
    older = TREASURY + "2/6/24" + ",4" * 8 + "\n2/5/24" + ",3" * 8
    found = scenarios(run(newer, older))
    assert list(found) == ["2024-02-06", "2024-02-07"]
    bill, *bonds = found["2024-02-07"].values()
    assert bill == approx(4 * log(1.0125 / 1.01), abs=PRINTED)
    assert bonds == approx([2 * log(1.025 / 1.02)] * 7, abs=PRINTED)


def test_zero_rates_are_those_of_quantlibs_bootstrap_of_par_bonds():
    times, par = [0.5, 1, 2, 5, 10, 30], [0.055, 0.053, 0.049, 0.045, 0.046, 0.049]
    today, basis = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        bonds = []
        for half_years in range(1, 61):
            days = ql.Schedule([today + ql.Period(6 * n, ql.Months) for n in range(half_years + 1)])
            coupon = float(np.interp(half_years / 2, times, par))
            price = ql.makeQuoteHandle(100.0)
            bonds.append(ql.FixedRateBondHelper(price, 0, 100.0, days, [coupon], basis, ql.Unadjusted))
        curve = ql.PiecewiseLogLinearDiscount(today, bonds, basis)
        expected = [-log(curve.discount(float(time))) / time for time in times]
    found = zero_rates(["6M", "1Y", "2Y", "5Y", "10Y", "30Y"], np.array(par)[:, None])
    assert found[:, 0] == approx(expected, abs=1e-10)  # QuantLib's solver stops at 1e-12.


def test_a_missing_par_yield_is_not_interpolated_across():
    found = zero_rates(["1M", "1Y", "2Y", "5Y"], np.array([[np.nan], [0.04], [np.nan], [0.05]]))
    assert np.isnan(found[:, 0]).tolist() == [True, False, True, True]


@pytest.mark.parametrize(
    ("content", "flag", "settled", "expected"),
    [
        ("date,FX/EURUSD\n01/02/2024,1\n02/02/2024,1.1", "--date-order", "dmy", {"FX/EURUSD": 0.1}),
        ("date,ZERO/JPY/1Y\n2024-02-01,0.01\n2024-02-02,0.03", "--rate-unit", "percent", {"ZERO/JPY/1Y": 2e-4}),
        ("date,ZERO/JPY/1Y\n2024-02-01,0.01\n2024-02-02,0.03", "--rate-unit", "0.csv=decimal", {"ZERO/JPY/1Y": 0.02}),
        ("date,5Y\n2024-02-01,4\n2024-02-02,4.1", "--currency", "gbp --rate-kind zero", {"ZERO/GBP/5Y": 1e-3}),
        ("date,JPY\n2024-02-01,100\n2024-02-02,101", "--currency", "USD", {"FX/USDJPY": 0.01}),
        ("date;EQUITY/A\n2024-02-01;800\n2024-02-02;1.000", "--decimal-mark", "comma", {"EQUITY/A": 0.25}),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(run, content, flag, settled, expected):
    refused = run(content)
    assert (refused.returncode, refused.stdout) == (2, b"")
    assert flag in refused.stderr.decode()
    assert scenarios(run(content, flags=f"{flag} {settled}")) == {"2024-02-02": approx(expected)}


@pytest.mark.parametrize(
    ("contents", "flags", "message"),
    [
        ([""], "", "found no header"),
        (
            [PLAIN, PLAIN.replace("2.4", "2.3")],
            "",
            "1.csv:3: ZERO/EUR/10Y on 2024-02-13 is 0.023, but 0.024 at 0.csv:3",
        ),
        ([PLAIN.replace("1.25", "0")], "", "0.csv:2: FX/EURUSD is 0"),
        ([PLAIN.replace("1.25", "l.25")], "", "'l.25' under 'FX/EURUSD' is not a number"),
        ([PLAIN.replace("2.4,", "")], "", "0.csv:3: the header has 4 cells and this row 3"),
        ([PLAIN.replace("02-13", "02-30")], "", "'2024-02-30' is not a date"),
        ([PLAIN.replace("02-12", "01-12")], "", "that the histories are daily"),
        ([PLAIN.replace("ZERO/EUR", "ZERO/XYZ")], "", "XYZ is not a known currency"),
        ([PLAIN.replace("EQUITY/Acme", "FX/USDEUR")], "", "FX/USDEUR follows from the other pairs"),
        ([PLAIN], "--rate-unit decimal", "as a decimal, 2.5 is 250 %"),
        ([PLAIN], "--count 2", "give only 1 move"),
        ([PLAIN], "--count 1 --from 2024-01-01", "give one of them"),
        ([PLAIN], "--stress 2008-01-01:2008-12-31", "no move with every series ends in"),
        ([PLAIN], "--pairs EURGBP", "neither EURGBP nor"),
        ([PLAIN], "--output 0.csv", "is one of the histories"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(run, contents, flags, message):
    done = run(*contents, flags=flags)
    assert (done.returncode, done.stdout) == (2, b"")
    assert message in done.stderr.decode()


def test_output_holds_what_would_be_printed(run, tmp_path):
    assert run(PLAIN, flags="--output shocks.csv").stdout == b""
    assert (tmp_path / "shocks.csv").read_bytes() == run(PLAIN).stdout


def excerpts(folder, pattern, months):
    for path in HISTORY.glob(pattern):
        header, *rows = path.read_text().splitlines(keepends=True)
        days = read_dates([row.partition(",")[0] for row in rows], rows, None)
        if kept := [row for row, day in zip(rows, days, strict=True) if f"{day:%Y-%m}" in months]:
            (folder / path.name).write_text(header + "".join(kept))
    return sorted(folder.iterdir())


@needs_shared
def test_the_ecbs_curve_gives_the_last_shock_of_the_margin_case(tmp_path):
    *_, last = csv.DictReader((SHARED / "cases" / "margin" / "shocks.csv").read_text().splitlines())
    found = scenarios(in_process("shocks", *excerpts(tmp_path, "ecb-*", ["2024-03", "2024-04"]), "--horizon", 5))[
        "2024-04-04"
    ]
    assert {name: found[name] for name in last} == approx({name: float(last[name]) for name in last}, abs=1e-7)


@needs_shared
def test_the_publishers_files_join_with_no_flags(tmp_path):
    files = excerpts(tmp_path, "*.csv", ["2008-08", "2008-09", "2015-01", "2024-03", "2024-04"])
    stress = "--stress", "2008-09-01:2008-09-30", "--stress", "2015-01-20:2015-01-30"
    found = scenarios(in_process("shocks", *files, *stress, "--from", "2024-03-20"))
    assert (min(found), max(found)) == ("2008-09-02", "2024-04-04")
    assert {"ZERO/EUR/30Y", "ZERO/USD/30Y", "FX/EURUSD"} <= set(found["2024-04-04"])
    # The franc's floor went on 15 January 2015.
    assert found["2015-01-23"]["FX/EURCHF"] == approx(0.9816 / 1.201 - 1, abs=PRINTED)

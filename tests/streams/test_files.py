"""Users' files, against the events that they mean."""

import csv
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from streams.kafka.embedded import embedded_cluster
from tests.streams.harness import events_in, in_process

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = "id,netting_set,kind,index,notional,side,fixed_rate,start,end\n"
ROW = "T1,Société,swap,EUR-ESTR,2500000,pay_fixed,0.027,2027-01-19,2037-03-04\n"
CLEAN = HEADER + ROW
SWAP = {"kind": "swap", "index": "EUR-ESTR", "notional": 2.5e6, "side": "pay_fixed", "fixed_rate": 0.027}
SWAP |= {"start": "2027-01-19", "end": "2037-03-04"}
TRADE = {"type": "trade", "id": "T1", "netting_set": "Société", "product": SWAP}


def convert(content, *flags):
    done = in_process("convert", "-", *flags, stdin=content.encode() if isinstance(content, str) else content)
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], done.stderr.decode()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("My book\n\n" + CLEAN + ",,,\n").replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace(",", ";").replace("0.027", "2,7 %").replace("2500000", "2.500.000,00 €"),
        HEADER.upper().replace("_", " ") + ROW.replace("pay_fixed", "Pay Fixed").replace("EUR-ESTR", "estr"),
        CLEAN.replace("2027-01-19", "19/01/27").replace("2037-03-04", "04/03/37"),
        CLEAN.replace("fixed_rate", "fixed_rate (bp)").replace("0.027", "270").replace("2500000", "2.5m"),
        CLEAN.replace("2500000", "\uff12500000").encode().replace("té".encode(), b"t\xe9"),
        json.dumps(TRADE, indent=2),
        json.dumps([TRADE], indent=2).encode("utf-16-le"),
    ],
)
def test_a_trade_is_the_same_however_it_is_saved(content):
    assert convert(content)[:2] == (0, [TRADE])


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        (CLEAN.replace("0.027", "2.7"), "--rate-unit percent"),
        (CLEAN.replace("2037-03-04", "04/03/2037"), "--date-order dmy"),
        (CLEAN.replace("0.027", "270bp").replace("2500000", '"2,500k"'), "--decimal-mark point"),
        (CLEAN.replace("end\n", "end,sprad\n").replace("04\n", "04,1\n"), "--ignore-column 'sprad'"),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(content, flag):
    status, events, said = convert(content)
    assert (status, events, flag in said) == (2, [], True)
    assert convert(content, *flag.replace("'", "").split())[:2] == (0, [TRADE])


@pytest.mark.parametrize("notional", ["2,500,000", "$2500000", "#REF!", "25%", "2 5", ""])
def test_a_bad_row_is_rejected_with_its_place_and_the_next_is_read(notional):
    status, events, said = convert(HEADER + ROW.replace("2500000", notional) + ROW)
    assert (status, events, said.startswith("<stdin>:2: rejected: ")) == (1, [TRADE], True)


def test_a_unit_said_for_all_files_does_not_shrink_the_one_in_decimals(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    percent = CLEAN.replace("0.027", "2.7")
    assert convert(percent, tmp_path / "a.csv", "--rate-unit", "percent")[0] == 2
    flags = "--rate-unit", "percent", "--rate-unit", "a.csv=decimal"
    assert convert(percent, tmp_path / "a.csv", *flags)[:2] == (0, [TRADE, TRADE])


def test_nested_fields_lists_and_margin_terms():
    status, (swaption, agreement), _ = convert(
        HEADER.replace("\n", ",position,settlement,exercise_dates,notional_steps\n")
        + ROW.replace("swap", "swaption").replace("\n", ",long,cash,2027-01-15;2028-01-17,2030-03-04=1m\n")
        + "id,counterparty,threshold_pay,csa.mta\nA,B,unlimited,50k\n"
    )
    assert (status, swaption["product"]["exercise_dates"]) == (0, ["2027-01-15", "2028-01-17"])
    assert swaption["product"]["underlying"] == SWAP | {"notional_steps": {"2030-03-04": 1e6}}
    assert agreement["csa"] == {"threshold_pay": None, "mta": 5e4}


def test_a_workbook_gives_typed_cells_and_rejects_a_formula_with_no_value(tmp_path):
    book = openpyxl.Workbook()
    row = ["T1", "Société", "swap", "EUR-ESTR", 2.5e6, "pay_fixed", 0.027, datetime(2027, 1, 19), datetime(2037, 3, 4)]
    for cells in ([*HEADER.strip().split(","), "spread"], row, [*row, "=1/1000"]):
        book.active.append(cells)
    book.active["G2"].number_format = "0.00%"
    book.save(tmp_path / "book.xlsx")
    status, events, said = convert((tmp_path / "book.xlsx").read_bytes())
    assert (status, events, "[Sheet]:3: rejected: spread" in said) == (1, [TRADE], True)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("observation_date,SOFR\n2021-04-01,0.01\n2021-04-02,\n", ""),
        ("DATE,OPEN,CLOSE\n20210401,9,0.01\n", "--index usd-sofr --rate-unit percent"),
        ("index,date,rate\nUSD-SOFR,1 Apr 2021,0.0001\n", ""),
    ],
)
def test_small_fixings_keep_their_unit(content, flags):
    expected = {"type": "fixings", "index": "USD-SOFR", "rates": {"2021-04-01": 0.0001}}
    assert convert(content, *flags.split())[:2] == (0, [expected])


def test_the_first_book_gives_tables_that_hold_the_results_and_no_formula(tmp_path):
    files = sorted((EXAMPLES / "first-book").glob("*.csv"))
    flags = "--model", EXAMPLES / "model.toml", "--only", "xva", "--output", tmp_path
    done = in_process("run", *files, "-", *flags, stdin=b"id,counterparty\n=1+1,CLIENT\nbad,row,here\n")
    with (tmp_path / "xva.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert [(row["netting_set"], row["trades"]) for row in rows] == [
        ("'=1+1", "0"),
        ("CLIENT-ISDA", "2"),
        ("FUND-CSA", "2"),
    ]
    assert [float(row["cva"]) for row in rows] == [json.loads(line)["cva"] for line in done.stdout.splitlines()]
    assert done.returncode == 1
    assert "rejected,<stdin>:3," in (tmp_path / "notices.csv").read_text(encoding="utf-8-sig")


OPTION = {"position": "short", "strike": 1.25, "expiry": "2028-01-19", "option": "put"}
SHARES = {"name": "Acme", "currency": "EUR", "quantity": 100}


@pytest.mark.parametrize(
    "product",
    [
        {
            "kind": "xccy_swap",
            "start": "2027-01-19",
            "end": "2030-01-19",
            "pay": {"currency": "EUR", "notional": 1e6, "fixed_rate": 0.02},
            "receive": {"currency": "USD", "notional": 1.1e6, "index": "USD-SOFR", "spread": -0.001},
        },
        {"kind": "cap_floor", "position": "long", "option": "cap", "strike": 0.03}
        | {name: SWAP[name] for name in ("index", "notional", "start", "end")},
        {"kind": "fx_option", "pair": "EURUSD", "notional": 1e6, "premium": {"amount": 5, "date": "2027-01-19"}}
        | OPTION,
        {"kind": "equity_option", "exercise": "american"} | SHARES | OPTION,
        {"kind": "equity_forward", "position": "long", "strike": 50, "expiry": "2028-01-19"} | SHARES,
    ],
)
def test_the_other_products_fit_in_a_row(product):
    cells = {"id": "T1", "netting_set": "Société"}
    for name, value in product.items():
        cells |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
    table = f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"
    assert convert(table)[:2] == (0, [TRADE | {"product": product}])


def test_the_flat_tables_agree_with_one_another(tmp_path):
    files, flags = sorted((EXAMPLES / "first-book").iterdir()), ("--explain", "--hedges", "--by", "bank")
    question = b'{"type":"what_if","id":"Q","netting_set":"CLIENT-ISDA","remove":["FX-1"]}'
    done = in_process(
        "run", *files, "-", "--model", EXAMPLES / "model.toml", *flags, "--output", tmp_path, stdin=question
    )
    assert done.returncode == 0

    def column(table, name, **where):
        with (tmp_path / f"{table}.csv").open(encoding="utf-8-sig") as rows:
            return [float(row[name]) for row in csv.DictReader(rows) if row.items() >= where.items()]

    own = {"netting_set": "CLIENT-ISDA"}
    cva = [sum(column("allocation", "cva", **own)), *column("what_if", "before", measure="cva")]
    cva += column("explain", "amount", part="now", measure="cva", **own)
    assert cva == pytest.approx(3 * column("xva", "cva", **own))
    assert column("roll_up", "cva") == pytest.approx([sum(column("xva", "cva"))])
    spot = {"measure": "cva", "quote": "FX/EURUSD", **own}
    by_trade = column("trade_sensitivities", "derivative", **spot)
    assert column("sensitivities", "derivative", **spot) == pytest.approx([sum(by_trade)])
    assert len(column("hedges", "notional", **spot)) == 1
    (exposure,) = (each for each in events_in(done.stdout) if each.items() >= {"type": "exposure", **own}.items())
    assert [column("exposure", side, **own) for side in ("epe", "ene")] == [exposure["epe"], exposure["ene"]]


def test_send_delivers_the_other_rows_and_exits_1_when_one_cannot_be_read():
    with embedded_cluster() as cluster:
        done = in_process("send", "-", "--broker", cluster.address, stdin=b"id,counterparty\nA,ACME\nbad,row,here\n")
    assert (done.returncode, b"<stdin>:3" in done.stderr, b"Sent 1 event" in done.stderr) == (1, True, True)

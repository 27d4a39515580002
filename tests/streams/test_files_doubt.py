"""Tables and workbooks that could be misread without a word."""

import io
import re
from datetime import datetime
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.streams.test_files import CLEAN, HEADER, SWAP, TRADE, convert

FIXING = "index,date,rate\n{},{},{}\n"
ROW = ["T1", "Société", *SWAP.values()]


@pytest.mark.parametrize(
    "content",
    [
        FIXING.format("EUR-ESTR", "2027-01-12", -0.05),
        FIXING.format("GBP-SONIA", "2021-08-09", 0.0498),
        "Rates in %\n" + FIXING.format("EUR-ESTR", "2027-01-12", 0.0512),
    ],
)
def test_small_rates_that_cannot_be_decimals_stop_the_command(content):
    status, events, said = convert(content)
    assert (status, events, "--rate-unit percent" in said) == (2, [], True)
    status, (event,), said = convert(content, "--rate-unit", "percent")
    assert (status, said, max(map(abs, event["rates"].values())) < 0.001) == (0, "", True)


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        (FIXING.format("EUR-ESTR", "2027-01-12", 0.05), True),
        (FIXING.format("EUR-ESTR", "2027-01-12", 0.0203), False),
        (FIXING.format("CHF-SARON", "2027-01-12", 0.0203), True),
        (FIXING.format("USD-SOFR", "2021-01-12", 0.0125), True),
        ("quote,value\nSWAP/EUR-ESTR/1Y,0.02\n", True),
        ("quote,value\nSWAP/EUR-ESTR/1Y,0.02\nCDS/ACME/5Y,0.01\n", False),
        (CLEAN.replace("0.027", "0.03"), False),
        (CLEAN.replace("0.027", "-0.05"), True),
    ],
)
def test_rates_that_may_be_in_per_cent_are_read_as_decimals_with_a_warning(content, warned):
    status, events, said = convert(content)
    assert (status, "read as decimals" in said and "--rate-unit percent" in said) == (0, warned)
    assert convert(content, "--rate-unit", "decimal") == (0, events, "")


def test_a_decimal_among_rates_in_per_cent_is_rejected():
    status, (market,), said = convert("quote,value\nSWAP/EUR-ESTR/1Y,2.1\nRECOVERY/A,0.4\n", "--rate-unit", "percent")
    assert (status, market["quotes"], ":3: rejected: RECOVERY/A" in said) == (1, {"SWAP/EUR-ESTR/1Y": 0.021}, True)


def test_the_flag_overrules_a_publishers_unit():
    _, (event,), _ = convert("observation_date,SOFR\n2024-05-02,0.0531\n", "--rate-unit", "decimal")
    assert event["rates"] == {"2024-05-02": 0.0531}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("SWAP/EUR-ESTR/1Y,#REF!\nSWAP/EUR-ESTR/2Y,2%\n", ""),
        ("FX/EURUSD,1.15\n" + CLEAN, ""),
        ("2027-01-12,#REF!\n2027-01-13,2%\n", "--index estr"),
    ],
)
def test_a_first_row_is_not_lost_as_a_title(content, flags):
    status, events, said = convert(content, *flags.split())
    assert (status, len(events), said.startswith("<stdin>:1: rejected")) == (1, 1, True)


@pytest.mark.parametrize("content", ["SOFR,observation_date\n1.83,43193\n", "Fixings\n3-Apr-2018;USD-SOFR;1,83%\n"])
def test_fixings_in_other_layouts(content):
    assert convert(content) == (0, [{"type": "fixings", "index": "USD-SOFR", "rates": {"2018-04-03": 0.0183}}], "")


@pytest.mark.parametrize(
    ("content", "flags", "warning"),
    [
        ("Notionals in EUR millions\n" + CLEAN, "", "in a title is not applied"),
        (CLEAN.replace("end\n", "end,spread\n"), "", "1 row with fewer cells"),
        (CLEAN.replace("2027-01-19", "19/01/2027"), "--date-order mdy", "--date-order mdy is not applied"),
    ],
)
def test_what_is_passed_over_is_said(content, flags, warning):
    status, events, said = convert(content, *flags.split())
    assert (status, events, warning in said) == (0, [TRADE], True)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_merged_cells_hold_their_value_in_every_row_and_column():
    header = ["id", "counterparty", "threshold_receive", "threshold_pay"]
    book = workbook(["Agreements"], header, ["A", "ACME", 1e6], ["B", "BETA"])
    book.active.merge_cells("A1:D1")
    book.active.merge_cells("C3:D4")
    status, events, _ = convert(saved(book))
    assert (status, [each["csa"] for each in events]) == (0, 2 * [dict.fromkeys(header[2:], 1e6)])


def test_a_workbook_of_1904_with_a_hidden_row():
    day_number = (datetime(2027, 1, 19) - datetime(1904, 1, 1)).days
    book = workbook(HEADER.strip().split(","), [*ROW[:-2], day_number, datetime(2037, 3, 4)])
    book.epoch, book.active.row_dimensions[2].hidden = CALENDAR_MAC_1904, True
    status, events, said = convert(saved(book))
    assert (status, events, "hidden or filtered out" in said) == (0, [TRADE], True)


def test_the_zero_that_a_library_stores_for_a_formula_is_not_its_value():
    book = workbook([*HEADER.strip().split(","), "spread"], [*ROW, "=1/1000"])
    with ZipFile(io.BytesIO(saved(book))) as old, ZipFile(file := io.BytesIO(), "w") as new:
        for part in old.namelist():
            new.writestr(part, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", old.read(part)))
    assert b"<v>0</v>" in file.getvalue()
    status, events, said = convert(file.getvalue())
    assert (status, events, "calculate it" in said) == (1, [], True)

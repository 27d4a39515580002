"""`Replay`, and the tables of its results."""

import json
import pickle
from contextlib import chdir
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest

from benchmarks.hedging import measure
from tests.api.examples import FIRST_BOOK, SWAP, documented, small_model
from tests.streams.harness import REPOSITORY, events_in, in_process
from xvastream import RejectedError, Replay, XvastreamError, table

SET = "CLIENT-ISDA"


@pytest.fixture
def model(tmp_path):
    return small_model(tmp_path)


@pytest.fixture
def book(model):
    replay = Replay(model, explain=True)
    replay.send(FIRST_BOOK)
    return replay


def test_it_gives_what_run_prints_as_plain_data(book, model):
    printed = events_in(in_process("run", FIRST_BOOK, "--model", model, "--explain", "--hedges").stdout)
    expected = {each["type"]: each for each in printed}
    del expected["allocation"]["part"], expected["allocation"]["parts"]
    found = book.latest()[SET]
    assert vars(found) == expected == json.loads(json.dumps(vars(found)))
    assert pickle.loads(pickled := pickle.dumps(found)) == found
    assert b"_calculation" not in pickled


def test_only_what_is_out_of_date_is_calculated(book):
    quick = book.latest(allocate=False)[SET]
    assert (quick.seq, quick.allocation, quick.xva["allocated"]) == (1, None, False)
    with pytest.raises(ValueError, match="calculation 1 of CLIENT-ISDA has no allocation"):
        table(quick, "allocation")
    assert [book.latest()[SET].seq, book.latest()[SET].seq] == [2, 2]
    book.book("FX-1", SET, action="cancel", version=2)
    assert [row["id"] for row in book.latest()[SET].allocation["trades"]] == ["SWAP-1"]


def test_tables_are_flat_and_add_up(book):
    book.book("TAGGED", SET, SWAP, tags={"region": "emea"})
    found = book.latest()
    tables = {name: table(found, name) for name in vars(found[SET])}
    for rows in tables.values():
        assert len({tuple(row) for row in rows}) == 1
        assert not any(isinstance(value, dict | list) for row in rows for value in row.values())
    for name in ("allocation", "explain"):
        assert sum(row["cva"] for row in tables[name]) == pytest.approx(tables["xva"][0]["cva"])
    assert [row["tag:region"] for row in tables["allocation"]] == [None, None, "emea"]
    assert [row["epe"] for row in tables["exposure"]] == found[SET].exposure["epe"]
    deltas = {row["quote"]: row["cva"] for row in tables["sensitivities"] if row["cva"]}
    assert deltas == found[SET].sensitivities["first"]["cva"]


def test_a_table_that_cannot_show_a_pending_trade_warns_of_it(book):
    book.book("WAITING", SET, SWAP | {"index": "GBP-SONIA"})
    assert table(book.latest())[0]["pending_count"] == 1
    with pytest.warns(UserWarning, match="CLIENT-ISDA is incomplete, and so is its allocation"):
        assert len(table(book.latest(), "allocation")) == 2


def test_a_notebooks_values_are_the_same_terms(book):
    book.book("T", SET, SWAP)
    own = {"notional": np.int64(1e7), "fixed_rate": Decimal("0.027"), "start": datetime(2027, 1, 19)}
    book.book("T", SET, SWAP | own | {"end": np.datetime64("2037-01-19", "ns")})  # Other terms would be rejected.
    book.send({"type": "fixings", "index": "EUR-ESTR", "rates": {date(2027, 1, 10): np.float32(0.02)}})
    (sunday,) = book.notices()
    assert (sunday["type"], list(sunday["event"]["rates"]), book.notices()) == ("warning", ["2027-01-10"], [])


def test_every_refusal_is_raised_and_the_rest_applies(book, tmp_path):
    rows = [f"{name},{SET},{','.join(map(str, SWAP.values()))}" for name in ("GOOD", "BAD")]
    rows[1] = rows[1].replace("2037-01-19", "soon")
    (trades := tmp_path / "trades.csv").write_text("\n".join([f"id,netting_set,{','.join(SWAP)}", *rows]))
    unknown = {"type": "netting_set", "id": SET, "counterparty": "CLIENT", "csa": {"threshold_pay": float("nan")}}
    with pytest.raises(RejectedError) as raised:
        book.send([unknown, {"type": "trade"}], trades, {"type": "market", "id": "last"})
    nan, invalid, row = pickle.loads(pickle.dumps(raised.value)).rejections
    assert (nan["place"], nan["reason"]) == ("event 1", "csa.threshold_pay: nan is not a finite number")
    assert (invalid["place"], invalid["event"]) == ("event 2", {"type": "trade"})
    assert "trades.csv:3" in row["place"]
    assert "soon" in row["reason"]
    assert "event 2: id: the field is required" in str(raised.value)
    xva = book.latest()[SET].xva
    assert (xva["trades"], xva["market_id"]) == (3, "last")


def test_options_settle_what_a_file_leaves_open(book, tmp_path):
    (fixings := tmp_path / "fixings.csv").write_text("index,date,rate\nEUR-ESTR,03/01/2027,0.02\n")
    with pytest.raises(XvastreamError, match="date-order"):
        book.send(fixings)
    with pytest.raises(TypeError, match="order is not an option for files"):
        book.send(fixings, order="dmy")
    book.send(fixings, date_order="dmy", rate_unit="decimal")
    assert "2027-01-03" in book.notices()[-1]["reason"]  # It is a Sunday.


def test_a_what_if_is_the_change_that_booking_makes(book):
    book.send({"type": "what_if", "id": "SENT", "netting_set": SET})
    answer = book.what_if(SET, add=[{"id": "N", "product": SWAP}])
    book.book("N", SET, SWAP)
    assert answer["after"]["cva"] == pytest.approx(book.latest()[SET].xva["cva"], rel=1e-5)
    assert [each["id"] for each in book.notices()] == ["SENT"]
    with pytest.raises(RejectedError, match="NOWHERE is not a known netting set"):
        book.what_if("NOWHERE")


def test_what_cannot_be_read_is_a_public_error(book, tmp_path):
    with pytest.raises(XvastreamError, match="cannot read"):
        Replay(tmp_path / "absent.toml")
    with pytest.raises(XvastreamError, match="cannot read") as raised:
        book.send({"type": "trade"}, tmp_path / "absent.jsonl")
    assert "id: the field is required" in raised.value.__notes__[0]
    with pytest.raises(TypeError, match="an event is a dict"):
        book.send(42)


def test_the_pages_example():
    (example,), names = documented("Replay"), {}
    with chdir(REPOSITORY):
        exec(example, names)
    before, after = names["before"], names["after"]
    predicted = before.sensitivities["first"]["cva"]["CDS/CLIENT/10Y"] * 0.001
    assert after.xva["cva"] - before.xva["cva"] == pytest.approx(predicted, rel=0.03)  # The rest is credit gamma.


def test_the_bots_measure_counts_ticks_alone_and_gives_it_no_foresight(model):
    opening, credit, *booked = events_in(FIRST_BOOK.read_bytes())
    opening["quotes"] |= credit["quotes"]
    ticks = [{"type": "market", "quotes": {"SWAP/EUR-ESTR/10Y": 0.027 + step * 1e-4}} for step in (1, -1, 2, 0, 1, -1)]
    large = {"type": "trade", "id": "LARGE", "netting_set": SET, "product": SWAP | {"notional": 1e8}}
    day = measure([opening, *booked, *ticks[:3], large, *ticks[3:]], model, 1, paces=[1, 100], limit=1)
    attentive, absent = day.bots
    assert max(map(abs, day.cva_moves)) < 0.05 * abs(day.cva)  # The booking is most of the CVA.
    assert day.removed(attentive) > 0.99
    assert day.removed(absent) < 0.6  # It hedged the first fifth of the book, and never saw the rest.

import pytest
from pytest import approx

from handlers.booking.book import Book
from handlers.events.outputs import Allocation
from handlers.reporting.roll_up import summarise
from handlers.settings.model_file import ModelFileError, parse_model
from tests.desk import Desk
from tests.margins import ALL_QUOTES, ES, desk_with
from tests.samples import (
    INDICES,
    MIXED_BOOK,
    cancel,
    cap,
    equity_forward,
    fixings,
    market,
    model,
    netting_set,
    opening,
    swap,
    trade,
)

MEASURES = ("npv", "cva", "dva", "fca", "mva", "total")
TICK = {name: value + 3e-4 for name, value in ALL_QUOTES.items() if name.startswith("SWAP/")}
CSA = {"threshold_receive": 3e5, "independent_amount": 2e4}


@pytest.fixture
def desk(tmp_path):
    desk = desk_with(tmp_path, [*MIXED_BOOK[:4], cap()], initial_margin=ES)
    desk.result()
    return desk


def quick(desk):
    """The result and its rows, as the service gives them while MVA is being calculated."""
    outputs = desk.book.calculate(["SET"], allocate=True, margins=False)
    return outputs[0], [row for part in outputs if isinstance(part, Allocation) for row in part.trades]


def measures(xva):
    return {name: getattr(xva, name) for name in MEASURES}


def test_an_mva_that_lags_says_which_market_it_reflects(desk):
    before = desk.xva()
    work = desk.tick(TICK).book.margin_work("SET")
    lagging, _ = quick(desk.tick({"FX/EURUSD": 1.2}))
    assert (lagging.mva, lagging.complete, lagging.margin.current) == (before.mva, True, False)
    assert (lagging.margin.market_seq, lagging.market_seq) == (before.market_seq, before.market_seq + 2)

    desk.book.take_margin("SET", work())
    assert desk.book.stale() == desk.book.lagging_margins() == ["SET"]
    later, _ = quick(desk)
    assert later.margin.market_seq == before.market_seq + 1
    assert later.mva == desk.tick({"FX/EURUSD": ALL_QUOTES["FX/EURUSD"]}).xva().mva != before.mva
    assert desk.book.stale() == desk.book.lagging_margins() == []


def test_an_mva_from_the_day_before_opens_the_new_days_explain(desk):
    close = desk.xva()
    desk.accept(market({}, "2026-12-19"), *(fixings(each, before="2026-12-19") for each in INDICES))
    *_, explain, _ = outputs = desk.book.calculate(["SET"], allocate=True, margins=False)
    assert (outputs[0].mva, outputs[0].margin.current) == (close.mva, False)
    assert (explain.start["total"], explain.now["total"]) == approx((close.total, outputs[0].total))
    assert not any(part["mva"] for part in explain.parts.values())
    assert desk.result(allocate=True).explain.start == explain.start


def test_an_mva_that_misses_a_booking_is_incomplete_and_still_adds_up(desk):
    xva, rows = quick(desk.accept(trade("NEW", swap()), cancel("SET-0")))
    assert not xva.complete
    assert "mva: it does not yet reflect" in xva.warnings[0]
    assert [sum(getattr(row, each) for row in rows) for each in MEASURES] == approx(list(measures(xva).values()))
    assert {row.id for row in rows if not row.mva} == {"NEW"}
    assert desk.xva().complete


def test_a_tick_that_the_set_does_not_feel_calculates_no_margin(desk):
    result = desk.book.margin_state("SET").result
    desk.tick({"EQUITY/IDX": 101.0}).book.take_margin("SET", desk.book.margin_work("SET")())
    assert desk.book.margin_state("SET").result is result
    assert desk.book.stale() == desk.book.lagging_margins() == []


@pytest.mark.parametrize(
    ("held", "proposed"),
    [
        ({"initial_margin": ES}, None),
        ({"csa": CSA}, None),
        ({"initial_margin": ES}, {"csa": CSA}),
        ({"csa": CSA}, {"csa": {"mpor_days": 7}, "initial_margin": ES | {"receive": True}}),
        ({"csa": CSA, "initial_margin": ES}, {}),
    ],
)
def test_a_what_if_is_the_booking_with_any_terms(desk, held, proposed):
    before, new = desk.accept(netting_set(**held)).xva(), {"id": "NEW", "product": swap(side="receive_fixed")}
    answer = desk.what_if(add=[new], remove=["SET-1"], terms=proposed)
    assert measures(desk.xva()) == measures(before)
    events = netting_set(**held if proposed is None else proposed), trade("NEW", new["product"]), cancel("SET-1")
    after = desk.accept(*events).result(allocate=True)
    for name in MEASURES:
        assert answer.change[name] == approx(getattr(after.xva, name) - getattr(before, name), abs=0.05)
        assert getattr(answer.trades[0], name) == approx(getattr(after.rows["NEW"], name), abs=0.05)


def test_margin_that_has_been_off_comes_back_on_the_book_as_it_is(desk):
    desk.accept(netting_set()).result()
    desk.accept(trade("BIG", swap(notional=1e8))).result()
    asked = desk.what_if(terms={"initial_margin": ES}).after["mva"]
    before = desk.result(allocate=True).explain.parts
    after = desk.accept(netting_set(initial_margin=ES)).result(allocate=True)
    assert asked == approx(after.xva.mva)
    assert after.explain.parts["terms"]["mva"] - before["terms"]["mva"] == approx(asked)


def test_a_what_if_names_a_risk_that_no_shock_moves(tmp_path):
    desk = desk_with(tmp_path, [swap()], "ZERO/EUR/10Y\n" + "0.001\n-0.001\n" * 20, initial_margin=ES)
    assert desk.what_if(add=[{"id": "N", "product": swap()}]).warnings == []
    assert "no column moves equity.IDX" in desk.what_if(add=[{"id": "N", "product": equity_forward()}]).warnings[0]


def test_the_explain_and_roll_ups_cover_mva_and_a_restart_keeps_them(desk):
    first = desk.xva().mva
    moved = desk.tick(TICK).xva().mva
    booked = desk.accept(trade("NEW", swap())).xva().mva
    now = desk.accept(netting_set(initial_margin=ES | {"measure": "var"})).xva().mva
    expected = {"new": first + booked - moved, "rates": moved - first, "terms": now - booked}

    def explained():
        parts = desk.result(allocate=True).explain.parts
        return {cause: each["mva"] for cause, each in parts.items() if abs(each["mva"]) > 1}

    assert explained() == approx(expected, abs=1)
    assert summarise(desk.book.calculate(["SET"], allocate=True))[0].whole.measures["mva"] == now

    stored, desk.book = desk.book.changes(), Book(desk.feed)
    desk.book.restore(stored)
    assert not quick(desk)[0].complete
    assert (desk.xva().mva, explained()) == (approx(now), approx(expected, abs=1))
    ended = desk.accept(netting_set()).result(allocate=True)
    assert (ended.xva.mva, ended.xva.margin, ended.explain.now["mva"]) == (0, None, 0)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"csa": {"threshold_pay": -1}}, "csa.threshold_pay"),
        ({"csa": {"mpor_days": 400}}, "csa.mpor_days"),
        ({"csa": {"threshold": 0}}, "threshold"),
        ({"initial_margin": {"measure": "cvar"}}, "initial_margin.measure"),
        ({"initial_margin": {"confidence": 97.5}}, "initial_margin.confidence"),
        ({"initial_margin": {"confidence": 0.999}}, "initial_margin.confidence: 0.999 leaves none of 400"),
    ],
)
def test_bad_terms_are_refused_and_the_old_ones_stand(desk, terms, reason):
    before = desk.xva().total
    assert reason in desk.refusal(netting_set(**terms))
    assert desk.xva().total == before


def test_margin_needs_shocks():
    assert "the model file has no shocks" in Desk(model(), *opening()).refusal(netting_set(initial_margin=ES))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (None, "cannot read"),
        ("ZERO/EUR/1Y\n", "a row of names, then"),
        ("ZERO/EUR/1Y,FX/EURUSD\n0.001,\n", "line 2, FX/EURUSD: expected a number"),
        ("ZERO/EUR/1Y\nnan\n", "expected a number"),
        ("ZERO/EUR/1Y,ZERO/EUR/2Y\n0.001\n", "line 2 has 1 cells"),
        ("ZERO/EUR/1Y\n0.12\n", "a move of 1 % is 0.01"),
        ("ZERO/EUR/1Y,ZERO/EUR/12M\n0,0\n", "repeats"),
        ("ZERO/EURO/1Y\n0\n", "ZERO/EURO/1Y"),
        ("RATE/EUR\n0\n", "is not ZERO/"),
        ("FX/GBPUSD\n0.01\n", "no pair links it to EUR"),
        ("FX/EURUSD,FX/GBPUSD,FX/EURGBP\n0.01,0.01,0.02\n", "contradicts"),
    ],
)
def test_a_bad_shocks_file_is_named(tmp_path, text, reason):
    if text:
        (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ModelFileError, match=f"^shocks: .*{reason}"):
        parse_model('shocks = "s.csv"', tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_pairs_become_prices_in_the_base_currency_however_the_file_is_saved(tmp_path, encoding):
    text = "# note\r\ndate;FX/GBPUSD;FX/EURUSD;ZERO/EUR/5Y;ZERO/EUR/1Y\r\n2020-01-02;0,5;0,25;0,002;0,001\r\n;;;;\r\n"
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    table = parse_model('shocks = "s.csv"', tmp_path).shock_table
    moves = {driver: table.moves[0, columns].tolist() for driver, columns in table.columns.items()}
    assert moves == {
        "rates.EUR": [0.001, 0.002],
        "fx.USD": approx([-0.223144], 1e-5),
        "fx.GBP": approx([0.182322], 1e-5),
    }

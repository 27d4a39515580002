import pytest
from pytest import approx

from handlers.booking.what_if import ranked
from model_state.regression import design
from tests.desk import Desk
from tests.samples import (
    CORRELATIONS,
    EQUITY,
    MIXED_BOOK,
    QUOTES,
    RATES,
    VOLATILITIES,
    bermudan,
    cancel,
    cap,
    equity_option,
    fx_forward,
    fx_option,
    model,
    netting_set,
    opening,
    swap,
    trade,
    trades,
    xccy_swap,
)

MEASURES = ("npv", "cva", "dva", "fca", "fva", "mva", "total")
WRONG_WAY = '[credit.ACME]\nhazard = {"rates.EUR" = 0.4}\n'


def desk_of(factors=""):
    settings = model(512, "6M", factors=factors + CORRELATIONS)
    return Desk(settings, *opening(QUOTES | VOLATILITIES | EQUITY), *trades(*MIXED_BOOK[:4], fx_option()))


def proposed(*products):
    return [{"id": f"N{number}", "product": product} for number, product in enumerate(products)]


def measures(row):
    return {measure: getattr(row, measure) for measure in MEASURES}


@pytest.mark.parametrize("factors", ["", WRONG_WAY], ids=["independent", "wrong way"])
@pytest.mark.parametrize(
    ("add", "remove"),
    [
        (proposed(swap("GBP-SONIA", end="2040-12-22")), []),
        (proposed(bermudan(), cap(), equity_option(), xccy_swap()), ["SET-4"]),
        ([{"id": "SET-0", "product": fx_forward()}], ["SET-1"]),
        ([], ["SET-2"]),
    ],
)
def test_a_what_if_is_the_booking_less_the_book_and_changes_nothing(add, remove, factors):
    desk = desk_of(factors)
    before = desk.result()
    desk.book.changes()
    answer = desk.what_if(add=add, remove=remove)
    assert (desk.book.stale(), desk.book.changes()) == ([], {})
    again = desk.result()
    assert (measures(again.xva), again.first, again.xva.seq) == (measures(before.xva), before.first, 2)

    desk.accept(*(trade(each["id"], each["product"], version=2) for each in add), *map(cancel, remove))
    after = desk.result()
    assert (answer.before, answer.after) == (measures(before.xva), approx(measures(after.xva), rel=1e-12))
    assert answer.change["total"] == approx(after.xva.total - before.xva.total, rel=1e-9)
    for quote, derivative in after.first["total"].items():
        assert answer.first["total"].get(quote, 0) == approx(derivative - before.first["total"].get(quote, 0), abs=1e-4)
    rows = desk.result(allocate=True).rows
    assert {each.id: measures(each) for each in answer.trades} == {
        each["id"]: approx(measures(rows[each["id"]]), rel=1e-5, abs=1e-6) for each in add
    }


def test_a_what_if_fits_only_its_own_trade_and_running_leg(monkeypatch):
    desk, fitted, fit = desk_of(), [], design.Design.fit
    desk.result()
    monkeypatch.setattr(design.Design, "fit", lambda self, x: fitted.append(len(x)) or fit(self, x))
    desk.what_if(add=proposed(swap(end="2029-12-22")), remove=["SET-0"])
    assert fitted == [3, 3, 3]


@pytest.mark.parametrize("side", ["pay_fixed", "receive_fixed"])
def test_the_running_spread_pays_for_the_change(side):
    desk, product = desk_of(), swap(side=side, notional=3e7)
    plain = desk.what_if(add=proposed(product))
    rate = 0.028 + plain.running_spread * (1 if side == "receive_fixed" else -1)
    charged = desk.what_if(add=proposed(product | {"fixed_rate": rate}))
    gain = charged.change["npv"] - plain.change["npv"]
    assert gain + charged.change["total"] == approx(0, abs=0.002 * abs(plain.change["total"]))
    assert desk.what_if(add=proposed(fx_forward())).running_spread is None


@pytest.mark.parametrize("move", [0.002, 0.025], ids=["near", "past a refit"])
def test_a_scenario_is_the_tick_and_leaves_the_market_alone(move):
    desk, quotes = desk_of(), {name: rate + move for name, rate in RATES.items()} | {"CDS/ACME/5Y": 0.016}
    live = desk.xva()
    answer = desk.what_if(add=proposed(swap()), quotes=quotes)
    assert (answer.live, desk.book.stale(), desk.xva().cva, desk.feed.refits) == (measures(live), [], live.cva, {})
    assert answer.before == approx(measures(desk.tick(quotes).xva()), rel=1e-9)
    assert answer.after == approx(measures(desk.accept(trade("N0", swap())).xva()), rel=1e-9)


def test_a_what_if_on_a_stale_set_leaves_it_due_to_be_published():
    desk = desk_of()
    desk.result()
    answer = desk.tick({"FX/EURUSD": 1.2}).what_if(remove=["SET-0"])
    assert desk.book.stale() == ["SET"]
    assert answer.before["cva"] == desk.xva().cva


def test_the_set_where_a_trade_offsets_ranks_first():
    desk = Desk(model(), *opening(), netting_set("PAYS"), netting_set("RECEIVES"))
    desk.accept(trade("P", swap(), "PAYS"), trade("R", swap(side="receive_fixed"), "RECEIVES"))
    answers = ranked(desk.what_if(name, add=proposed(swap())) for name in desk.book.names())
    assert (answers[0].netting_set, answers[0].rank, answers[0].of) == ("RECEIVES", 1, 3)
    assert answers[0].after["cva"] == 0


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"name": "NOWHERE"}, "netting_set: NOWHERE is not a known netting set"),
        ({"netting_sets": ["SET"]}, "netting_set: give either this or netting_sets"),
        ({"remove": ["GHOST"]}, "remove: GHOST is not in SET"),
        ({"add": proposed(swap()) * 2}, "add: two trades have the same id"),
        ({"add": proposed(swap(), swap("EONIA"))}, "add.1.product.index: 'EONIA' is not a known index"),
        ({"add": proposed(swap(fixed_rate=3))}, "add.0.product.fixed_rate: 3 is beyond"),
        ({"add": proposed(swap("JPY-TONA"))}, "add: N0 cannot be valued: no curve for JPY-TONA"),
        ({"quotes": {"FX/EURUSD": -1}}, "quotes: FX/EURUSD: -1 is outside"),
    ],
)
def test_a_what_if_that_cannot_be_priced_whole_is_rejected(fields, reason):
    assert desk_of().what_if(**fields).reason.startswith(reason)

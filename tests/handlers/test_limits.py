import json
from datetime import date, timedelta
from pathlib import Path

import pytest

from handlers.events.decoding import decode
from handlers.events.outputs import Rejected
from model_state import limits
from model_state.market.market import Market
from tests.desk import Desk
from tests.samples import (
    EQUITY,
    QUOTES,
    RATES,
    cap,
    equity_option,
    fx_option,
    market,
    model,
    netting_set,
    opening,
    swap,
    swaption,
    trade,
)


def days(count, first=date(2027, 1, 1)):
    return [str(first + timedelta(each)) for each in range(count)]


def tick(quotes):
    return {"type": "market", "quotes": quotes}


def what_if(products=(), **more):
    add = [{"id": f"N{number}", "product": each} for number, each in enumerate(products)]
    return {"type": "what_if", "id": "Q", "netting_set": "SET", "add": add} | more


def nested(depth):
    return b'{"type":"market","id":"\\"[[\\\\","quotes":{"X":' + b"[" * (depth - 2) + b"]" * (depth - 2) + b"}}"


def lasting(product, years):
    whole, rest = divmod(years, 100)
    return [product(start="2027-01-15", end=f"{2027 + each}-01-15") for each in [100] * whole + [rest] if each]


@pytest.mark.parametrize(
    ("field", "limit", "event_of"),
    [
        ("event", 900_000, lambda size: b'{"type":"market"}'.ljust(size)),
        ("event", 32, nested),
        ("id", 256, lambda size: netting_set("x" * size)),
        ("tags", 32, lambda size: trade("T", swap(), tags=dict.fromkeys(days(size), "x"))),
        ("tags", 256, lambda size: trade("T", swap(), tags={"x" * size: "x"})),
        ("product.name", 256, lambda size: trade("T", equity_option(name="x" * size))),
        ("product.notional_steps", 1200, lambda size: trade("T", swap(notional_steps=dict.fromkeys(days(size), 1)))),
        ("product.exercise_dates", 240, lambda size: trade("T", swaption(days(size)))),
        ("quotes", 25_000, lambda size: tick(dict.fromkeys(days(size), 1))),
        ("quotes", 25_000, lambda size: what_if(quotes=dict.fromkeys(days(size), 1))),
        ("withdraw", 25_000, lambda size: {"type": "market", "withdraw": days(size)}),
        ("rates", 25_000, lambda size: {"type": "fixings", "index": "X", "rates": dict.fromkeys(days(size), 0)}),
        ("netting_sets", 1000, lambda size: what_if(netting_set=None, netting_sets=days(size))),
        ("remove", 25_000, lambda size: what_if(remove=days(size))),
        ("add", 1000, lambda size: what_if([swap()] * size)),
        ("add", 20, lambda size: what_if([fx_option()] * size)),
        ("add", 2, lambda size: what_if([equity_option("american")] * size)),
        ("add", 240, lambda size: what_if([swaption(days(size - 9)), swaption(days(9))])),
        ("add", 400, lambda size: what_if(lasting(cap, size))),
        ("add", 15_000, lambda size: what_if(lasting(swap, size))),
    ],
)
def test_the_decoder_takes_an_event_at_a_limit_and_says_why_not_one_more(field, limit, event_of):
    at, past = (
        decode(each if isinstance(each, bytes) else json.dumps(each).encode())
        for each in (event_of(limit), event_of(limit + 1))
    )
    assert not isinstance(at, Rejected)
    assert past.reason.startswith(f"{field}: {limit + 1:,} ")
    assert f"over the limit of {limit:,}" in past.reason


def test_the_events_page_states_every_limit():
    table = (Path(__file__).parents[2] / "docs/limits.md").read_text().partition("## Sizes")[2]
    stated = {word.strip(",;.:") for word in table.partition("The limits on")[0].split()}
    numbers = [value for name, value in vars(limits).items() if name.isupper() and isinstance(value, int)]
    assert {f"{each:,}" for each in (*numbers, *limits.CURVE_QUOTES.values())} <= stated


@pytest.mark.parametrize(
    ("quotes", "reason"),
    [
        ({f"SWAP/EUR-ESTR/{n}D": 0.02 for n in range(1, 112)}, "121 quotes on one curve or surface is over"),
        ({f"CDS/NEW/{n}Y": 0.02 for n in (80, 81, 90)}, "251 years in the sum of one name's CDS tenors is over"),
        ({"EQUITY/" + "x" * 294: 1}, "301 characters is over the limit of 300"),
        ({f"EQUITY/N{n}": 1 for n in range(1001)}, "1,001 shares in the market is over the limit of 1,000"),
        ({f"CDS/N{n}/{3 * n}M": 0.01 for n in range(1, 201)}, "201 different sets of CDS tenors"),
        ({f"RECOVERY/N{n}": 0.4 for n in range(19_993)}, "20,001 curves, surfaces and prices"),
    ],
)
def test_quotes_that_the_market_has_no_room_for_hold_up_no_tick(quotes, reason):
    desk = Desk("", market())
    assert reason in desk.refusal(tick(quotes | {"FX/EURUSD": 1.25}))
    assert desk.quotes == QUOTES | {"FX/EURUSD": 1.25}


def test_withdrawing_a_quote_makes_room(monkeypatch):
    monkeypatch.setattr(limits, "HELD_QUOTES", len(QUOTES))
    desk = Desk("", market())
    assert "quotes in the market is over the limit" in desk.refusal(tick({"EQUITY/A": 1}))
    assert desk.accept(tick({"EQUITY/A": 1}) | {"withdraw": ["FX/GBPUSD"]}).quotes["EQUITY/A"] == 1


def test_a_market_that_is_full_of_the_longest_names_and_numbers_fits_in_its_record():
    desk, longest = Desk("", market(RATES)), -1.2345678901234567e-300
    weekdays = [each for each in days(36_000, date(1950, 1, 1)) if date.fromisoformat(each).weekday() < 5][:20_000]
    *_, last = (
        desk.send({"type": "fixings", "index": index, "rates": dict.fromkeys(weekdays, longest)})
        for index in desk.feed.settings.index_table.rows
    )
    assert "fixings held is over the limit of 150,000" in last[0].reason
    *_, last = (desk.send(tick({f"RECOVERY/{batch}-{n:x>280}": -longest for n in range(1000)})) for batch in range(19))
    assert "bytes of stored quotes is over the limit of 6,000,000" in last[0].reason
    assert 10e6 < len(desk.feed.snapshot()) < 12e6


def test_many_bad_credit_curves_cost_no_more_passes_over_the_market_than_two(monkeypatch):
    passes, with_quotes = [], Market.with_quotes
    monkeypatch.setattr(Market, "with_quotes", lambda *arguments: passes.append(1) or with_quotes(*arguments))

    def cost(names):
        desk, bad = Desk("", market()), {f"CDS/N{n}/{y}Y": 0.3 / y**3 for n in range(names) for y in (1, 5)}
        passes.clear()
        desk.send(tick(bad | {"CDS/GOOD/5Y": 0.01}))
        assert desk.quotes == QUOTES | {"CDS/GOOD/5Y": 0.01}
        return len(passes)

    assert cost(50) == cost(2)


def test_an_american_option_that_would_take_minutes_to_fit_is_pending():
    desk = Desk(model(64), *opening(QUOTES | EQUITY), trade("T", equity_option("american", expiry="2046-12-21")))
    assert desk.xva().pending == {"T": "expiry: 21 years of American exercise is over the limit of 20"}

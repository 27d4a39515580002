"""Events for the fuzzer: valid ones of every sort, and changes that make them extreme or malformed."""

import json
from collections.abc import Iterator
from datetime import date, timedelta
from random import Random
from typing import Any

from handlers.events.decoding import decode
from handlers.events.outputs import Rejected

Event = dict[str, Any]

TODAY = date(2026, 12, 18)
INDICES = ["EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR"]
SETS = ["PLAIN", "CSA", "MARGIN", "WRONG-WAY"]
MODEL = """
bank = "BANK"
paths = 512
second_order = ["SWAP/EUR-ESTR"]
[equity.IDX]
currency = "EUR"
[credit.RISKY]
hazard = {"rates.EUR" = 0.5}
[correlations]
"rates.EUR,fx.USD" = 0.25
"""
GRIDS = ['grid = "1Y"\nhorizon = "8Y"', 'grid = "5Y"\nhorizon = "60Y"']
SHOCKS = "ZERO/EUR/5Y,ZERO/USD/5Y,FX/EURUSD,EQUITY/IDX\n" + "".join(
    f"{(row - 20) / 1e4},{(row % 7 - 3) / 2e3},{(row % 5 - 2) / 50},{(row % 9 - 4) / 40}\n" for row in range(40)
)
QUOTES = {
    **{f"SWAP/{index}/{years}Y": 0.02 + years / 2000 for index in INDICES for years in (1, 5, 20)},
    **{f"CDS/{name}/5Y": 0.01 for name in ("BANK", "ACME", "RISKY")},
    **{f"SWAPTION/{currency}/{years}Y/5Y": 0.007 for currency in ("EUR", "USD") for years in (1, 5)},
    "DEPOSIT/EUR-EURIBOR-6M/6M": 0.02,
    "XCCY/EURUSD/5Y": -0.001,
    "FX/EURUSD": 1.17,
    "FXVOL/EURUSD/2Y": 0.08,
    "RECOVERY/ACME": 0.4,
    "EQUITY/IDX": 100.0,
    "DIVIDEND/IDX": 0.02,
    "EQVOL/IDX/2Y": 0.2,
}

# The ends of each documented range, a step past them, and the ends of the floats.
_NUMBERS = [0, -0.0, 5e-324, 1e-300, 1e-30, 1e-8, 1e-6, 0.001, 0.05, 0.1, -0.1, -0.2, 0.49, 0.5, -0.5, 0.99, 1, -1, 2]
_NUMBERS += [90, 1e8, 1e12, 1e15, -1e15, 1e38, 1e308, -1e308, 2**53, 2**64, 10**400]
_RATES, _LOGNORMAL = [-0.2, -0.02, 0, 1e-300, 0.15, 0.5], [1e-6, 0.5, 1, 2]
_EDGES: dict[str, list[float]] = {
    "SWAP": _RATES,
    "DEPOSIT": _RATES,
    "XCCY": [-0.1, 0, 0.1],
    "DIVIDEND": [-0.5, 0.5],
    "FX": [1e-8, 1e8],
    "EQUITY": [1e-8, 1e12],
    "CDS": [0, 1e-300, 0.5],
    "RECOVERY": [0, 0.99],
    "SWAPTION": [1e-6, 0.02, 0.04],
    "FXVOL": _LOGNORMAL,
    "EQVOL": _LOGNORMAL,
}
_DATES = ["0001-01-01", "1950-01-01", "1960-01-01", "2028-02-29", "2090-12-31", "2126-12-18", "2195-12-31"]
_DATES += ["9999-12-31", "2027-02-30"]
_TEXTS = ["", " ", "\0", "a\0b", "\ud800", "\U0001f4b8", "a/b", "*", "a.b[0]", "` - at `$.x", "x" * 256, "x" * 257]
_TEXTS += [*INDICES, *SETS, "JPY-TONA", "EUR", "USD", "JPY", "USDEUR", "BANK", "T0", "1M", "30/360", "ACT/ACT"]
_TENORS = ["1D", "2D", "1W", "4W", "1M", "3M", "12M", "61M", "30Y", "50Y", "99Y", "100Y", "36500D", "0D", "101Y"]
_SHAPES: list[Any] = [None, True, False, [], {}, [[]], {"": None}, "0.02", 1]
_SPLICES = [b"\0", b"\xff", b"\xed\xa0\x80", b'"', b"\\", b"\\ud800", b"NaN", b"1e999", b"-", b",", b"[" * 3000, b"}"]


def opening() -> Iterator[Event]:
    yield {"type": "market", "as_of": str(TODAY), "quotes": QUOTES}
    for index in INDICES:
        yield {"type": "fixings", "index": index, "rates": {_day(-days): 0.02 for days in range(1, 400)}}
    yield {"type": "netting_set", "id": "PLAIN", "counterparty": "ACME"}
    yield {"type": "netting_set", "id": "CSA", "counterparty": "ACME", "csa": {"threshold_receive": 1e4}}
    yield {"type": "netting_set", "id": "MARGIN", "counterparty": "ACME", "initial_margin": {"confidence": 0.9}}
    yield {"type": "netting_set", "id": "WRONG-WAY", "counterparty": "RISKY"}


def wild_record(random: Random, version: int) -> bytes:
    """Most are rejected. With a rising `version`, a trade replaces the last of its id."""
    raw = json.dumps(valid_event(random, version)).encode()
    for _ in range(random.choice([0, 1, 1, 2, 3])):
        raw = _changed(random, raw)
    return damaged(random, raw) if random.random() < 0.3 else raw


def extreme_record(random: Random, version: int) -> bytes:
    """It keeps only the changes that the decoder accepts, so several extremes meet in one calculation."""
    raw = json.dumps(valid_event(random, version)).encode()
    for _ in range(random.choice([0, 1, 4, 12])):
        if not isinstance(decode(changed := _changed(random, raw)), Rejected):
            raw = changed
    return raw


def _changed(random: Random, raw: bytes) -> bytes:
    _change(random, event := json.loads(raw))
    return json.dumps(event).encode()


def valid_event(random: Random, version: int) -> Event:
    name, booked, draw = random.choice(SETS), f"T{random.randrange(6)}", random.random()
    if draw < 0.45:
        trade = {"type": "trade", "id": booked, "version": version, "netting_set": name, "tags": {"book": "A"}}
        return trade | ({"action": "cancel"} if draw < 0.02 else {"desk": "rates", "product": _product(random)})
    if draw < 0.7:
        return {"type": "market", "quotes": _quotes(random)} | _some(
            random, 0.1, id="tick", as_of=_day(random.randrange(400)), withdraw=random.sample(list(QUOTES), 1)
        )
    if draw < 0.75:
        return {"type": "fixings", "index": random.choice(INDICES), "rates": {_day(random.randint(-2, 1)): 0.02}}
    if draw < 0.85:
        return {"type": "netting_set", "id": name, "counterparty": random.choice(["ACME", "RISKY"])} | _terms(random)
    question = {"type": "what_if", "id": "Q", "netting_set": name, "add": [{"id": "N", "product": _product(random)}]}
    return question | _some(random, 0.2, remove=[booked], quotes=_quotes(random), terms=_terms(random))


def damaged(random: Random, raw: bytes) -> bytes:
    """What no JSON library would write, or a frame around what one did."""
    place, member = random.randrange(len(raw)), random.choice(raw[1:-1].split(b", "))
    key = member.partition(b": ")[0]
    return random.choice(
        [
            raw[:place],
            raw[:place] + random.choice(_SPLICES) + raw[place:],
            raw[:place] + random.randbytes(1) + raw[place + 1 :],
            raw.replace(member, key + b": " + json.dumps(random.choice(_SHAPES)).encode() + b", " + member, 1),
            raw[:-1] + b", " + key + b": " + json.dumps(random.choice(_SHAPES)).encode() + b"}",
            raw.replace(member, key + b": " + b"[" * (depth := random.choice([29, 33, 2000])) + b"]" * depth, 1),
            b"\0" + random.randbytes(4) + raw,
            b"\1" + random.randbytes(16) + raw[random.choice([0, place]) :],
        ]
    )


def _day(days: int) -> str:
    return str(TODAY + timedelta(days))


def _some(random: Random, chance: float, **fields: Any) -> Event:
    return {name: value for name, value in fields.items() if random.random() < chance}


def _quotes(random: Random) -> Event:
    names = random.sample(list(QUOTES), random.choice([1, 1, 2, 4]))
    if random.random() < 0.6:  # Whole curves can go where one pillar cannot.
        level, prefix = (
            random.choice(_EDGES[names[0].split("/")[0]]),
            "/".join(names[0].split("/")[: random.randint(1, 2)]),
        )
        return {name: level for name in QUOTES if name.startswith(prefix)}
    return {name: QUOTES[name] * random.uniform(0.9, 1.1) for name in names}


def _terms(random: Random) -> Event:
    csa = _some(random, 0.5, threshold_receive=1e5, threshold_pay=None, mta=1e3, independent_amount=1e4)
    csa |= _some(random, 0.3, mpor_days=random.choice([0, 1, 90]), cash_flow_spikes=True)
    margin = {"measure": random.choice(["es", "var"]), "confidence": 0.9} | _some(random, 0.3, receive=True, post=False)
    return _some(random, 0.5, csa=csa, initial_margin=margin)


def _product(random: Random) -> Event:
    choice, first = random.choice, random.choice([-200, -2, 0, 1, 4, 400])
    start, end = _day(first), _day(first + choice([1, 5, 40, 365, 1100, 2200]))
    index, position = choice(INDICES), {"position": choice(["long", "short"])}
    swap = {"kind": "swap", "index": index, "notional": 1e7, "side": choice(["pay_fixed", "receive_fixed"])}
    swap |= {"fixed_rate": 0.025, "start": start, "end": end}
    swap |= _some(random, 0.2, spread=0.001, fixed_frequency="3M", fixed_day_count="30E/360", end_of_month=True)
    swap |= _some(random, 0.15, float_day_count="30/360", notional_steps={_day(first + 3): choice([0, 5e6])})
    option = position | _some(random, 0.2, premium={"amount": 1e4, "date": start, "currency": "USD"})
    shares = option | {"name": "IDX", "currency": "EUR", "quantity": 1e5, "strike": 100.0, "expiry": end}
    side, exercises = {"option": choice(["call", "put"])}, [_day(first - 2 + 365 * n) for n in range(choice([1, 1, 3]))]
    legs = {
        "pay": {"currency": "EUR", "notional": 1e7, "fixed_rate": 0.02},
        "receive": {"currency": "USD", "notional": 1.2e7, "index": "USD-SOFR", "spread": 0.001},
    }
    amounts = {"buy_currency": "USD", "buy_amount": 1.2e7, "sell_currency": "EUR", "sell_amount": 1e7}
    right = {"exercise_dates": exercises, "settlement": choice(["physical", "cash"]), "underlying": swap}
    strip = {"option": choice(["cap", "floor"]), "index": index, "notional": 1e7, "strike": 0.025}
    products: list[Event] = [
        swap | _some(random, 0.2, upfront={"amount": 1e4, "date": start}),
        {"kind": "xccy_swap", "start": start, "end": end} | legs,
        {"kind": "fx_forward", "settlement": end} | amounts,
        {"kind": "swaption"} | option | right | _some(random, 0.1, exercised_on=exercises[0], lapsed=True),
        {"kind": "cap_floor", "start": start, "end": end} | option | strip,
        {"kind": "fx_option", "pair": "EURUSD", "notional": 1e7, "strike": 1.2, "expiry": end} | option | side,
        {"kind": "equity_forward"} | shares,
        {"kind": "equity_option", "exercise": "european"} | shares | side,
    ]
    if random.random() < 0.02:  # Rarely, since it takes as long to fit as a hundred others.
        return products[-1] | {"exercise": "american"}
    return choice(products)


def _places(node: Any) -> Iterator[tuple[Any, Any]]:
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


def _is_date(value: Any) -> bool:
    return isinstance(value, str) and len(value) == 10 and value[4] == "-"


def _change(random: Random, event: Event) -> None:
    """Mostly a number or a date for an extreme one, since those get past the decoder."""
    places, draw = list(_places(event)), random.random()
    numbers = [(node, key) for node, key in places if type(node[key]) in (int, float) and key != "version"]
    dates = [(node, key) for node, key in places if _is_date(node[key])]
    quotes = [(node, key) for node, key in places if key in QUOTES]
    if draw < 0.5 and numbers:
        node, key = random.choice(numbers)
        node[key] = random.choice(_NUMBERS)
    elif draw < 0.8 and quotes:
        node, key = random.choice(quotes)
        node[f"{key.rpartition('/')[0]}/{random.choice(_TENORS if key[-1] in 'MY' else _TEXTS)}"] = node.pop(key)
    elif draw < 0.8 and dates:
        node, key = random.choice(dates)
        node[key] = random.choice([random.choice(_DATES), _day(random.randint(-5, 5)), _day(random.randrange(36500))])
    elif places:
        node, key = random.choice(places)
        if draw < 0.95:
            node[key] = random.choice(_TEXTS if draw < 0.9 else _SHAPES)
        elif isinstance(node, dict) and draw < 0.98:
            node[random.choice(_TEXTS + _DATES)] = node.pop(key)
        else:
            del node[key]

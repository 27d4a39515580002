"""A small market and book, quick to value."""

import json
from itertools import count

from handlers.events.decoding import decode
from streams.engine.logs import Entry
from streams.kafka.partitioning import partition_of

MODEL = """
base_currency = "EUR"
bank = "BANK"
paths = 256
grid = "6M"
horizon = "12Y"

[rates.EUR]
mean_reversion = 0.03
volatility = 0.007
"""

CALIBRATED_MODEL = MODEL.replace("volatility = 0.007\n", "")

PARTITIONS = 4  # What the embedded broker gives every topic.


def market():
    rates = {f"SWAP/EUR-ESTR/{years}Y": 0.02 + 0.0005 * years for years in (1, 2, 3, 5, 7, 10)}
    credit = {
        f"CDS/{name}/{years}Y": spread for name, spread in [("ACME", 0.012), ("BANK", 0.006)] for years in (1, 5, 10)
    }
    return {"type": "market", "as_of": "2026-12-18", "quotes": rates | credit}


def swaption_quotes(level=0.0065):
    """The model is calibrated to the ten-year tenors."""
    quotes = {"1Y/10Y": level, "5Y/10Y": 0.95 * level, "1Y/2Y": 1.5 * level}
    return {"type": "market", "quotes": {f"SWAPTION/EUR/{terms}": value for terms, value in quotes.items()}}


def tick(rate=0.0226, **fields):
    return {"type": "market", "quotes": {"SWAP/EUR-ESTR/5Y": rate}, **fields}


def holiday_fixing():
    return {"type": "fixings", "index": "EUR-ESTR", "rates": {"2026-12-13": 0.02}}


def netting_set(name, counterparty="ACME"):
    return {"type": "netting_set", "id": name, "counterparty": counterparty}


def swap(trade_id, netting_set, notional=1e7, **fields):
    product = {
        "kind": "swap",
        "index": "EUR-ESTR",
        "notional": notional,
        "side": "pay_fixed",
        "fixed_rate": 0.024,
        "start": "2026-12-22",
        "end": "2035-12-22",
    }
    return {"type": "trade", "id": trade_id, "netting_set": netting_set, "product": product, **fields}


def swaption(trade_id, netting_set):
    trade = swap(trade_id, netting_set)
    product = {"kind": "swaption", "position": "long", "exercise_dates": ["2028-12-20"], "settlement": "physical"}
    return trade | {"product": product | {"underlying": trade["product"] | {"start": "2028-12-22"}}}


def what_if(question, *names, side="pay_fixed"):
    added = {"id": "NEW", "product": swap("NEW", names[0])["product"] | {"side": side}}
    where = {"netting_sets": list(names)} if names[1:] else {"netting_set": names[0]}
    return {"type": "what_if", "id": question, "add": [added], **where}


def name_on(partition, stem="SET"):
    """The name of a netting set that the partition owns."""
    return next(name for number in count() if partition_of(name := f"{stem}-{number}", PARTITIONS) == partition)


def raw(event):
    return event if isinstance(event, bytes) else json.dumps(event).encode()


def entry(event, next_offset, origin=None):
    """As an engine reads it from a log."""
    return Entry(decode(raw(event)), raw(event), origin, next_offset)


def lines(*events):
    return b"".join(raw(event) + b"\n" for event in events)

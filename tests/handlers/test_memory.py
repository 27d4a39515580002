"""The garbage collector counts objects, not bytes, and seldom runs. No array on the paths may wait for it."""

import gc

import numpy as np
import pytest

from tests.margins import ALL_QUOTES, ES, desk_with, shocks
from tests.samples import cap, cds, fixings, fx_forward, market, netting_set, swap, swaption, trade, trades

WRONG_WAY = '[credit.WRONG]\nhazard = {"rates.EUR" = 0.4}\n'
BOOK = [swap(), fx_forward(), cap(), swaption()]
EVENTS = {
    "a tick": [market({"SWAP/EUR-ESTR/5Y": 0.0265})],
    "a refit": [market({name: rate + 0.021 for name, rate in ALL_QUOTES.items() if name.startswith("SWAP/")})],
    "a new day": [market({}, "2026-12-19"), fixings("EUR-ESTR", before="2026-12-19")],
    "other terms": [netting_set(csa={"mpor_days": 7})],
}


def bytes_in_cycles():
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        gc.collect()
        return sum(each.nbytes for each in gc.get_referents(*gc.garbage) if isinstance(each, np.ndarray))
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.collect()


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


def test_what_an_event_replaces_is_freed_at_once(tmp_path, no_collector):
    settings = {"grid": "2Y", "second_order": ["FX/EURUSD"]}
    desk = desk_with(tmp_path, BOOK, shocks(40), WRONG_WAY, settings, csa={}, initial_margin=ES)
    desk.tick(cds("WRONG", 0.02)).accept(netting_set("W", "WRONG"), trade("W-0", swap(), "W"))
    desk.accept(netting_set("PLAIN"), *trades(*BOOK, netting_set="PLAIN"))
    desk.book.calculate(desk.book.names(), allocate=True)
    gc.collect()
    left = {}
    for name, events in EVENTS.items():
        desk.accept(*events).book.calculate(desk.book.names(), allocate=True)
        assert desk.what_if(add=[{"id": "N", "product": swap()}], quotes={"FX/EURUSD": 1.4}).change["npv"]
        left[name] = bytes_in_cycles()
    del desk
    assert left | {"the end": bytes_in_cycles()} == dict.fromkeys([*EVENTS, "the end"], 0)

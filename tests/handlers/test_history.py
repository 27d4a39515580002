"""Whatever a worker has met and cached, it gives the numbers of one that has only the stored records."""

from random import Random

import pytest
from pytest import approx

from handlers.booking.book import Book
from handlers.events.outputs import WhatIfResult
from handlers.market.feed import MarketFeed
from tests.desk import Desk
from tests.margins import ALL_QUOTES, ES, shocks
from tests.samples import (
    BASIS,
    CORRELATIONS,
    FIXED_VOLATILITIES,
    INDICES,
    MIXED_BOOK,
    cancel,
    cap,
    cds,
    equity_forward,
    equity_option,
    fixings,
    fx_option,
    model,
    netting_set,
    opening,
    swap,
    swaption,
    trade,
)

SETS = ["SET", "OTHER"]
SHORT_SWAP = swap("EUR-EURIBOR-6M", "2028-02-03", "2031-02-03", 0.028)
PRODUCTS = [
    *MIXED_BOOK,
    swaption(["2028-02-01", "2029-02-01"], SHORT_SWAP),
    swaption(["2028-02-01"], SHORT_SWAP, "cash", "short"),
    cap(end="2029-02-03"),
    fx_option(),
    equity_forward(),
    equity_option(),
]
TERMS = [
    {},
    {"counterparty": "WRONG"},
    {"counterparty": "UNQUOTED"},
    {"csa": {"threshold_receive": 2e5, "independent_amount": 1e4}},
    {"csa": {"mpor_days": 20, "cash_flow_spikes": True}},
    {"counterparty": "WRONG", "csa": {}},
    {"initial_margin": ES},
    {"csa": {}, "initial_margin": ES | {"receive": True}},
]
OPENING_QUOTES = ALL_QUOTES | BASIS | cds("WRONG", 0.02)
MOVES = [
    "SWAP/EUR-ESTR",
    "SWAP/EUR-EURIBOR",
    "SWAP/USD",
    "SWAP",
    "XCCY",
    "FX/",
    "EQ",
    "SWAPTION",
    "CDS/ACME",
    "CDS/BANK",
]


class Day:
    """Random events, with calculations and questions between them."""

    def __init__(self, seed, folder):
        (folder / "shocks.csv").write_text(shocks(40))
        factors = FIXED_VOLATILITIES * (seed % 2) + CORRELATIONS + '[credit.WRONG]\nhazard = {"rates.EUR" = 0.4}\n'
        self.model = model(512, "2Y", "12Y", factors, shocks="shocks.csv")
        self.desk = Desk(self.model, *opening(OPENING_QUOTES), netting_set("OTHER"), folder=folder)
        self.random, self.version, self.stored, self.folder = Random(seed), 0, {}, folder
        self.rolls = iter(["2026-12-21", "2027-01-04", "2027-03-22"])

    def step(self):
        usual = {self.book: 10, self.tick: 10, self.calculate: 12, self.agree: 4}
        steps = usual | {self.cancel: 2, self.ask: 2, self.withdraw: 2, self.roll: 1}
        self.random.choices(list(steps), list(steps.values()))[0]()

    def book(self):
        self.version += 1
        name, product, where = map(self.random.choice, ("ABCDEF", PRODUCTS, SETS))
        self.desk.accept(trade(name, product, where, version=self.version, action="amend"))

    def cancel(self):
        self.version += 1
        self.desk.accept(cancel(self.random.choice("ABCDEF"), self.version, self.random.choice(SETS)))

    def tick(self):
        prefix, size = self.random.choice(MOVES), self.random.choice([0.002, 0.002, 0.3])  # The last brings a refit.
        factor = 1 + size * self.random.uniform(-0.5, 1)
        # A wild move may be refused, which must leave no trace either.
        quotes = {name: factor * value for name, value in OPENING_QUOTES.items() if name.startswith(prefix)}
        self.desk.send({"type": "market", "quotes": quotes})

    def withdraw(self):
        """A later tick may bring them back."""
        held = [name for name in self.desk.quotes if name.startswith(("SWAP/USD", "XCCY", "DIVIDEND", "CDS/ACME"))]
        self.desk.send({"type": "market", "quotes": {}, "withdraw": self.random.sample(held, min(3, len(held)))})

    def agree(self):
        self.desk.accept(netting_set(self.random.choice(SETS), **self.random.choice(TERMS)))

    def roll(self):
        if day := next(self.rolls, None):
            self.desk.accept({"type": "market", "as_of": day, "quotes": {}})
            self.desk.accept(*(fixings(index, "2026-12-18", day) for index in INDICES if self.random.random() < 0.9))

    def ask(self):
        add, scenario = [{"id": "NEW", "product": self.random.choice(PRODUCTS)}], {"FX/EURUSD": 1.3}
        answer = self.desk.what_if(self.random.choice(SETS), add=add, quotes=self.random.choice([{}, scenario]))
        assert isinstance(answer, WhatIfResult) or "fault" not in answer.reason

    def calculate(self):
        self.desk.book.calculate(self.desk.book.stale(), allocate=self.random.random() < 0.3)

    def heir(self):
        self.stored |= self.desk.book.changes()
        heir = Desk(self.model, folder=self.folder)
        heir.feed = MarketFeed.restore(self.desk.feed.settings, self.desk.feed.snapshot())
        heir.book = Book(heir.feed)
        heir.book.restore(self.stored)
        return heir


def assert_alike(ours, theirs):
    """Running sums differ from fresh ones by rounding, which can move a path across zero in single precision."""
    assert (ours.xva.pending, ours.xva.trades, ours.xva.fault) == (theirs.xva.pending, theirs.xva.trades, None)
    for measure in ("npv", "cva", "dva", "fca", "mva"):
        assert getattr(ours.xva, measure) == approx(getattr(theirs.xva, measure), rel=1e-6, abs=1e-3)
        found, expected = (each.first.get(measure, {}) for each in (ours, theirs))
        largest = max(map(abs, expected.values()), default=0)
        for quote in found | expected:
            assert found.get(quote, 0) == approx(expected.get(quote, 0), abs=1e-4 * largest + 1e-3), (measure, quote)
    assert ours.exposure.epe == approx(theirs.exposure.epe, rel=1e-6, abs=1e-3)
    assert {name: row.cva for name, row in ours.rows.items()} == approx(
        {name: row.cva for name, row in theirs.rows.items()}, rel=1e-4, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_numbers_do_not_depend_on_the_way_there(seed, tmp_path, caplog):
    day, valued = Day(seed, tmp_path), 0
    for _ in range(5):
        for _ in range(12):
            day.step()
        heir, allocate = day.heir(), day.random.random() < 0.5
        for name in SETS:
            ours = day.desk.result(name, allocate)
            assert_alike(ours, heir.result(name, allocate))
            valued += ours.xva.trades
    assert (valued > 0, caplog.text) == (True, "")

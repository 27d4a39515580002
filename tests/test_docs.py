"""The manual's examples work, and its links lead somewhere."""

import json
import re

import msgspec
import pytest

from handlers.events.inputs import Trade
from handlers.settings.model_file import parse_model
from tests.desk import Desk
from tests.manual import PAGES, ROOT, blocks
from tests.margins import desk_with
from tests.samples import fx_forward, fx_option, model, opening, trade, trades


def first_book():
    return Desk(
        (ROOT / "examples/model.toml").read_text(), *(ROOT / "examples/first_book.jsonl").read_bytes().splitlines()
    )


def test_the_first_book_is_valued_whole():
    xva = first_book().xva("CLIENT-ISDA")
    assert (xva.complete, xva.trades, xva.cva < 0 < xva.dva) == (True, 2, True)


def test_the_events_page_shows_events_that_are_accepted():
    lines = [line.encode() for block in blocks("docs/events.md", "json") for line in block.splitlines()]
    assert len(lines) >= 5
    desk = first_book()
    assert desk.send(*lines) == []
    (question,) = blocks("docs/desk.md", "json")
    assert desk.what_if("CLIENT-ISDA", **json.loads(question)).running_spread is not None


def test_the_margin_page_shows_terms_that_are_accepted(tmp_path):
    desk = desk_with(tmp_path, [])
    assert desk.send(*(block.encode() for block in blocks("docs/margin.md", "json"))) == []
    assert desk.book.names() == ["CLIENT-ISDA", "SET"]


def test_the_model_files_page_shows_a_valid_index():
    assert "SEK" in parse_model("".join(blocks("docs/model-file.md", "toml"))).index_table.currencies


def test_the_worked_product_gets_values_sensitivities_and_allocations_for_free():
    page = {}
    exec(blocks("docs/adding-a-product.md", "python")[0], page)

    product_type = page["FxDigital"]

    class DigitalTrade(Trade, frozen=True):  # Stands in for the page's last step, which edits the source.
        product: product_type = None

    def booked(desk, name, product):
        raw = json.dumps(trade(name, product)).encode()
        assert desk.book.apply(msgspec.json.decode(raw, type=DigitalTrade), raw) == []
        return desk

    digital = {
        "kind": "fx_digital",
        "position": "long",
        "pair": "EURUSD",
        "payout": 1e6,
        "strike": 1.25,
        "expiry": "2029-05-15",
    }
    result = booked(Desk(model(2048), *opening()), "DIGITAL", digital).result()
    low, high = (
        fx_option("2029-05-15", 1.249, notional=5e8),
        fx_option("2029-05-15", 1.251, notional=5e8, position="short"),
    )
    spread = Desk(model(2048), *opening(), *trades(low, high)).result()
    assert [result.xva.npv, result.xva.cva] == pytest.approx([spread.xva.npv, spread.xva.cva], rel=1e-3)
    assert result.first["cva"] == pytest.approx(spread.first["cva"], rel=2e-3, abs=1)

    desk = booked(Desk(model(2048), *opening(), *trades(fx_forward())), "DIGITAL", digital)
    desk.verified(bumps=True, quotes_a_kind=2)
    mixed = desk.result(allocate=True)
    assert sum(row.cva for row in mixed.rows.values()) == pytest.approx(mixed.xva.cva, rel=1e-12)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]

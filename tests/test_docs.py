"""The manual's examples work, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from handlers.model_file import parse_model
from tests.desk import Desk

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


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
    assert first_book().send(*lines) == []


def test_the_model_files_page_shows_a_valid_index():
    assert "SEK" in parse_model("".join(blocks("docs/model-file.md", "toml"))).index_table.currencies


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]

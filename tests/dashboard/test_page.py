"""The live page and the report, in Chromium."""

import os
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from handlers.events.outputs import MarginStatus, Rejected, RollUp, encode
from streams.dashboard.calculations import MEASURES
from streams.dashboard.notices import notice_of
from tests.conftest import NO_BROWSER
from tests.dashboard.browser import chromium, missing_programs
from tests.dashboard.canned import MARKUP, book, dashboard, desk, fed, heartbeat, of, outputs
from tests.streams.events import MODEL, lines, swap, tick, what_if
from tests.streams.harness import events_in, in_process


@pytest.fixture(scope="module")
def one_browser():
    if missing := missing_programs():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{NO_BROWSER}: install {' and '.join(missing)}")
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(one_browser):
    yield one_browser
    complaints = one_browser.complaints()
    one_browser.open("about:blank")
    assert [each for each in complaints if "Failed to fetch" not in each] == []


@pytest.fixture
def bank():
    return fed([*outputs(), heartbeat()])


def shown(value, decimals=0):
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def names(browser):
    return [row[0] for row in browser.rows("#sets tbody")]


def test_two_hundred_sets_are_summed_sorted_and_searched(browser):
    sets = [of("A", "xva", netting_set=f"S{n}", counterparty=f"P{n % 50}x", total=-1e3 * n)[0] for n in range(1, 201)]
    with dashboard(fed([*sets, heartbeat()])) as site:
        browser.open(site.url)
        browser.wait_for("#status", "LIVE")
        assert browser.text("#totals .tile:last-child b") == shown(-20_100_000)
        assert names(browser) == [f"S{n}" for n in range(200, 0, -1)]
        browser.click("#sets th button")
        assert names(browser)[:3] == ["S1", "S2", "S3"]
        browser.type("#search", "p7X")
        assert names(browser) == ["S7", "S57", "S107", "S157"]
        assert [row[-2] for row in browser.rows("#sets tfoot")] == [shown(-328_000), shown(-20_100_000)]
        assert (browser.text("#sets th.change"), browser.text("#totals .tile span")) == ("", "")  # A first day.


def test_the_days_change_follows_the_chosen_measure_sorts_and_is_a_dash_where_unknown(browser, bank):
    for name, cva, total in [("A", 30, -500), ("B", -4_000, 60), (MARKUP, 0, 7)]:
        xva, explain = of(name, "xva", "explain", seq=1_000)
        fed([xva, replace(explain, start={"cva": xva.cva - cva, "total": xva.total - total})], bank)

    def changes():
        return [row[-1].replace("\N{MINUS SIGN}", "-") for row in browser.rows("#set-table")]

    with dashboard(bank) as site:
        browser.open(site.url)
        browser.wait_for("#totals .tile:last-child", f"{shown(-433)} today")
        browser.click("#sets th.change button")
        assert changes() == ["Δ Total", "-500", "+7", "+60", "-433"]
        browser.click("#measures button:nth-child(2)")
        assert changes() == ["Δ CVA", "-4,000", "0", "+30", "-3,970"]
        fed(of("B", "xva", seq=1_001, complete=False, pending_count=1), bank)
        browser.wait_for("#totals .tile:last-child", "— today")
        assert changes() == ["Δ CVA", "—", "0", "+30", "—"]


def test_amounts_too_wide_for_the_table_are_shortened_and_not_cut_off(browser):
    huge = dict.fromkeys(MEASURES, -1.234e14)
    xva, exposure, sensitivities = of("A", "xva", "exposure", "sensitivities", netting_set="A-NAME-OF-SOME-LENGTH")
    profiles = dict.fromkeys(("epe", "ene", "pfe"), [1.234e20] * len(exposure.dates))
    with dashboard(fed([replace(xva, **huge), replace(exposure, **profiles), sensitivities, heartbeat()])) as site:
        browser.open(f"{site.url}/#set=A-NAME-OF-SOME-LENGTH")
        browser.wait_for("#sets tbody", "123T")
        script = "return [...document.querySelectorAll('#set-table, .tile')].map(e => e.scrollWidth <= e.clientWidth)"
        assert browser.run(script) == [True] * 15
        edge = "return find(arguments[0]).getBoundingClientRect().right"
        assert browser.run(edge, "#exposure svg > text") <= browser.run(edge, "#exposure svg")


def test_old_results_a_silent_market_and_a_cut_roll_up_do_not_pass_for_current(browser):
    then = datetime.now(UTC) - timedelta(days=3)
    cut = [replace(each, first={}, complete=False) if isinstance(each, RollUp) else each for each in outputs()]
    with dashboard(fed([*cut, heartbeat(market_time=then)], at=then.timestamp())) as site:
        browser.open(site.url)
        browser.wait_for("#market.quiet", "3 d ago")
        when = f"{then.astimezone():%b %d %H:%M:%S}"
        assert f"INCOMPLETE; Total; allocations to {when}" in browser.text("#ladder h2")
        assert browser.text("#curves") == "Not in this roll-up."
        browser.click("#sets tbody tr")
        browser.wait_for("#about", when)


def test_a_set_shows_its_own_numbers_and_follows_them(browser, bank):
    xva, exposure, sensitivities = of("A", "xva", "exposure", "sensitivities")
    with dashboard(bank) as site:
        browser.open(site.url)
        browser.wait_for("#desks", "treasury")
        browser.click("#sets tbody tr:nth-child(2)")
        browser.wait_for("#figures", shown(xva.cva))
        assert f"EPE {shown(max(exposure.epe))}" in browser.text("#exposure svg")
        assert browser.rows("#explain tfoot") == [["Now", "", shown(xva.total)]]
        browser.click("#measures button:nth-child(2)")
        browser.click("#curves tbody tr")
        assert ["10Y", "", shown(sensitivities.first["cva"]["SWAP/EUR-ESTR/10Y"] / 1e4, 1)] in browser.rows("#rungs")
        browser.click("#cuts button:last-child")
        assert [row[:2] for row in browser.rows("#by-trade tbody")] == [["A2", "treasury"], ["A1", "rates"]]

        later = {"seq": 1_000, "bookings": xva.bookings + 1}
        fed(of("A", "exposure", "sensitivities", **later), bank)
        fed(
            of(
                "A", "xva", cva=-4321.0, **later, margin=MarginStatus(today=5e3, current=True, market_seq=1, bookings=1)
            ),
            bank,
        )
        browser.wait_for("#intraday svg", f"CVA {shown(-4321)}")
        assert "1 booking behind" in browser.text("#allocation h2")
        assert "5,000 posted today" in browser.text("#margin")


def test_a_fault_staleness_and_a_lost_connection_are_announced(browser, bank):
    with dashboard(bank) as site:
        browser.open(f"{site.url}/#set=A")
        browser.wait_for("#status", "LIVE")
        assert (browser.text("#alarm"), "INCOMPLETE" in browser.text("body")) == ("", False)
        faulty = {"fault": "it overflowed", "complete": False, "trades": 0, "pending_count": 2, "total": 0.0}
        fed([*of("A", "xva", seq=1_000, **faulty), heartbeat(seconds_ago=60)], bank)
        browser.wait_for("#alarm", "STALE: the engine of partition 0 has been silent")
        assert "INCOMPLETE TOTALS: a fault in 1 set (A)" in browser.text("#flaws")
        assert browser.rows("#sets tbody")[0] == ["A", "FAULT", *"——————"]
        assert (browser.text("#state"), browser.text("#by-desk table")) == ("FAULT: do not use", "")
        assert "it overflowed" in browser.text("#events")
    browser.wait_for("#alarm", "CONNECTION LOST")
    with dashboard(fed([heartbeat()], bank), port=site.port):
        browser.wait_for("#status", "LIVE")


def test_the_form_prices_what_was_typed_or_says_why_not(browser, bank):
    with dashboard(bank) as site:
        browser.open(f"{site.url}/#set=A")
        browser.wait_for("#name", "A")
        for name, text in {"index": "eur-estr", "notional": "2.5m", "fixed_rate": "2,4\n"}.items():
            browser.type(f"[name={name}]", text)
        browser.wait_for("#answers", "No price. Fixed rate, %: write it with a decimal point")
        browser.type("[name=fixed_rate]", "2.4\n")
        browser.wait_for("#answers", "2,500,000 2.4 % 2026-12-25 2036-12-25")
        (question,) = site.asked
        dates = {"start": "2026-12-25", "end": "2036-12-25"}
        assert question["add"][0]["product"] == swap("", "", 2.5e6)["product"] | dates
        assert browser.rows("#answers tfoot")[0][-1] == shown(desk().what_if("A", add=question["add"]).change["total"])

        browser.type("[name=index]", "USD-SOFR")
        assert browser.text("#answers") == ""
        browser.click("#price")
        browser.wait_for("#answers", "cannot be valued")


def test_every_product_on_the_form_makes_a_valid_event(browser, bank):
    typed = {"index": "EUR-ESTR", "pair": "EURUSD", "buy_currency": "USD", "sell_currency": "EUR", "currency": "EUR"}
    typed |= {"trade": "A1", "product": encode(swap("", "")["product"]).decode()}
    script = """
        const form = document.querySelector("#ticket");
        form.elements.kind.value = arguments[0];
        form.elements.kind.dispatchEvent(new Event("change"));
        for (const each of form.querySelectorAll("input, textarea")) each.value ||= arguments[1][each.name] ?? "2";
        return ticket.price();
    """
    with dashboard(bank) as site:
        browser.open(f"{site.url}/#set=A")
        browser.wait_for("#name", "A")
        for count, kind in enumerate(browser.run("return Object.keys(PRODUCTS)"), start=1):
            browser.run(script, kind, typed)
            assert len(site.asked) == count, browser.text("#answers")  # The server sends on only what decodes.
        assert site.asked[-1]["remove"] == ["A1"]


def assert_markup_is_text(browser):
    browser.wait_for("#events", MARKUP)
    browser.click("#sets tbody tr:last-child")
    browser.wait_for("#by-desk", MARKUP)
    assert browser.text("#name") == MARKUP
    assert browser.run("return [document.images.length, document.scripts.length]") == [0, 2]


def test_the_token_is_asked_for_and_users_text_stays_text(browser, bank):
    bank.note(notice_of(encode(Rejected(reason=MARKUP, event=MARKUP)), 1.0))
    with dashboard(bank, "a-token-of-some-length") as site:
        browser.open(site.url)
        browser.wait_for("#login", "needs its token")
        browser.type("#token", "wrong\n")
        browser.wait_for("#login", "not the token")
        assert browser.text("main") == ""
        browser.type("#token", "a-token-of-some-length\n")
        assert_markup_is_text(browser)


def test_the_report_is_one_file_with_the_same_pictures(browser, tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    events = lines(
        *book(), tick(), what_if("Q1", "A"), what_if("Q2", "NONE"), swap(MARKUP, MARKUP, -1), swap("LATE", "UNDEFINED")
    )
    flags = ["--model", "model.toml", "--every", "--only", "xva", "--report", "day.html"]
    done = in_process("run", "-", *flags, stdin=events, cwd=tmp_path)
    results = events_in(done.stdout)
    assert (done.returncode, {each["type"] for each in results}) == (1, {"xva"})
    final = {each["netting_set"]: each for each in results}

    browser.open((tmp_path / "day.html").as_uri())
    total = shown(sum(each["total"] for each in final.values()))
    assert browser.text("#totals .tile:last-child b") == browser.rows("#desks tfoot")[0][-1] == total
    assert "pending trades are left out of 1 set (UNDEFINED); they leave out 1 rejected event." in browser.text(
        "#flaws"
    )
    assert_markup_is_text(browser)
    browser.open((tmp_path / "day.html").as_uri() + "#set=A")
    browser.wait_for("#intraday svg", f"Total {shown(final['A']['total'])}")
    assert [row[0] for row in browser.rows("#explain tbody")][:3] == ["Start of day", "New", "Rates"]
    assert ("Q1" in browser.text("#answers"), browser.text("#ticket")) == (True, "")
    assert browser.run("return performance.getEntriesByType('resource').length") == 0


@pytest.mark.parametrize(("path", "message"), [("book.jsonl", "must end in .html"), ("absent/r.html", "no folder")])
def test_a_report_that_could_not_be_written_or_would_replace_a_book_is_refused_at_once(path, message, tmp_path):
    done = in_process("run", "-", "--report", path, stdin=lines(*book()), cwd=tmp_path)
    assert (done.returncode, done.stdout, message in done.stderr.decode()) == (2, b"", True)

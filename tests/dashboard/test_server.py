"""Who the dashboard answers, and the settings that start it."""

import socket
from unittest.mock import patch

import pytest

from streams.dashboard import questions
from streams.dashboard.bank import Bank
from streams.dashboard.server import serving_page
from streams.monitoring.server import url_of
from tests.dashboard.canned import dashboard, fed, fetch, outputs
from tests.streams.events import swap, what_if
from tests.streams.harness import in_process

TOKEN = "a-token-of-some-length"
QUESTION = what_if("Q", "A")


@pytest.fixture(scope="module")
def site():
    with dashboard(fed(outputs())) as found:
        yield found


def test_the_page_may_run_only_its_own_script_and_cannot_be_framed(site):
    policy = fetch(f"{site.url}/").headers["Content-Security-Policy"]
    assert all(each in policy for each in ("default-src 'none'", "script-src 'sha256-", "frame-ancestors 'none'"))
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
    ],
)
def test_only_its_own_page_on_a_loopback_name_is_answered(site, headers, status):
    before = len(site.asked)
    assert fetch(f"{site.url}/data", **headers).status == status
    assert fetch(f"{site.url}/what-if", QUESTION, **headers).status == status
    assert len(site.asked) - before == (status == 200)


@pytest.mark.parametrize(
    ("body", "kind", "reason"),
    [
        (QUESTION, "text/plain", "application/json"),
        (b"{", "application/json", "not valid JSON"),
        ([], "application/json", "JSON object"),
        (what_if("Q", "A", "B"), "application/json", "one netting_set"),
        (swap("BOOKED", "A"), "application/json", "product"),
    ],
)
def test_nothing_but_a_valid_what_if_is_sent_on(site, body, kind, reason):
    before = len(site.asked)
    assert reason in fetch(f"{site.url}/what-if", body, Content_Type=kind).data["error"]
    assert len(site.asked) == before


def test_a_silent_service_gives_no_price_and_holds_no_place(monkeypatch):
    monkeypatch.setattr(questions, "ANSWER_SECONDS", 0.01)
    monkeypatch.setattr(questions, "MOST_WAITING", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = url_of(listener)
        with serving_page(listener, Bank(), questions.Questions(lambda _: None), None):
            assert all("gave no answer" in fetch(f"{url}/what-if", QUESTION).data["error"] for _ in range(2))


def test_with_a_token_any_name_is_answered_but_no_data_without_it():
    with dashboard(fed(outputs()), TOKEN) as site:
        assert fetch(f"{site.url}/", Host="desk.example").status == 200
        for given, status in [("", 401), (f"Bearer {TOKEN}x", 401), ("Bearer é", 401), (f"Bearer {TOKEN}", 200)]:
            assert fetch(f"{site.url}/data", Host="desk.example", Authorization=given).status == status
            assert fetch(f"{site.url}/what-if", QUESTION, Authorization=given).status == status
        assert len(site.asked) == 1


def serve(flags, token=""):
    """Nothing listens, and no broker is contacted."""
    with (
        patch.dict("os.environ", XVASTREAM_DASHBOARD_TOKEN=token),
        patch("streams.service.serve.serve_both_roles", return_value=0) as run,
        patch("streams.service.roles.run_role", side_effect=lambda _, settings: run(settings)),
    ):
        done = in_process("serve", "--broker", "127.0.0.1:1", *flags.split())
    return done.returncode, done.stderr.decode(), run.call_args and run.call_args.args[0]


@pytest.mark.parametrize(
    ("flags", "token", "message"),
    [
        ("--dashboard-port 0 --dashboard-host 0.0.0.0", "", "XVASTREAM_DASHBOARD_TOKEN"),
        ("--role dashboard --dashboard-port 0 --dashboard-host desk.example", "", "XVASTREAM_DASHBOARD_TOKEN"),
        ("--dashboard-port 0", "hush", "at least 16"),
        ("--dashboard-port 0", "hush hush hush hush", "no spaces"),
        ("--role dashboard", "", "--dashboard-port"),
        ("--dashboard-port 0 --dashboard-token=hush", "", "No such option"),
    ],
)
def test_unsafe_settings_are_refused_without_showing_the_token(flags, token, message):
    status, said, settings = serve(flags, token)
    assert (status, settings, message in said, "hush" in said) == (2, None, True, False)


def test_the_token_comes_from_a_variable_or_a_file_and_stays_hidden(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    flags = "--dashboard-port 0 --dashboard-host 0.0.0.0"
    for _, _, settings in (serve(flags, TOKEN), serve(f"{flags} --dashboard-token-file {tmp_path}/token")):
        assert settings.dashboard.token.value == TOKEN
        assert TOKEN not in repr(settings)
    assert serve(f"{flags} --role engine")[2].dashboard is None

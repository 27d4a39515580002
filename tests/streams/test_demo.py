"""`xvastream demo`. It runs to its end in test_wheel.py."""

import os
import re
import signal
import subprocess

from tests.dashboard.canned import fetch
from tests.streams.events import lines, swap, what_if
from tests.streams.harness import PATIENCE, Terminal, children_of, in_process, is_running, started, wait_for


def assert_the_dashboard_works(url, terminal):
    def whole_book():
        terminal.text()  # A terminal that nobody reads would stop the demo.
        data = fetch(f"{url}data?set=SAMPLE-02-ISDA").data
        return not data["doubt"] and len(data["overview"]["sets"]) == 10 and data["detail"]["ladder"]

    assert "<title>xvastream</title>" in fetch(url).text
    wait_for(whole_book, "the dashboard to have every set")
    question = what_if("Q", "SAMPLE-02-ISDA")
    assert fetch(f"{url}what-if", question).data["change"][0] != 0
    assert "ABSENT is not in" in fetch(f"{url}what-if", question | {"remove": ["ABSENT"]}).data["error"]


def test_the_demo_takes_a_users_booking_and_ctrl_c_leaves_no_process():
    with Terminal() as terminal, started("demo", start_new_session=True, **terminal.options) as demo:
        address = wait_for(lambda: re.search(r"--broker (127\.0\.0\.1:\d+)\s", terminal.text()), "the address")[1]
        assert "generated book" in terminal.text()
        assert in_process("send", "-", "--broker", address, stdin=lines(swap("MINE", "NEW"))).returncode == 0
        wait_for(lambda: "pending in NEW: MINE" in terminal.text(), "the booking")
        wait_for(lambda: re.search(r"sets, 2\d\d trades", terminal.text()), "the book")
        assert_the_dashboard_works(re.search(r"Dashboard: (http://127\.0\.0\.1:\d+/)", terminal.text())[1], terminal)
        children = children_of(demo)
        assert children.keys() == {"gateway", "engine", "dashboard"}

        os.killpg(demo.pid, signal.SIGINT)  # As a terminal delivers Ctrl-C.
        assert terminal.wait_for_exit(demo) == 0
        assert not any(map(is_running, children.values()))
        assert "Traceback" not in terminal.text()


def test_the_demo_fails_when_a_part_dies():
    with started("demo", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        demo.stdout.readline()
        children = children_of(demo)
        os.kill(children["gateway"], signal.SIGKILL)
        assert demo.wait(PATIENCE) == 2
        assert b"the gateway was killed" in demo.stderr.read()
        assert not is_running(children["engine"])

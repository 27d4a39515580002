"""A new user's first commands, as the manual gives them, on the built wheel and away from the checkout."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from contextlib import contextmanager

import pytest

from model_state.devices.cuda.card import source
from streams.kafka.embedded import embedded_cluster
from tests.manual import FIRST_PAGES, ROOT, blocks, commands
from tests.streams.harness import Terminal, wait_for

FIRST_COMMANDS = list(dict.fromkeys(line for page in FIRST_PAGES for line in commands(page)))
LIVE = [line for line in FIRST_COMMANDS if re.search("demo|--broker", line)]


def python(*arguments, program=sys.executable, **options):
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With the examples, and the wheel installed in `venv`."""
    home = tmp_path_factory.mktemp("installed")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", home, ROOT)
    (wheel,) = home.glob("*.whl")
    venv.create(home / "venv", symlinks=True)
    interpreter = home / "venv/bin/python"
    python("-m", "pip", "--python", interpreter, "install", "--no-index", "--no-deps", wheel)
    # Borrow the dependencies. A directory named in a .pth file is not searched for more, so not the editable install.
    (packages,) = (home / "venv").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert python("-c", "import streams; print(streams.__file__)", program=interpreter, cwd=home).startswith(str(home))
    for package in ("handlers", "model_state"):  # And the compiled loops, which `make test` has made from nothing.
        for loop in (ROOT / package).rglob("*.nb[ic]"):
            if (folder := packages / loop.parent.relative_to(ROOT)).is_dir():
                shutil.copy(loop, folder)
    shutil.copytree(ROOT / "examples", home / "examples")
    (home / "handlers.py").write_text("raise SystemExit('a module of the user was imported in place of ours')")
    return home


@contextmanager
def typed(line, home):
    """The command, as a shell starts it on a terminal."""
    with Terminal() as terminal:
        terminal.options["env"]["PATH"] = f"{home}/venv/bin{os.pathsep}{os.environ['PATH']}"
        with subprocess.Popen(f"exec {line}", shell=True, cwd=home, **terminal.options) as process:
            try:
                yield terminal, process
            finally:
                process.kill()


def shown_by(line, home):
    with typed(line, home) as (terminal, process):
        assert terminal.wait_for_exit(process) == 0, terminal.text()
        return terminal.text()


@contextmanager
def running_until_ctrl_c(line, home, pattern):
    with typed(line, home) as (terminal, process):
        wait_for(lambda: re.search(pattern, terminal.text()) or process.poll() is not None, pattern)
        assert process.poll() is None, terminal.text()
        yield
        process.send_signal(signal.SIGINT)
        assert terminal.wait_for_exit(process) == 0, terminal.text()


def amounts(table):
    """Without the Monte Carlo error."""
    return [int(each.replace(",", "")) for each in re.findall(r"(?<= )-?\d[\d,]*", table)]


def test_the_first_run_shows_the_table_that_the_manual_does(home):
    (table,) = blocks("docs/getting-started.md", "text")
    shown = shown_by(FIRST_COMMANDS[0], home).rpartition(table.splitlines()[0])[2]
    assert len(amounts(table)) == 21
    assert amounts(shown) == pytest.approx(amounts(table), abs=2)


@pytest.mark.parametrize("line", [each for each in FIRST_COMMANDS[1:] if each not in LIVE])
def test_the_other_commands_on_files(home, line):
    assert "CLIENT-ISDA" in shown_by(line, home)
    words = shlex.split(line)
    assert all(
        (home / words[place + 1]).exists() for place, word in enumerate(words) if word in ("--output", "--report")
    )


def test_the_service_values_what_is_sent_and_watch_shows_it(home):
    with embedded_cluster() as cluster:
        serve, send, watch = (each.replace("localhost:9092", cluster.address) for each in LIVE if "--broker" in each)
        with running_until_ctrl_c(serve, home, "(?s)event=ready.*event=ready"):
            shown_by(send, home)
            with running_until_ctrl_c(watch, home, r"CLIENT-ISDA .* -82,8\d\d"):
                pass


def test_the_demo_ends_by_itself_and_leaves_no_file(home):
    (demo,), before = (each for each in LIVE if "demo" in each), set(home.iterdir())
    shown = shown_by(f"{demo} --seconds 1", home)
    assert "http://127.0.0.1:" in shown
    assert re.search(r"SAMPLE-\d+-ISDA +[1-9]", shown)
    assert set(home.iterdir()) == before


def test_it_carries_the_python_api_with_its_types_and_the_cuda_kernels(home, tmp_path):
    (package,) = home.glob("venv/lib/*/site-packages/xvastream")
    assert {"__init__.py", "py.typed"} <= {path.name for path in package.iterdir()}
    code = "from model_state.devices.cuda.card import source; print(source(), end='')"
    assert python("-c", code, program=home / "venv/bin/python", cwd=tmp_path) == source()

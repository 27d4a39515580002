"""The built wheel, installed where the checkout cannot be imported."""

import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from model_state.devices.cuda.card import source
from tests.streams.events import lines, market, netting_set, swap
from tests.streams.harness import REPOSITORY, events_in, xvastream


def python(*arguments, program=sys.executable, **options):
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    home = tmp_path_factory.mktemp("installed")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", home, REPOSITORY)
    (wheel,) = home.glob("*.whl")
    venv.create(home / "venv", symlinks=True)
    interpreter = home / "venv" / "bin" / "python"
    python("-m", "pip", "--python", interpreter, "install", "--no-index", "--no-deps", wheel)
    # Borrow the dependencies. A directory named in a .pth file is not searched for more, so not the editable install.
    (packages,) = (home / "venv").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert python("-c", "import streams; print(streams.__file__)", program=interpreter, cwd=home).startswith(str(home))
    return str(interpreter.with_name("xvastream"))


def test_run(installed, model, tmp_path):
    book = lines(market(), netting_set("A"), swap("T1", "A"))
    done = xvastream("run", "-", "--model", model, stdin=book, program=installed, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert events_in(done.stdout)[0]["cva"] < 0


def test_it_carries_the_python_api_with_its_types(installed):
    (package,) = Path(installed).parents[1].glob("lib/*/site-packages/xvastream")
    assert {"__init__.py", "py.typed"} <= {path.name for path in package.iterdir()}


def test_it_carries_the_cuda_kernels(installed, tmp_path):
    code = "from model_state.devices.cuda.card import source; print(source(), end='')"
    assert python("-c", code, program=Path(installed).with_name("python"), cwd=tmp_path) == source()


def test_demo_ends_by_itself_even_beside_a_users_own_handlers_module(installed, tmp_path):
    (tmp_path / "handlers.py").write_text("raise SystemExit('imported from the working directory')")
    done = xvastream("demo", "--seconds", 3, program=installed, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"generated book" in done.stdout
    assert re.search(rb"^SAMPLE-\d+-ISDA +[1-9]", done.stdout, re.MULTILINE)
    assert [path.name for path in tmp_path.iterdir()] == ["handlers.py"]

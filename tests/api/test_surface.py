"""What the package exports is a promise. A change here must only add to it."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

import pytest

import xvastream
from tests.streams.harness import REPOSITORY

SENDING = {
    "send": "(*sources, **file_options)",
    "book": "(id, netting_set, product=None, **fields)",
    "tick": "(quotes, **fields)",
    "notices": "()",
}
METHODS = {
    "Replay": SENDING
    | {
        "__init__": "(model=None, *, explain=False)",
        "latest": "(*, allocate=True)",
        "what_if": "(netting_set, **fields)",
    },
    "Client": SENDING
    | {
        "__init__": "(broker=None, **settings)",
        "latest": "(*, allocated=False)",
        "what_if": "(netting_set, *, timeout=30.0, **fields)",
        "calculations": "(*, timeout=None)",
        "staleness": "()",
        "close": "()",
    },
}


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def call(function):
    given = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in given if each.name != "self"]))


def test_the_names():
    names = ["Calculation", "Client", "RejectedError", "Replay", "XvastreamError", "table"]
    assert xvastream.__all__ == public(xvastream) == names
    assert [path.name for path in (REPOSITORY / "xvastream").glob("[!_]*")] == ["py.typed"]
    assert call(xvastream.table) == "(calculations, name='xva')"
    outputs = ["xva", "exposure", "sensitivities", "allocation", "explain", "hedges"]
    assert [each.name for each in fields(xvastream.Calculation)] == outputs
    assert set(public(xvastream.Calculation)) - set(outputs) == {"netting_set", "seq"}
    assert issubclass(xvastream.RejectedError, xvastream.XvastreamError)


@pytest.mark.parametrize("name", METHODS)
def test_the_methods_are_documented_and_name_no_internal_class(name):
    owner, page = getattr(xvastream, name), (REPOSITORY / "docs/python.md").read_text()
    assert {each: call(getattr(owner, each)) for each in ["__init__", *public(owner)]} == METHODS[name]
    for method in public(owner):
        assert not re.search(r"streams\.|handlers\.|model_state\.", str(inspect.signature(getattr(owner, method))))
        assert getattr(owner, method).__doc__
        assert f"`{method}(" in page


def test_importing_is_light_and_a_client_needs_no_compiler():
    code = """
import sys, xvastream
print(sorted({"numpy", "confluent_kafka", "QuantLib"} & sys.modules.keys()))
xvastream.Client
print(sorted({"numba", "scipy", "faust", "confluent_kafka"} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=REPOSITORY)
    assert done.stdout.splitlines() == ["[]", "['confluent_kafka']"]


@pytest.mark.parametrize("file", ["handlers.py", "streams/__init__.py", "model_state.py"])
def test_a_users_module_that_hides_ours_is_named_and_not_run(file, tmp_path):
    (own := tmp_path / file).parent.mkdir(exist_ok=True)
    own.write_text("print('it ran')")
    (script := tmp_path / "script.py").write_text("import xvastream")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (done.stdout, f"ImportError: {own} hides the package" in done.stderr) == ("", True), done.stderr

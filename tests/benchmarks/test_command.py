"""The frame: which sections run, the summary, and the exit status."""

from math import nan

import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.agreement import InvalidRunError
from benchmarks.findings import TIMES_FASTER, Finding
from benchmarks.sections import SECTIONS
from model_state.numerics.threads import THREADS


@pytest.fixture
def run(monkeypatch):
    def run(*arguments, **sections):
        for name in SECTIONS:
            monkeypatch.setitem(SECTIONS, name, sections.get(name, lambda *_: []))
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return run


def finds(value, *, higher_is_better=True, unit=TIMES_FASTER):
    return lambda *_: [Finding("some work", value, unit, 10, higher_is_better)]


def test_only_the_named_sections_run_and_on_one_thread(run):
    seen = []

    def note(console, options):
        seen.append((options.seed, THREADS.count))
        return []

    assert run("margin", "--seed", "3", swaps=note, margin=note).exit_code == 0
    assert seen == [(3, 1)]


@pytest.mark.parametrize(
    ("value", "higher", "status"), [(10, True, 0), (9, True, 1), (11, False, 1), (0, False, 0), (nan, False, 1)]
)
@pytest.mark.parametrize("unit", [TIMES_FASTER, "ms"])
def test_the_status_follows_the_target(run, value, higher, status, unit):
    result = run(swaps=finds(value, higher_is_better=higher, unit=unit))
    assert (result.exit_code, "missed" in result.output) == (status, bool(status))


def test_a_bar_passes_the_mark_only_when_its_target_is_met(run):
    assert "┃■" in run(swaps=finds(50)).output
    assert "┃■" not in run(swaps=finds(50, higher_is_better=False, unit="ms")).output


def test_a_void_section_leaves_the_others_standing(run):
    def void(*_):
        raise InvalidRunError("no work was done")

    result = run(swaps=void, margin=finds(20))
    assert result.exit_code == 2
    assert "some work" in result.output
    assert "No valid result for swaps: no work was done" in result.output


@pytest.mark.parametrize("arguments", [["nothing"], ["swaps", "--chart", "a.svg"], ["--chart", "no/folder/a.svg"]])
def test_bad_arguments_are_refused_before_any_work(run, arguments):
    result = run(*arguments, swaps=finds(20))
    assert result.exit_code == 2
    assert "some work" not in result.output

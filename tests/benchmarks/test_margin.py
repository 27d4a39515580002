import io

from rich.console import Console

from benchmarks import margin
from benchmarks.findings import Options


def test_the_verdict_follows_the_targets_and_the_extrapolation_is_marked(monkeypatch):
    for name, value in {"SWAPS": 2, "SAMPLE": 1, "REPEATS": 1, "_DATES_APART": 40, "ALLOCATION_TARGET": 10**9}.items():
        monkeypatch.setattr(margin, name, value)
    screen = io.StringIO()
    assert margin.run_margin(Console(file=screen, width=160), Options())[0].missed
    assert "missed" in screen.getvalue()
    assert "* extrapolated from 1 swaps" in screen.getvalue()

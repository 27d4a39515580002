"""The manual's commands work on files of the names that it gives. Those that need a broker or a GPU are only parsed."""

import json
import re
import shlex
import shutil
from contextlib import chdir
from glob import glob

import numpy as np
import pytest

from streams.cli.commands import xvastream
from tests.manual import FIRST_PAGES, PAGES, ROOT, commands
from tests.streams.harness import in_process

ON_THE_WHEEL = {line for page in FIRST_PAGES for line in commands(page)}
COMMANDS = sorted({line for page in PAGES for line in commands(page)} - ON_THE_WHEEL)
NEEDS_MORE = re.compile("--broker|--device cuda")
VOLATILITIES = {"SWAPTION/EUR/5Y/5Y": 0.007, "SWAPTION/USD/5Y/5Y": 0.008, "FXVOL/EURUSD/1Y": 0.08}
HISTORIES = {
    "ecb-spot.csv": [f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_{years}Y" for years in (1, 10)],
    "treasury.csv": ["6 Mo", *(f"{years} Yr" for years in (1, 2, 3, 5, 7, 10))],
    "eurofxref-hist.csv": ["USD", "JPY", "CZK", "DKK", "GBP", "HUF", "PLN", "SEK", "CHF", "NOK"],
}


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("pnl-consumer"))
    shutil.copy(ROOT / "examples/model.toml", tmp_path)
    book = (ROOT / "examples/first_book.jsonl").read_text().replace("CLIENT", "ACME")
    book = book.replace('"desk":"fx"', '"desk":"fx","tags":{"region":"EMEA"}').splitlines(keepends=True)
    book.insert(1, json.dumps({"type": "market", "quotes": VOLATILITIES}) + "\n")
    for name, lines in {"market.jsonl": book[:3], "trades.jsonl": book[3:], "day.jsonl": book}.items():
        (tmp_path / name).write_text("".join(lines))
    (tmp_path / "token").write_text("0123456789abcdef")
    days, random = np.busday_offset("2008-08-01", np.arange(400)), np.random.default_rng(1)
    for name, headings in HISTORIES.items():
        rows = [[day, *random.uniform(2, 2.1, len(headings)).round(4)] for day in days]
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in [["Date", *headings], *rows]))
    return tmp_path


def arguments(line, folder):
    """As a shell gives them, up to a pipe or a redirection."""
    words = shlex.split(re.split(" [|>] ", line)[0])[1:]
    return [each for word in words for each in (sorted(glob(word, root_dir=folder)) if "*" in word else [word])]  # noqa: PTH207


@pytest.mark.parametrize("line", [each for each in COMMANDS if not NEEDS_MORE.search(each)])
def test_it_runs(line, folder):
    words = arguments(line, folder)
    done = in_process(*words, cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    written = [folder / words[place + 1] for place, word in enumerate(words) if word in ("--output", "--report")]
    assert done.stdout or written
    assert all(path.stat().st_size for path in written)


@pytest.mark.parametrize("line", [each for each in COMMANDS if NEEDS_MORE.search(each)])
def test_its_flags_are_accepted(line, folder):
    name, *words = arguments(line, folder)
    with chdir(folder), xvastream.commands[name].make_context(name, words) as context:
        assert context.args == []

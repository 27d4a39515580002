from types import SimpleNamespace

import pytest

from model_state.numerics.pausing import pause
from streams.engine import margins
from streams.engine.sliced import Sliced
from tests.margins import ALL_QUOTES, ES, desk_with
from tests.samples import MIXED_BOOK, cap, swap, trade


def counting(steps, done):
    try:
        for step in range(steps):
            done.append(step)
            pause()
        return 1 / steps
    finally:
        done.append("ended")


def test_sliced_work_runs_only_when_resumed_and_hands_back_its_outcome():
    done = []
    work = Sliced(lambda: counting(2, done))
    assert done == []
    assert [(work.resume(0), len(done)) for _ in range(3)] == [(None, 1), (None, 2), (0.5, 3)]
    with pytest.raises(ZeroDivisionError):
        Sliced(lambda: counting(0, done)).resume(0)


def test_abandoned_work_ends():
    done = []
    work = Sliced(lambda: counting(9, done))
    work.resume(0)
    work.abandon()
    assert done == [0, "ended"]


def test_ticks_and_bookings_are_served_in_the_middle_of_a_margin_and_do_not_disturb_it(tmp_path, monkeypatch):
    monkeypatch.setattr(margins, "SLICE_SECONDS", 0)
    monkeypatch.setattr(margins, "BUSY_SHARE", 0)
    desk, alone = (desk_with(tmp_path, [*MIXED_BOOK, cap()], initial_margin=ES) for _ in range(2))
    news, served = [], []
    rounds = margins.MarginRound([SimpleNamespace(book=desk.book)], lambda: news.append(True))
    while rounds.step() and not news:
        rate = ALL_QUOTES["SWAP/EUR-ESTR/10Y"] + 1e-5 * len(served)
        served.append({"type": "market", "quotes": {"SWAP/EUR-ESTR/10Y": rate}})
        served.append(trade(f"N{len(served)}", swap(end=f"{2028 + len(served) % 12}-03-15")))
        desk.accept(*served[-2:]).book.calculate(["SET"], allocate=False, margins=False)

    def latest():
        return desk.book.calculate(["SET"], allocate=False, margins=False)[0]

    assert len(served) > 20
    assert (latest().mva, latest().complete) == (pytest.approx(alone.xva().mva, rel=1e-9), False)
    while rounds.step():
        pass
    assert (latest().mva, latest().complete) == (pytest.approx(alone.accept(*served).xva().mva, rel=1e-6), True)

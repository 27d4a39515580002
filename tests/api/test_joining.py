"""Whole calculations, from topics that arrive in any order."""

import json
import random

import pytest

from handlers.events.outputs import encode, type_of
from tests.desk import Desk
from tests.samples import model, opening, swap, trades
from xvastream._calculation import calculation_of
from xvastream._joining import Joiner


@pytest.fixture(scope="module")
def topics():
    """Four calculations. The first and the third have an allocation, in three parts."""
    desk, found = Desk(model(64, "4Y"), *opening(), *trades(swap(), swap(), swap())), {}
    for allocate in (True, False, True, False):
        for output in desk.book.calculate(["SET"], allocate=allocate, max_bytes=1):
            found.setdefault(type_of(output), []).append(encode(output))
    return found


def joined(topics, seed):
    turns = [name for name, records in topics.items() for _ in records]
    random.Random(seed).shuffle(turns)
    joiner, readers = Joiner(), {name: iter(records) for name, records in topics.items()}
    return [calculation_of(whole.outputs) for name in turns for whole in joiner.add(next(readers[name]))]


def test_however_the_topics_interleave_each_comes_once_whole_and_in_order(topics):
    first = joined(topics, 0)
    assert [(each.seq, each.hedges is not None) for each in first] == [(1, True), (2, False), (3, True), (4, False)]
    assert [row["id"] for row in first[2].allocation["trades"]] == ["SET-0", "SET-1", "SET-2"]
    assert first[2].allocation.keys().isdisjoint({"part", "parts"})
    assert first[1].exposure == json.loads(topics["exposure"][1])
    assert all(joined(topics, seed) == first for seed in range(1, 50))


@pytest.mark.parametrize(
    ("name", "lost", "left"),
    [("xva", 0, [2, 3, 4]), ("exposure", 1, [1, 3, 4]), *(("allocation", part, [2, 3, 4]) for part in range(3))],
)
def test_one_that_lacks_a_piece_is_left_out_and_holds_up_no_other(topics, name, lost, left):
    fewer = topics | {name: topics[name][:lost] + topics[name][lost + 1 :]}
    assert all([each.seq for each in joined(fewer, seed)] == left for seed in range(20))

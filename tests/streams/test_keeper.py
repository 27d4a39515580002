"""What spans partitions, across restarts: with real handlers, lists for topics and no broker."""

import json

import pytest
from msgspec.structs import replace

from handlers.events.outputs import decode_output
from handlers.reporting.roll_up import RollUps, summarise
from handlers.settings.model_file import parse_model
from streams.engine import what_ifs
from streams.engine.market_replica import MarketReplica
from streams.engine.roll_up_keeper import RollUpKeeper, summary_records
from streams.engine.shard import Shard
from streams.engine.what_ifs import AnswerKeeper
from streams.kafka.origins import Origin
from streams.kafka.records import record_of
from streams.kafka.topics import LARGE_RECORD_BYTES, Topics
from tests.streams.events import MODEL, PARTITIONS, entry, market, name_on, netting_set, swap, what_if

TOPICS = Topics("xva")
A, B = name_on(1), name_on(2)


@pytest.fixture
def shards():
    replica = MarketReplica(parse_model(MODEL), None)
    replica.apply(entry(market(), 1))
    shards = [Shard(partition, PARTITIONS, TOPICS, replica, {}) for partition in range(PARTITIONS)]
    send(shards, netting_set(A), netting_set(B, "BANK"), swap("T1", A, desk="rates"), swap("T2", B, desk="fx"))
    return shards


def send(shards, *events, offset=None):
    """What the partitions commit in answer."""
    origin = None if offset is None else Origin("input", 0, offset, 0.0)
    for event in events:
        for shard in shards:
            shard.apply(entry(event, shard.offset + 1, origin))
    for shard in shards:
        shard.answer_questions()
    return [record for shard in shards for record in shard.take_transaction()]


def on(topic, records):
    return [record.value for record in records if record.topic == topic]


def published(kind, records):
    return [decode_output(value) for value in on(TOPICS.of_output(kind), records)]


def test_a_what_if_within_one_partition_is_answered_there_once_and_its_set_is_still_due_a_result(shards):
    records = send(shards, what_if("Q", A), what_if("Q", A), offset=0)
    assert [(each.netting_set, each.rank, each.of) for each in published("what_if_result", records)] == [(A, 1, 1)]
    assert (on(TOPICS.answers, records), shards[1].book.stale()) == ([], [A])


def test_an_answer_too_large_for_the_broker_is_rejected(shards, monkeypatch):
    monkeypatch.setattr(what_ifs, "MAX_RECORD_BYTES", 1000)
    records = send(shards, what_if("Q", A))
    assert "add fewer trades" in published("rejected", records)[0].reason
    assert published("what_if_result", records) == []


def test_a_keeper_that_takes_over_ranks_each_what_if_once(shards):
    first, second, third = (on(TOPICS.answers, send(shards, what_if("Q", A, B), offset=each)) for each in range(3))
    log = [first[0], second[0], first[1], third[0], third[1], second[1]]
    keeper = AnswerKeeper(TOPICS, None)
    for offset, answer in enumerate(log[:-1]):
        keeper.apply(answer, offset + 1)
    before = keeper.take_records()
    assert [each.rank for each in published("what_if_result", before)] == [1, 2, 1, 2]

    successor = AnswerKeeper(TOPICS, *on(TOPICS.market_state, before))
    for offset in range(successor.first_offset, len(log)):
        successor.apply(log[offset], offset + 1)
    assert published("what_if_result", successor.take_records()) == published("what_if_result", before)[:2]
    assert not successor.waiting


def test_a_keeper_that_takes_over_zeroes_a_group_that_emptied_meanwhile(shards):
    compacted = {}

    def roll_up(keeper):
        for shard in shards:
            for summary in summarise(shard.book.calculate(shard.book.stale(), allocate=True)):
                compacted.update({each.key: each.value for each in summary_records(summary, TOPICS, max_bytes=500)})
        for key in sorted(compacted, reverse=True):  # Parts left over from a longer summary come first.
            keeper.apply(compacted[key])
        return keeper.take_records()

    before = roll_up(RollUpKeeper(TOPICS, None))
    send(shards, {"type": "trade", "action": "cancel", "id": "T2", "version": 2, "netting_set": B})
    after = roll_up(RollUpKeeper(TOPICS, *on(TOPICS.market_state, before)))
    desks = [(each.key, each.seq, each.trades) for each in published("roll_up", before + after) if each.by == "desk"]
    assert desks == [("fx", 1, 1), ("rates", 1, 1), ("fx", 2, 0), ("rates", 2, 1)]
    assert json.loads(after[0].key) == ["bank", None]


def test_a_roll_up_that_no_record_can_hold_loses_its_sensitivities_and_says_so(shards):
    roll_ups = RollUps(["bank"])
    roll_ups.update(*summarise(shards[1].book.calculate([A], allocate=True)))
    (bank,) = roll_ups.take()
    large = replace(bank, first={"cva": {f"CDS/NAME-{number}/5Y": 0.123456789 for number in range(40_000)}})
    assert decode_output(record_of(large, TOPICS).value) == replace(bank, first={}, complete=False)
    (roomy := Topics("xva")).allow("roll_up", LARGE_RECORD_BYTES)
    assert decode_output(record_of(large, roomy).value) == large

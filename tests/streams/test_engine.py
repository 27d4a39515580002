"""The engine's decisions, with real handlers, a made-up clock and no broker."""

import json
from itertools import count

import msgspec
import pytest

from handlers.settings.model_file import parse_model
from streams.engine import schedule, shard
from streams.engine.market_replica import MarketReplica
from streams.engine.schedule import BACKLOG_SHARE_OF_TIME, BATCH_SETS, QUIET_SECONDS, Schedule
from streams.engine.shard import CHECKPOINT_KEY, Shard
from streams.errors import CannotRunError
from streams.kafka.origins import Origin
from streams.kafka.topics import Topics
from tests.streams.events import MODEL, entry, market, netting_set, swap, tick

TOPICS = Topics("xva")
SETTINGS = parse_model(MODEL)


def origin(offset):
    return Origin("input", 0, offset, 0.0)


class Engine:
    """One partition that owns every set, with a dict for its compacted topic."""

    def __init__(self, stored=(), allocation_interval=60.0, partitions=1, second_order=False):
        self.stored = dict(stored)
        self.market = MarketReplica(SETTINGS, None)
        self.market.apply(entry(market(), 1))
        self.shard = Shard(0, partitions, TOPICS, self.market, self.stored)
        self.schedule = Schedule([self.shard], allocation_interval, second_order=second_order)
        self._rates = (0.0226 + step * 1e-6 for step in count())

    def book(self, *events, now=0.0, origin=None):
        for event in events:
            self.shard.apply(entry(event, self.shard.offset + 1, origin))
        self.schedule.note_input(now)

    def tick(self, now):
        self.market.apply(entry(tick(next(self._rates)), self.market.offset + 1))
        self.schedule.note_input(now)

    def step(self, now=0.0, asked=False):
        """The (sets, allocated) of each batch."""
        batches = []
        for owner, names, allocate in self.schedule.next_batches(now, asked=asked):
            owner.calculate(names, allocate=allocate)
            batches.append((names, allocate))
        return batches

    def commit(self):
        records = self.shard.take_transaction()
        self.stored |= {each.key.decode(): each.value for each in records if each.topic == TOPICS.book_state}
        return [json.loads(each.value) for each in records if ".internal." not in each.topic]


def settled(names, **options):
    engine = Engine(**options)
    engine.book(*map(netting_set, names), *(swap(f"T-{name}", name) for name in names))
    while engine.step():
        pass
    return engine


def test_a_booking_goes_ahead_of_the_rest_of_a_sweep_which_then_skips_its_set():
    names = [f"S{number:02}" for number in range(2 * BATCH_SETS)]
    engine = settled(names)
    engine.tick(now=1.0)
    assert engine.step(now=1.0) == [(names[:BATCH_SETS], False)]
    assert engine.schedule.sweeping
    engine.book(swap("URGENT", names[-1]), now=1.1)
    assert engine.step(now=1.1) == [([names[-1]], False), (names[BATCH_SETS:-1], False)]
    assert not engine.schedule.sweeping


def test_bookings_that_never_stop_do_not_starve_a_sweep():
    names = [f"S{number:02}" for number in range(2 * BATCH_SETS)]
    engine = settled(names)
    engine.tick(now=1.0)
    calculated = set()
    for number in range(3):
        engine.book(swap(f"N{number}", names[0]), now=1.0)
        calculated.update(name for batch, _ in engine.step(now=1.0) for name in batch)
    assert calculated == set(names)


def test_under_steady_ticks_allocations_keep_their_interval_and_catch_up_when_it_goes_quiet():
    engine, allocated_at = settled(["A"], allocation_interval=2.0), []
    for now in (step / 2 for step in range(1, 12)):
        engine.tick(now)
        ((_, allocated),) = engine.step(now)
        allocated_at += [now] * allocated
        assert engine.step(now) == []
    assert allocated_at == [2.0, 4.0]
    assert engine.step(5.5 + QUIET_SECONDS / 4) == []
    engine = settled(["A"], allocation_interval=60.0)
    engine.tick(now=1.0)
    assert engine.step(1.0) == [(["A"], False)]
    assert engine.step(1.0 + QUIET_SECONDS) == [(["A"], True)]
    assert engine.step(100.0) == []


def test_the_calibration_keeps_the_allocations_cadence_and_is_not_repeated_on_the_same_market():
    engine, reported_at = Engine(allocation_interval=2.0), []
    for now in (step / 2 for step in range(20)):
        if now <= 4.5:
            engine.tick(now)
        reported_at += [now] * engine.schedule.take_calibration_turn(engine.market.feed.seq, now)
    assert reported_at == [0.0, 2.0, 4.0, 4.5 + QUIET_SECONDS]


def test_an_interval_of_zero_allocates_with_every_result():
    engine = settled(["A"], allocation_interval=0.0)
    engine.book(swap("T2", "A"))
    assert engine.step() == [(["A"], True)]


@pytest.mark.parametrize("second_order", [False, True])
def test_under_endless_ticks_allocations_come_in_small_batches_and_take_their_share_of_time(second_order, monkeypatch):
    monkeypatch.setattr(schedule, "BATCH_TRADES_TO_ALLOCATE", 100 if second_order else 1)
    engine, allocated = settled(["A", "B"], allocation_interval=1.0, second_order=second_order), []
    for now in range(1, 14):  # Each step takes a second.
        engine.tick(now)
        allocated += [(now, names) for names, allocate in engine.step(now) if allocate]
    assert allocated == [(1, ["A"]), (1 + 1 / BACKLOG_SHARE_OF_TIME, ["B"]), (1 + 2 / BACKLOG_SHARE_OF_TIME, ["A"])]


def test_what_ifs_that_never_stop_do_not_starve_allocations():
    engine = settled(["A"], allocation_interval=1.0)
    engine.tick(now=2.0)
    turns = [now for now in range(2, 12) if (["A"], True) in engine.step(now, asked=True)]
    assert turns == [2 + schedule.BACKLOG_PATIENCE_SECONDS]


def test_an_idle_engine_allocates_at_once_but_not_while_a_what_if_is_in_hand():
    engine = settled(["A", "B"], allocation_interval=1.0, second_order=True)
    engine.tick(now=2.0)
    assert engine.step(2.0, asked=True) == [(["A", "B"], False)]
    assert engine.step(2.1) == [(["A"], True)]
    engine.book(swap("T2", "A"), now=2.2)
    assert engine.step(2.2) == [(["A"], False)]
    assert engine.step(2.3, asked=True) == []
    assert engine.step(2.4) == [(["B"], True)]
    assert [engine.step(now) for now in (2.5, 4.0, 9.0)] == [[], [(["A"], True)], []]


def test_a_successor_resumes_offset_seq_and_trades_and_still_knows_a_repeat():
    engine = settled(["A"])
    engine.book(netting_set("A", "BANK"), origin=origin(0))
    engine.book(netting_set("A", "ACME"), origin=origin(1))
    engine.step()
    *_, before = (event for event in engine.commit() if event["type"] == "xva")

    successor = Engine(engine.stored)
    assert successor.shard.offset == engine.shard.offset == 4
    successor.book(netting_set("A", "BANK"), origin=origin(0))
    successor.step()
    after = successor.commit()[0]
    assert (after["seq"], after["counterparty"], after["bookings"]) == (before["seq"] + 1, "ACME", before["bookings"])
    assert after["cva"] == pytest.approx(before["cva"], rel=1e-9)


def test_a_repeated_market_event_counts_once_also_across_a_snapshot():
    replica = MarketReplica(SETTINGS, None)
    for offset, (event, source) in enumerate([(market(), 0), (tick(), 1), (tick(), 1)], start=1):
        replica.apply(entry(event, offset, origin(source)))
    successor = MarketReplica(SETTINGS, replica.snapshot())
    assert (successor.feed.seq, successor.offset) == (2, 3)
    successor.apply(entry(tick(), 4, origin(1)))
    assert successor.feed.seq == 2


def test_a_successor_that_replays_the_market_does_not_publish_its_rejections_again():
    engine = Engine()
    notices = engine.market.apply(entry(tick(2.5), 2))
    engine.shard.report_market(notices, 2)
    assert len(engine.commit()) == 1
    successor = Engine(engine.stored)
    successor.shard.report_market(notices, 2)
    assert successor.commit() == []
    successor.shard.report_market(notices, 3)
    assert len(successor.commit()) == 1


def test_a_set_whose_output_no_record_can_hold_is_reported_as_faulty_and_stops_no_other(monkeypatch):
    engine = settled(["A", "B"])
    engine.commit()
    monkeypatch.setattr(shard, "MAX_RECORD_BYTES", 10_000)
    engine.book(swap("WORDY", "A", tags={f"{number:0200}": "x" * 200 for number in range(30)}), swap("T2", "B"))
    engine.shard.calculate(["A", "B"], allocate=True)
    first, second = (event for event in engine.commit() if event["type"] == "xva")
    assert "a record for xva.allocations is" in first["fault"]
    assert (first["seq"], first["complete"], engine.shard.faulty) == (second["seq"], False, {"A"})
    assert (second["complete"], second["trades"]) == (True, 2)


def test_state_that_cannot_be_trusted_stops_the_engine():
    engine = settled(["A"])
    engine.commit()
    with pytest.raises(CannotRunError, match="holds 2 of the book's 3 records"):
        Engine({key: value for key, value in engine.stored.items() if "T-A" not in key})
    with pytest.raises(CannotRunError, match="stored across 1 partitions"):
        Engine(engine.stored, partitions=2)
    with pytest.raises(CannotRunError, match="has format 2"):
        Engine(engine.stored | {CHECKPOINT_KEY: msgspec.msgpack.encode({"format": 2})})

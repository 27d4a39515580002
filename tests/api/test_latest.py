"""A client that connects late still gets the whole bank, or says that it cannot."""

import os

import pytest
from msgspec.structs import replace

from examples import hedging_bot
from handlers.events.outputs import Hedges, RollUp, type_of
from streams.kafka.embedded import embedded_cluster
from streams.kafka.records import record_of
from streams.kafka.topics import Topics
from tests.dashboard.canned import MARKUP, of, outputs
from xvastream import Client, XvastreamError, _earlier

BUSY = [f"BUSY-{number}" for number in range(12)]  # Enough to bury the others on every partition.


def roll_ups():
    return [each for each in outputs() if isinstance(each, RollUp)]


def allocated(name, **changes):
    xva, *_ = found = of(name, **changes)
    shared = {field: getattr(xva, field) for field in Hedges.__struct_fields__ if field != "hedges"}
    return [*found, Hedges(hedges={}, **shared)]


def ticked(name, **changes):
    xva, *profiles = of(name, "xva", "exposure", "sensitivities", **changes)
    return [replace(xva, allocated=False), *profiles]


@pytest.fixture
def service(monkeypatch):
    """The broker's address, and a way to publish as the service does."""
    monkeypatch.setattr(_earlier, "RESULTS_STRETCH", 40)
    monkeypatch.setattr(_earlier, "STRETCH", 40)
    with embedded_cluster() as cluster:
        cluster.prepare_service(Topics("xva"))
        producer = cluster.producer()

        def publish(published):
            for record in (record_of(each, Topics("xva")) for each in published):
                producer.produce(record.topic, record.value, record.key, record.partition)
            assert producer.flush(60) == 0

        yield cluster.address, publish


def seqs(calculations):
    return {name: each.seq for name, each in calculations.items()}


def test_quiet_sets_are_found_however_far_back(service):
    address, publish = service
    publish([*(each for name in ("A", "B", MARKUP) for each in allocated(name, seq=3)), *roll_ups()])
    publish(ticked("A", seq=4))
    publish(each for seq in range(1, 41) for name in BUSY for each in ticked("B", netting_set=name, seq=seq))
    in_flight = ticked("B", seq=4)
    publish(each for each in in_flight if type_of(each) != "xva")
    with Client(address) as client:
        assert seqs(client.latest()) == {"A": 4, "B": 3, MARKUP: 3} | dict.fromkeys(BUSY, 40)
        assert seqs(client.latest(allocated=True)) == {"A": 3, "B": 3, MARKUP: 3}
        assert [row["id"] for row in client.latest(allocated=True)["A"].allocation["trades"]] == ["A1", "A2"]
        publish(in_flight[:1])
        assert client.latest()["B"].seq == 4


def test_a_set_whose_results_have_expired_is_not_left_out_silently(service):
    address, publish = service
    publish([*allocated("A"), *allocated(MARKUP), *roll_ups()])
    with Client(address) as client:
        with pytest.raises(XvastreamError, match=r"no longer holds the results of 1 netting set \(B\)"):
            client.latest()
        assert hedging_bot.step(client, hedging_bot.Hedger("A", 0)).startswith("waiting: Kafka no longer holds")
        publish(ticked("B", seq=9))
        assert client.latest().keys() == {"A", "B", MARKUP}


def test_with_no_roll_up_yet_every_result_is_read_and_the_first_roll_up_is_heeded(service):
    address, publish = service
    publish(ticked("A"))
    publish(each for seq in range(1, 41) for name in BUSY for each in ticked("B", netting_set=name, seq=seq))
    with Client(address) as client:
        assert client.latest().keys() == {"A", *BUSY}
        publish([*allocated(MARKUP), *roll_ups()])
        with pytest.raises(XvastreamError, match=r"1 netting set \(B\)"):
            client.latest()


def test_an_old_result_does_not_stand_in_for_one_that_was_deleted_unread(service):
    address, publish = service
    publish([*(each for name in ("A", "B", MARKUP) for each in allocated(name)), *roll_ups()])
    with Client(address) as client:
        before = seqs(client.latest())
        publish(replace(each, netting_sets=before | {"A": before["A"] + 1}) for each in roll_ups())
        with pytest.raises(XvastreamError, match=r"1 netting set \(A\)"):
            client.latest()
        publish(ticked("A", seq=before["A"] + 2))
        assert client.latest().keys() == before.keys()


def test_expired_roll_ups_do_not_pass_for_a_new_service(service):
    address, publish = service
    desk = next(each for each in roll_ups() if each.by == "desk")
    publish([*allocated("A"), *roll_ups()])
    for _ in range(8):  # The embedded broker keeps 5 MB of a partition, after compression.
        publish([replace(desk, key=None, netting_sets={os.urandom(425_000).hex(): 1})] * 2)
    with Client(address) as client:
        with pytest.raises(XvastreamError, match="no longer holds the bank's roll-up"):
            client.latest()
        publish([*allocated("B"), *allocated(MARKUP), *roll_ups()])
        assert client.latest().keys() == {"A", "B", MARKUP}

"""Routing, and what the gateway relies on in Faust."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from streams.gateway.faust_app import create_app
from streams.gateway.routing import route
from streams.kafka.embedded import embedded_cluster
from streams.kafka.origins import Origin, SeenOrigins
from streams.kafka.topics import MAX_RECORD_BYTES, Topics
from tests.streams.events import PARTITIONS, holiday_fixing, name_on, netting_set, raw, swap, tick

TOPICS = Topics("xva")


def routed(event, source):
    return route(raw(event), source, TOPICS, PARTITIONS)


def test_a_trade_goes_unchanged_to_every_partition_and_a_netting_set_to_its_owner():
    trade = swap("T1", "A")
    assert [(each.topic, each.partition, each.value) for each in routed(trade, "xva.trades")] == [
        (TOPICS.bookings, partition, raw(trade)) for partition in range(PARTITIONS)
    ]
    assert [each.partition for each in routed(netting_set(name_on(3)), "xva.trades")] == [3]


@pytest.mark.parametrize("event", [tick(), holiday_fixing()])
def test_the_market_goes_to_one_partition(event):
    assert [(each.topic, each.partition) for each in routed(event, "xva.market")] == [(TOPICS.market_log, 0)]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (b"", "not valid JSON"),
        (tick(), "belongs on the topic xva.market"),
        (netting_set("A" * MAX_RECORD_BYTES), "over the limit"),
        (b"[" + b"1e15," * 79_000 + b"0]", "event"),  # Nearly four times as long when it is written out again.
    ],
    ids=["empty", "wrong topic", "too large", "too large to quote"],
)
def test_bad_input_becomes_a_rejection_that_the_broker_will_take(event, reason):
    (record,) = routed(event, "xva.trades")
    assert record.topic == "xva.rejected"
    assert reason in json.loads(record.value)["reason"]
    assert len(record.value) <= MAX_RECORD_BYTES


def test_a_repeat_is_told_from_a_new_event_even_after_its_topic_is_made_again():
    seen = SeenOrigins()

    def admit(partition, offset, timestamp):
        return seen.admit(Origin("xva.market", partition, offset, timestamp))

    assert [admit(0, 7, 100.0), admit(0, 8, 99.0), admit(1, 0, 50.0)] == [True, True, True]
    assert [admit(0, 7, 100.0), admit(0, 8, 99.0), admit(1, 0, 50.0)] == [False, False, False]
    assert [admit(0, 0, 200.0), admit(0, 1, 200.0), admit(0, 1, 200.0)] == [True, True, False]


def test_the_settings_that_faust_has_no_option_for_reach_its_clients():
    async def inspect(cluster):
        app = create_app(cluster, TOPICS)
        consumer = app.consumer._thread._create_worker_consumer(app.transport)
        producer = app.producer._new_producer()
        await consumer.start()
        try:
            assert consumer._fetcher._fetch_max_wait_ms == cluster.fetch_wait_ms
            assert consumer._fetcher._isolation_level == 1  # Kafka's code for read_committed.
            assert producer._txn_manager is not None  # aiokafka has one only when it is idempotent.
            skipped = SimpleNamespace(tracked=False, acked=False)
            assert (app.consumer.ack(skipped), skipped.acked) == (False, False)
        finally:
            await consumer.stop()
            await producer.stop()

    with embedded_cluster() as cluster:
        asyncio.run(inspect(cluster))

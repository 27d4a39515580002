"""Routing, and what the gateway relies on in Faust."""

import asyncio
import json
from base64 import b64decode
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition

from streams.gateway.faust_app import create_app
from streams.gateway.routing import route
from streams.kafka.embedded import embedded_cluster
from streams.kafka.origins import Origin, SeenOrigins
from streams.kafka.sending import EventSender
from streams.kafka.topics import LARGE_RECORD_BYTES, MAX_RECORD_BYTES, Topics
from tests.streams.events import holiday_fixing, netting_set, raw, swap, tick, what_if

TOPICS = Topics("xva")


def routed(event, source, topics=TOPICS):
    return route(raw(event), Origin(source, 2, 77, 0.0), topics)


@pytest.mark.parametrize(
    ("event", "source", "log"),
    [
        (swap("T1", "A"), "xva.trades", TOPICS.bookings),
        (netting_set("A"), "xva.trades", TOPICS.bookings),
        (what_if("Q", "A", "B"), "xva.what-if", TOPICS.bookings),
        (tick(), "xva.market", TOPICS.market_log),
        (holiday_fixing(), "xva.market", TOPICS.market_log),
        (b"\0\0\0\0\7" + raw(tick()), "xva.market", TOPICS.market_log),
    ],
)
def test_a_valid_event_goes_unchanged_to_one_partition_of_its_log(event, source, log):
    assert routed(event, source) == (log, raw(event), None, 0)


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (b"", "not valid JSON"),
        (b"\xff\xfe\0{", "event"),
        (tick(), "belongs on the topic xva.market"),
        (netting_set("A" * MAX_RECORD_BYTES), "over the limit"),
        (b"[" + b"1e15," * 79_000 + b"0]", "event"),  # Nearly four times as long when it is written out again.
    ],
    ids=["empty", "binary", "wrong topic", "too large", "too large to quote"],
)
def test_bad_input_becomes_a_rejection_with_its_bytes_and_place_that_the_broker_will_take(event, reason):
    roomy = Topics("xva")
    roomy.allow("rejected", LARGE_RECORD_BYTES)
    record = routed(event, "xva.trades", roomy)
    rejection = json.loads(record.value)
    assert (record.topic, b64decode(rejection["raw"])) == ("xva.rejected", raw(event))
    assert rejection["source"] == {"topic": "xva.trades", "partition": 2, "offset": 77}
    assert reason in rejection["reason"]

    cramped = routed(event, "xva.trades").value  # On a topic that somebody created with Kafka's default limit.
    assert len(cramped) <= MAX_RECORD_BYTES
    assert json.loads(cramped)["source"] == rejection["source"]
    assert ("raw" in json.loads(cramped)) == (len(raw(event)) < MAX_RECORD_BYTES / 2)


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
            app.consumer._acked["place"] += [0, 5, 6, 9]  # As a producer's transactions leave them.
            assert [app.consumer._new_offset("place") for _ in range(2)] == [10, None]
            skipped = SimpleNamespace(tracked=False, acked=False)
            assert (app.consumer.ack(skipped), skipped.acked) == (False, False)
        finally:
            await consumer.stop()
            await producer.stop()

    with embedded_cluster() as cluster:
        asyncio.run(inspect(cluster))


def test_what_faust_drops_in_a_rebalance_is_read_again_even_before_the_first_commit():
    async def directly(call, *arguments):
        return await call(*arguments)

    async def offsets_around_a_rebalance(cluster):
        app = create_app(cluster, TOPICS)
        thread = app.consumer._thread
        thread._consumer = consumer = thread._create_worker_consumer(app.transport)
        thread.call_thread = directly
        await consumer.start()
        try:
            consumer.assign([TopicPartition(TOPICS.trades, 0)])
            dropped = await consumer.getone()
            await app.consumer.perform_seek()  # As Faust does before it resumes.
            return dropped.offset, (await consumer.getone()).offset
        finally:
            await consumer.stop()

    with embedded_cluster() as cluster:
        sender = EventSender(cluster, TOPICS)
        for name in "AB":
            sender.send(raw(netting_set(name)))
        sender.flush()
        assert asyncio.run(offsets_around_a_rebalance(cluster)) == (0, 0)

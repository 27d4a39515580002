"""What is seen of the gateway from outside, on Apache Kafka. The test commits in the gateway's place."""

from contextlib import closing, suppress

import pytest
from confluent_kafka import KafkaException, TopicPartition

from streams.kafka.backlog import GatewayBacklog
from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics
from tests.streams.harness import wait_for


class Inputs:
    def __init__(self, cluster, prefix):
        self.cluster, self.topics, self.admin = cluster, Topics(prefix), cluster.admin()
        self.place = self.topics.trades, 0

    def send(self, count):
        self.cluster.create_missing(self.topics.input_shapes())
        producer = self.cluster.producer({"enable.idempotence": False})
        for _ in range(count):
            producer.produce(self.topics.trades, b"event")
        producer.flush()

    def commit(self, offset):
        with closing(self.cluster.consumer({"group.id": self.topics.gateway_group})) as consumer:
            wait_for(lambda: answer(consumer.committed, [TopicPartition(*self.place)]), "the coordinator")
            consumer.commit(offsets=[TopicPartition(*self.place, offset)], asynchronous=False)

    def expire(self, before):
        for deletion in self.admin.delete_records([TopicPartition(*self.place, before)]).values():
            deletion.result()


def answer(call, *arguments):
    with suppress(KafkaException):
        return call(*arguments)


@pytest.fixture
def inputs(kafka, request):
    inputs = Inputs(Cluster.connect(kafka.address), request.node.name[:60])
    inputs.send(10)
    inputs.commit(2)
    return inputs


def test_inputs_that_expire_unread_are_noticed_even_if_the_gateway_commits_past_them_between_two_looks(inputs):
    with closing(GatewayBacklog(inputs.cluster, inputs.topics)) as backlog:
        assert wait_for(lambda: answer(backlog.measure), "a look").missed == {}
        inputs.commit(4)  # And only what it has read goes.
        inputs.expire(before=4)
        assert backlog.measure().missed == {}
        inputs.expire(before=7)
        inputs.commit(10)
        assert [backlog.measure().missed for _ in range(2)] == [{inputs.place: range(4, 7)}, {}]


def test_a_topic_that_is_made_again_is_noticed_even_if_it_was_looked_for_in_between(inputs):
    with closing(GatewayBacklog(inputs.cluster, inputs.topics)) as backlog:
        before = wait_for(lambda: answer(backlog.measure), "a look")
        inputs.admin.delete_topics([inputs.topics.trades])[inputs.topics.trades].result()
        wait_for(lambda: inputs.topics.trades not in inputs.cluster.partition_counts(), "the topic to go")
        meanwhile = answer(backlog.measure)
        assert not (meanwhile and meanwhile.has_passed(before))  # Or the results would be called current.
        inputs.send(1)
        assert wait_for(lambda: answer(backlog.measure), "a look").shortened == [inputs.place]

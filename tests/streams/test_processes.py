"""How the service's processes start and end, on the embedded broker. Each test has a service of its own."""

import os
import signal
import subprocess

import pytest

from streams.engine.checkpoints import BookCheckpoint, dump
from streams.kafka.topics import Topics
from streams.shocks.generated import generated_shocks
from tests.streams.events import (
    PARTITIONS,
    lines,
    market,
    netting_set,
    swap,
    tick,
)
from tests.streams.harness import (
    PATIENCE,
    Deployment,
    children_of,
    events_in,
    in_process,
    is_running,
    started,
    wait_for,
    xvastream,
)


def test_send_names_the_line_that_is_too_large_after_delivering_those_before_it(cluster):
    events = lines(netting_set("A"), netting_set("B" * 2_000_000), netting_set("C"))
    done = in_process("send", "-", "--broker", cluster.address, "--prefix", "unserved", stdin=events)
    assert done.returncode == 2
    assert b"cannot send <stdin>:2" in done.stderr
    assert b"delivered so far: 1\n" in done.stderr


@pytest.mark.parametrize(
    ("prefix", "key", "value", "message"),
    [
        ("future", "book/trade/T1", b'{"format":99}', b"format 99"),
        ("expired", "checkpoint", dump(BookCheckpoint(partitions=PARTITIONS, offset=7)), b"no longer holds records"),
    ],
    ids=["unknown format", "bookings gone"],
)
def test_an_engine_that_cannot_resume_says_why_and_exits_2(cluster, prefix, key, value, message):
    producer = cluster.producer()
    producer.produce(Topics(prefix).book_state, value, key, partition=0)
    producer.flush()
    done = xvastream("serve", "--role", "engine", "--broker", cluster.address, "--prefix", prefix)
    assert done.returncode == 2
    assert message in done.stderr
    assert b"Traceback" not in done.stderr


def both_children(process):
    return wait_for(lambda: (children := children_of(process)).keys() == {"gateway", "engine"} and children, "children")


def test_children_do_not_outlive_a_parent_that_is_killed(cluster):
    with started("serve", "--broker", cluster.address, "--prefix", "orphans", stderr=subprocess.PIPE) as parent:
        children = both_children(parent)
        assert any(b"event=ready" in line for line in parent.stderr)
        parent.kill()
        wait_for(lambda: not any(map(is_running, children.values())), "the children to stop")


def test_the_service_stops_and_says_so_when_half_of_it_dies(cluster):
    with started("serve", "--broker", cluster.address, "--prefix", "halved", stderr=subprocess.PIPE) as parent:
        children = both_children(parent)
        os.kill(children["engine"], signal.SIGKILL)
        assert parent.wait(PATIENCE) == 2
        assert b"xvastream: the engine was killed by signal 9" in parent.stderr.read()
        assert not is_running(children["gateway"])


def test_the_service_catches_up_with_the_mva_that_run_gives(cluster, model, tmp_path):
    (tmp_path / "shocks.csv").write_text(generated_shocks(["EUR"], [], [], count=400))
    (cleared := tmp_path / "model.toml").write_text(f'shocks = "shocks.csv"\n{model.read_text()}')
    terms = {"csa": {"threshold_receive": 1e5}, "initial_margin": {}}
    events = [market(), netting_set("CCP") | terms, swap("M1", "CCP"), tick(), swap("M2", "CCP", notional=3e7)]
    replayed = events_in(in_process("run", "-", "--model", cleared, "--only", "xva", stdin=lines(*events)).stdout)[-1]
    assert replayed["mva"] < 0
    with Deployment(cluster, cleared, prefix="cleared") as deployment, deployment.serving():
        deployment.send(*events)

        def caught_up():
            found = deployment.events("xva", "CCP")[-1:]
            return [each for each in found if each["margin"] == pytest.approx(replayed["margin"], rel=1e-5)]

        (served,) = wait_for(caught_up, "the MVA")
    assert served["complete"]
    assert [served[each] for each in ("mva", "cva")] == pytest.approx([replayed["mva"], replayed["cva"]], rel=1e-4)

"""The client, the hedging bot and the first book, against one running service."""

import os
import sys
import time
from unittest.mock import patch

import pytest

from examples import hedging_bot
from streams.kafka.embedded import embedded_cluster
from streams.kafka.topics import Topics
from tests.api.examples import EXAMPLES, FIRST_BOOK, SWAP, documented, small_model
from tests.streams.harness import PATIENCE, in_process, started, wait_for
from xvastream import Client, RejectedError, Replay, XvastreamError
from xvastream._settings import resolve

SET = "CLIENT-ISDA"
CSV_FILES = sorted((EXAMPLES / "first-book").glob("*.csv"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return small_model(tmp_path_factory.mktemp("model"))


@pytest.fixture(scope="module")
def cluster():
    with embedded_cluster() as running:
        running.prepare_service(Topics("xva"))
        yield running


@pytest.fixture(scope="module")
def first_results(cluster, model):
    """Starts the service, and gives its results for the first book before any test changes that."""
    with (
        started("serve", "--broker", cluster.address, "--model", model, "--threads", 1),
        Client(cluster.address) as own,
    ):
        done = in_process("send", *CSV_FILES, "--broker", cluster.address)
        assert done.returncode == 0, done.stderr
        replay = Replay(model)
        replay.send(CSV_FILES)
        expected = replay.latest()

        def inputs(results):
            return {name: (each.xva["bookings"], each.xva["market_seq"]) for name, each in results.items()}

        wait_for(lambda: inputs(own.latest(allocated=True)) == inputs(expected), "the first book")
        yield own.latest(allocated=True), expected, own.notices()


@pytest.fixture
def client(cluster, first_results):
    with Client(cluster.address) as connected:
        yield connected


def first(calculations, condition):
    return next(each for each in calculations if condition(each))


def test_the_first_book_as_csv_files(first_results):
    found, expected, notices = first_results
    assert (notices, bool(found)) == ([], True)
    for name, each in expected.items():
        assert found[name].xva["complete"]
        assert found[name].xva["cva"] == pytest.approx(each.xva["cva"], rel=1e-5)
        shares = [{row["id"]: row["cva"] for row in one.allocation["trades"]} for one in (found[name], each)]
        assert shares[0] == pytest.approx(shares[1], rel=1e-4)


def test_a_new_client_finds_earlier_results_but_yields_only_later_ones(client, cluster):
    earlier = client.latest()[SET].seq
    client.tick({"SWAP/EUR-ESTR/10Y": 0.0271}, id="moved")
    seen = []
    for each in client.calculations(timeout=PATIENCE):
        seen += [each] if each.netting_set == SET else []
        if seen and seen[-1].allocation and seen[-1].xva["market_id"] == "moved":
            break
    assert seen[0].seq >= earlier > 0
    assert [each.seq for each in seen] == list(range(seen[0].seq, seen[-1].seq + 1))
    assert sum(row["cva"] for row in seen[-1].allocation["trades"]) == pytest.approx(seen[-1].xva["cva"])
    assert client.latest()[SET] == seen[-1]
    with Client(cluster.address) as later:
        assert SET not in [each.netting_set for each in later.calculations(timeout=0)]


def test_a_what_if_gets_its_own_answer_or_rejection(client):
    client.send({"type": "what_if", "id": "SENT", "netting_set": SET})
    client.book("BAD", SET, SWAP | {"fixed_rate": 2.7})
    answer = client.what_if(SET, add=[{"id": "N", "product": SWAP}], timeout=PATIENCE)
    assert [each["id"] for each in answer["trades"]] == ["N"]
    with pytest.raises(RejectedError, match="NOWHERE is not a known netting set"):
        client.what_if("NOWHERE", timeout=PATIENCE)
    with pytest.raises(RejectedError, match="nobody") as raised:  # By the gateway, which quotes only the start.
        client.what_if(SET, remove=["x" * 200] * 2_500, nobody=1, timeout=PATIENCE)
    assert isinstance(raised.value.rejections[0]["event"], str)
    notices = []
    wait_for(lambda: notices.extend(client.notices()) or len(notices) > 1, "the notices")
    assert sorted(each.get("id") or each["event"]["id"] for each in notices) == ["BAD", "SENT"]


def test_the_pages_examples_and_the_bot(client, cluster, capsys):
    names = {}
    for example in documented("Client("):
        assert example.count("Client(") == example.count('Client("localhost:9092")')
        exec(example.replace("localhost:9092", cluster.address), names)
    assert names["calculation"].xva["cva"] == pytest.approx(names["price"]["after"]["cva"], rel=1e-4)

    def open_risk():
        risk = hedging_bot.Hedger("HEDGES", 0).open_risk(client.latest())
        return max(abs(delta) * 1e-4 for quote, delta in risk.items() if quote.startswith("SWAP/"))

    def run_bot():
        """Its own `main`, until it has nothing to do."""
        said = []

        def pause(_):
            said.extend(capsys.readouterr().out.splitlines())
            wait_for(lambda: client.staleness() is None, "the service")
            if said[-1] == "nothing to trade":
                raise KeyboardInterrupt
            assert next(turns, None), said

        turns, arguments = iter(range(1, 5_000)), ["hedging_bot.py", cluster.address, "HEDGES", "--limit", "1"]
        with patch.object(sys, "argv", arguments), patch.object(hedging_bot, "time") as clock:
            clock.sleep = lambda seconds: pause(time.sleep(seconds / 4))
            with pytest.raises(KeyboardInterrupt):
                hedging_bot.main()
        return [line for line in said if "_fixed" in line]

    unhedged = open_risk()
    orders = run_bot()
    assert open_risk() <= 1 < unhedged / 20
    assert client.latest()["HEDGES"].xva["trades"] == len(orders)
    assert run_bot() == []  # Started again, it finds its hedges.


def test_with_no_service_it_says_so(cluster):
    with pytest.raises(XvastreamError, match=r"has no topic absent\.results"):
        Client(cluster.address, prefix="absent")
    cluster.prepare_service(Topics("idle"))
    with Client(cluster.address, prefix="idle") as idle:
        assert idle.staleness() == "no engine has been heard from"
        assert (idle.latest(), list(idle.calculations(timeout=0.01))) == ({}, [])
        with pytest.raises(TimeoutError, match="did not answer"):
            idle.what_if(SET, timeout=0.01)
        assert [name for name in vars(idle) if not name.startswith("_")] == []
    with pytest.raises(XvastreamError, match="closed"):
        idle.send(FIRST_BOOK)


def test_settings_are_the_services_with_arguments_first(tmp_path):
    text = (
        'broker = "localhost:1"\nprefix = "file"\nmodel = "unused"\nsasl_username = "file"\n[kafka_property]\na.b = 1'
    )
    (config := tmp_path / "settings.toml").write_text(text)
    login = {"security_protocol": "sasl_plaintext", "sasl_mechanism": "PLAIN", "sasl_password": "argument"}
    with patch.dict(os.environ, XVASTREAM_PREFIX="variable", XVASTREAM_SASL_PASSWORD="variable"):
        broker, prefix, kafka = resolve({"config": config, "kafka_property": {"ssl.keystore.password": "x"}, **login})
    assert (broker, prefix, kafka.sasl_username) == ("localhost:1", "variable", "file")
    assert kafka.sasl_password.value == "argument"
    assert {key: each.value for key, each in kafka.kafka_properties.items()} == {
        "a.b": "1",
        "ssl.keystore.password": "x",
    }


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"sasl_password": "hunter2"}, XvastreamError, "sasl_password is set, but the security protocol is plaintext"),
        ({"kafka_property": {"isolation.level": "hunter2"}}, XvastreamError, "isolation.level cannot be set"),
        ({"prefix": "a b"}, XvastreamError, "for prefix: 'a b' cannot start a topic's name"),
        ({"sasl_pasword": "hunter2"}, TypeError, "did you mean sasl_password"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_shown(cluster, settings, error, message):
    with pytest.raises(error, match=message) as raised:
        Client(cluster.address, **settings)
    assert "hunter2" not in str(raised.value)

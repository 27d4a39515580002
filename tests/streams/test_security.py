"""TLS and SASL, against one Apache Kafka broker with a listener of each kind."""

import asyncio
import json
import os
import subprocess
from contextlib import closing

import pytest
from aiokafka.errors import KafkaConnectionError
from confluent_kafka.admin import AclBinding, AclOperation, AclPermissionType, ResourcePatternType, ResourceType
from structlog.testing import capture_logs

from streams.errors import CannotRunError
from streams.gateway.faust_app import create_app
from streams.kafka import connection
from streams.kafka.cluster import Cluster
from streams.kafka.settings import KafkaSettings, Secret
from streams.kafka.topics import Topics, TopicShape
from testbed.kafka import LocalKafka
from tests.streams.certificates import KEY_PASSWORD, write_certificates
from tests.streams.events import lines, market, netting_set, swap
from tests.streams.harness import events_in, in_process, started, wait_for, xvastream
from xvastream import Client

PASSWORD = "sasl-Qw47-secret"
WRONG_PASSWORD = "wrong-Lm02-secret"
PASSED_SECRET = "passed-Tr55-secret"

LISTENERS = {"LOGIN": "SASL_SSL", "CLEAR": "SASL_PLAINTEXT", "MUTUAL": "SSL", "MISNAMED": "SSL"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def broker(java, files, tmp_path_factory):
    modules = "org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_xva="{PASSWORD}";'
    scram = f"{modules}.scram.ScramLoginModule required;"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": files / "broker.store",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": files / "ca.pem",
        "listener.name.misnamed.ssl.keystore.location": files / "misnamed.store",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.login.plain.sasl.jaas.config": plain,
        "listener.name.login.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.login.scram-sha-512.sasl.jaas.config": scram,
        "listener.name.clear.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.clear.plain.sasl.jaas.config": plain,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
    }
    users = [f"--add-scram=SCRAM-SHA-{bits}=[name=xva,password={PASSWORD}]" for bits in (256, 512)]
    with LocalKafka(tmp_path_factory.mktemp("secure"), LISTENERS, properties, users) as running:
        Cluster.connect(running.address)
        yield running


def login(mechanism, protocol="sasl_ssl", ca=None):
    return KafkaSettings(
        security_protocol=protocol,
        tls_ca=ca and str(ca),
        sasl_mechanism=mechanism,
        sasl_username="xva",
        sasl_password=Secret(PASSWORD),
    )


def through_faust(cluster, topic):
    """A record that Faust's producer has written, as its consumer reads it."""

    async def round_trip():
        app = create_app(cluster, Topics(topic))
        consumer = app.consumer._thread._create_worker_consumer(app.transport)
        producer = app.producer._new_producer()
        try:
            await producer.start()
            await producer.send_and_wait(topic, b"through faust")
            consumer.subscribe([topic])
            await consumer.start()
            return (await asyncio.wait_for(consumer.getone(), 120)).value
        finally:
            await producer.stop()
            await consumer.stop()

    return asyncio.run(round_trip())


def test_the_service_runs_on_tls_and_scram_and_shows_no_secret_even_when_debugging(broker, files, model, tmp_path):
    (tmp_path / "password").write_text(PASSWORD + "\n")
    (tmp_path / "xvastream.toml").write_text(f"""
        broker = "{broker.addresses["LOGIN"]}"
        model = "{model}"
        partitions = 1
        log_level = "debug"
        log_format = "json"
        security_protocol = "sasl_ssl"
        tls_ca = "{files}/ca.pem"
        tls_cert = "{files}/client.pem"
        tls_key = "{files}/client.key"
        tls_key_password = "{KEY_PASSWORD}"
        sasl_mechanism = "SCRAM-SHA-512"
        sasl_username = "xva"
        sasl_password_file = "password"
        [kafka_property]
        debug = "security,conf"
        sasl.oauthbearer.client.secret = "{PASSED_SECRET}"
    """)
    environment = os.environ | {"XVASTREAM_CONFIG": str(tmp_path / "xvastream.toml")}
    sent = xvastream("send", "-", stdin=lines(market(), netting_set("SET"), swap("T1", "SET")), env=environment)
    assert sent.returncode == 0, sent.stderr
    log, results = tmp_path / "log", tmp_path / "results"
    with (
        log.open("ab") as errors,
        results.open("wb") as out,
        started("serve", env=environment, stderr=errors) as service,
        started("watch", env=environment, stdout=out, stderr=subprocess.DEVNULL),
    ):

        def valued():
            assert service.poll() is None, log.read_text()[-3000:]
            whole_lines = results.read_bytes().rpartition(b"\n")[0]
            return [event for event in events_in(whole_lines) if event["type"] == "xva" and event["cva"] < 0]

        wait_for(valued, "the trade to be valued")
        with Client(config=tmp_path / "xvastream.toml") as client:
            assert client.what_if("SET", remove=["T1"])["change"]["cva"] == pytest.approx(-valued()[-1]["cva"])
        listing = ["ps", "-A", "-ww", "-o", "ppid=,args="]
        processes = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.splitlines()
        children = [line for line in processes if int(line.split()[0]) == service.pid]
    assert (service.returncode, len(children)) == (0, 2)

    entries = [json.loads(line) for line in log.read_text().splitlines()]
    debugged = {(each["role"], each.get("logger", "").split(".")[0]) for each in entries if each["level"] == "debug"}
    assert debugged >= {("gateway", "aiokafka"), ("engine", "librdkafka")}
    shown = "\n".join([log.read_text(), sent.stderr.decode(), *children])
    # The last is SCRAM's proof, against which passwords could be guessed.
    assert [each for each in (PASSWORD, KEY_PASSWORD, PASSED_SECRET, "c=biws") if each in shown] == []


@pytest.mark.parametrize("way", ["mutual", "PLAIN", "SCRAM-SHA-256", "clear", "unchecked-name"])
def test_both_client_libraries_connect(way, broker, files):
    ca = str(files / "ca.pem")
    identity = {"tls_cert": str(files / "client.pem"), "tls_key": str(files / "client.key")}
    unchecked = {"ssl.endpoint.identification.algorithm": Secret("none")}
    listener, settings = {
        "mutual": (
            "MUTUAL",
            KafkaSettings(security_protocol="ssl", tls_ca=ca, tls_key_password=Secret(KEY_PASSWORD), **identity),
        ),
        "PLAIN": ("LOGIN", login("PLAIN", ca=ca)),
        "SCRAM-SHA-256": ("LOGIN", login("SCRAM-SHA-256", ca=ca)),
        "clear": ("CLEAR", login("PLAIN", "sasl_plaintext")),
        "unchecked-name": ("MISNAMED", KafkaSettings(security_protocol="ssl", tls_ca=ca, kafka_properties=unchecked)),
    }[way]
    cluster = Cluster.connect(broker.addresses[listener], settings)
    cluster.create_missing([TopicShape(way, 1)])
    assert through_faust(cluster, way) == b"through faust"
    with closing(cluster.consumer({"group.id": way, "auto.offset.reset": "earliest"})) as consumer:
        consumer.subscribe([way])
        assert consumer.poll(120).value() == b"through faust"


@pytest.mark.parametrize(("listener", "ca"), [("MISNAMED", "ca.pem"), ("LOGIN", "stranger-ca.pem")])
def test_faust_too_verifies_the_broker(listener, ca, broker, files, caplog):
    settings = KafkaSettings(security_protocol="ssl", tls_ca=str(files / ca))
    with caplog.at_level("ERROR", "aiokafka"), pytest.raises(KafkaConnectionError):
        through_faust(Cluster(broker.addresses[listener], False, settings), "unreached")
    assert "certificate verify failed" in caplog.text


TLS = "--security-protocol ssl --tls-ca ca.pem"
SASL = "--sasl-username xva --sasl-mechanism"


@pytest.mark.parametrize(
    ("listener", "flags", "message"),
    [
        ("LOGIN", f"--security-protocol sasl_ssl --tls-ca ca.pem {SASL} SCRAM-SHA-512", "refused the login"),
        ("CLEAR", f"--security-protocol sasl_plaintext {SASL} PLAIN --log-level debug", "refused the login"),
        ("CLEAR", f"--security-protocol sasl_plaintext {SASL} SCRAM-SHA-256", "does not offer this SASL mechanism"),
        ("PLAINTEXT", f"--security-protocol sasl_plaintext {SASL} PLAIN", "does not use SASL"),
        ("MUTUAL", "--security-protocol ssl --tls-ca stranger-ca.pem", "has a certificate that is not trusted"),
        ("MISNAMED", TLS, "must name the broker's host"),
        ("MUTUAL", TLS, "wants a client certificate"),
        ("MUTUAL", f"{TLS} --tls-cert stranger.pem --tls-key stranger.key", "wants a client certificate"),
        ("MUTUAL", "", "probably expects TLS"),
        ("CLEAR", "", "probably expects SASL"),
        ("PLAINTEXT", TLS, "probably expects no TLS"),
    ],
)
def test_a_refused_connection_is_explained_and_exits_2(listener, flags, message, broker, files, monkeypatch):
    monkeypatch.setattr(connection, "HANG_UP_SECONDS", 1.0)
    if "sasl" in flags:
        monkeypatch.setenv("XVASTREAM_SASL_PASSWORD", WRONG_PASSWORD)
    done = in_process("serve", "--broker", broker.addresses[listener], *flags.split(), cwd=files)
    said = done.stderr.decode()
    assert (done.returncode, message in said) == (2, True), said
    assert WRONG_PASSWORD not in said
    assert "Traceback" not in said


def test_a_user_with_few_rights_is_warned_or_told_which_are_missing(broker):
    owner, topics = Cluster.connect(broker.address), Topics("guarded")
    owner.prepare_service(topics, 1)
    admin = owner.admin()
    # Where there is a rule, all that it does not allow is denied.
    for *resource, operation in [
        (ResourceType.BROKER, "kafka-cluster", ResourcePatternType.LITERAL, AclOperation.IDEMPOTENT_WRITE),
        (ResourceType.TOPIC, "guarded", ResourcePatternType.PREFIXED, AclOperation.READ),
    ]:
        rule = AclBinding(*resource, "User:*", "*", operation, AclPermissionType.ALLOW)
        admin.create_acls([rule])[rule].result()
    cluster = Cluster.connect(broker.addresses["CLEAR"], login("PLAIN", "sasl_plaintext"))
    wait_for(lambda: cluster.record_limit(topics.market_state) == 1_000_000, "the right to take effect")
    with capture_logs() as logs:
        assert cluster.prepare_service(topics) == 1
    assert ["DescribeConfigs" in entry["detail"] for entry in logs] == [True]
    with pytest.raises(CannotRunError, match=r"cannot create the topic guarded-too.*let this user create"):
        cluster.prepare_service(Topics("guarded-too"))

"""Settings from flags, variables and the file, and the log that they set up. No broker is contacted."""

import asyncio
import json
import logging
import shlex
from unittest.mock import patch

import msgspec
import pytest
import structlog

from streams.cli.settings import VARIABLES
from streams.gateway.faust_app import create_app
from streams.kafka.cluster import Cluster
from streams.kafka.connection import client_properties
from streams.kafka.properties import AIOKAFKA_PROPERTIES, FAUST_PROPERTIES
from streams.kafka.settings import KafkaSettings, Secret
from streams.kafka.topics import Topics
from streams.service.logs import configure_logs
from streams.service.settings import LogSettings, ServiceSettings
from tests.streams.certificates import KEY_PASSWORD, write_certificates
from tests.streams.harness import REPOSITORY, in_process, logs_restored

BROKER = "--broker 127.0.0.1:1"
SECRET = "hush-Pk39"
LOGIN = "--security-protocol sasl_plaintext --sasl-mechanism PLAIN --sasl-username xva"
TLS = "--security-protocol ssl --tls-cert client.pem"


@pytest.fixture(autouse=True)
def _logs_as_they_were():
    with logs_restored():
        yield


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("settings"))


def serve(flags, folder, **variables):
    """How the command ended, and what it would have run the service with."""
    environment = {f"XVASTREAM_{name.upper()}": value for name, value in variables.items()}
    with patch.dict("os.environ", environment), patch("streams.service.serve.serve_both_roles", return_value=0) as run:
        done = in_process("serve", *shlex.split(flags), cwd=folder)
    return done.returncode, done.stderr.decode(), run.call_args and run.call_args.args[0]


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    (tmp_path / "all.toml").write_text("""
        broker = "127.0.0.1:1"
        prefix = "file"
        partitions = 2
        http_port = 3
        kafka_property = { linger.ms = 1, "client.id" = "file", client.rack = "file", socket.nagle.disable = true }
    """)
    properties = "client.id=variable\nclient.rack = a b,c=d\n"
    flags = "--prefix flag --kafka-property client.id=flag"
    _, said, got = serve(flags, tmp_path, config="all.toml", prefix="no", partitions="5", kafka_property=properties)
    assert (said, got.prefix, got.partitions, got.http_port, got.http_host) == ("", "flag", 5, 3, "127.0.0.1")
    assert {key: each.value for key, each in got.kafka.kafka_properties.items()} == {
        "linger.ms": "1",
        "client.id": "flag",
        "client.rack": "a b,c=d",
        "socket.nagle.disable": "true",
    }


def test_paths_in_the_file_are_relative_to_it_and_secrets_reach_a_child_but_no_repr(files, tmp_path):
    (files / "model.toml").write_text("paths = 512")
    (files / "password").write_bytes(f" {SECRET} \r\n".encode())
    (files / "paths.toml").write_text(f"""
        model = "model.toml"
        security_protocol = "SASL_SSL"
        tls_cert = "client.pem"
        tls_key = "client.key"
        tls_key_password_file = "absent"
        sasl_mechanism = "scram-sha-256"
        sasl_username = "xva"
        sasl_password_file = "password"
        kafka_property."ssl.keystore.password" = "{SECRET}"
    """)
    _, said, got = serve(f"{BROKER} --config {files}/paths.toml", tmp_path, tls_key_password=KEY_PASSWORD)
    assert (said, got.model_text, got.kafka.tls_key) == ("", "paths = 512", str(files / "client.key"))
    assert (got.kafka.sasl_mechanism, got.kafka.sasl_password.value) == ("SCRAM-SHA-256", f" {SECRET} ")
    assert msgspec.json.decode(msgspec.json.encode(got), type=ServiceSettings) == got
    shown = f"{got} {Cluster(got.broker, False, got.kafka)!r}"
    assert [secret for secret in (SECRET, KEY_PASSWORD) if secret in shown] == []


@pytest.mark.parametrize(
    ("flags", "variables", "file", "message"),
    [
        ("--partitions 0", {}, "", "for --partitions: 0 is not"),
        ("", {"http_port": "tcp://x"}, "", "for XVASTREAM_HTTP_PORT: 'tcp://x' is not"),
        ("", {}, "partitions = 2.5", "for partitions in bad.toml: '2.5' is not"),
        ("", {}, "prefix = true", "for prefix in bad.toml: it must be one string"),
        ("", {}, "prefix = 'a b'", "for prefix in bad.toml: 'a b' cannot"),
        ("", {}, f"sasl-password = '{SECRET}'", "sasl-password is not a setting; did you mean sasl_password?"),
        ("", {}, f"sasl_password = {SECRET}", "bad.toml is not TOML"),
        ("", {}, "kafka_property = ['a=b']", "kafka_property in bad.toml: it must be a table"),
        ("--http-host http://x", {}, "", "is not a host's name"),
        ("--sasl-username xva", {}, "", "--sasl-username is set, but the security protocol is plaintext"),
        ("", {"sasl_password": SECRET}, "", "XVASTREAM_SASL_PASSWORD is set, but"),
        (LOGIN, {}, "tls_ca = 'ca.pem'", "tls_ca in bad.toml is set, but the security protocol is sasl_plaintext"),
        (LOGIN, {}, "", "needs --sasl-password-file or XVASTREAM_SASL_PASSWORD"),
        (LOGIN, {}, "sasl_password = 1234", "must be a string"),
        (LOGIN, {}, "sasl_password = ''", "the password is empty"),
        (LOGIN, {"sasl_password": SECRET, "sasl_password_file": "key-password"}, "", "are both set"),
        (f"{LOGIN} --sasl-password-file client.key", {}, "", "has a line break"),
        (f"{LOGIN} --sasl-password-file {SECRET}", {}, "", "cannot read the file"),
        (f"{LOGIN} --sasl-password={SECRET}", {}, "", "No such option"),
        (TLS, {}, "", "--tls-cert needs --tls-key"),
        (f"{TLS} --tls-key client.key", {}, "", "client.key is encrypted"),
        (f"{TLS} --tls-key client.key", {"tls_key_password": SECRET}, "", "does not open the key"),
        (f"{TLS} --tls-key stranger.key", {}, "", "is not the key of the certificate"),
        (f"{TLS} --tls-key ca.pem", {}, "", "are not a certificate and its key"),
        ("--security-protocol ssl --tls-ca client.key", {}, "", "holds no certificate"),
        ("--kafka-property isolation.level=read_uncommitted", {}, "", "isolation.level cannot be set"),
        ("", {}, "kafka_property.topic.acks = 1", "in bad.toml: topic.acks cannot be set"),
        ("", {"kafka_property": f"sasl.password={SECRET}"}, "", "PROPERTY: sasl.password has a setting of its own"),
        (f"--kafka-property ssl.keystore.password={SECRET}", {}, "", "is a secret"),
        (f"--kafka-property {SECRET}", {}, "", "must be KEY=VALUE"),
        ("--gateway-property producer_acks=1", {}, "", "producer_acks cannot be set"),
        ("--gateway-property producer_lingr=1", {}, "", "producer_lingr is not a property"),
        ("--gateway-property producer_linger=soon", {}, "", "must be a number of seconds"),
    ],
)
def test_a_bad_setting_is_refused_by_its_origin_and_shows_no_secret(flags, variables, file, message, files):
    (files / "bad.toml").write_text(file)
    status, said, got = serve(f"{BROKER} --config bad.toml {flags}", files, **variables)
    assert (status, got) == (2, None)
    assert message in said
    assert SECRET not in said


def test_a_property_that_librdkafka_does_not_know_is_named_in_the_logs_own_format():
    done = in_process("watch", *BROKER.split(), "--kafka-property", "lingr.ms=1", "--log-format", "json")
    entry = json.loads(done.stderr)
    assert (done.returncode, entry["level"], entry["event"]) == (2, "error", "failed")
    assert "lingr.ms" in entry["reason"]


def test_an_unknown_variable_is_warned_of_without_its_value(tmp_path):
    status, said, _ = serve(BROKER, tmp_path, sasl_pasword=SECRET)
    assert (status, SECRET in said) == (0, False)
    assert "XVASTREAM_SASL_PASWORD is not a setting, and is ignored; did you mean XVASTREAM_SASL_PASSWORD?" in said


def test_a_users_property_beats_the_services_own_tuning():
    settings = KafkaSettings(kafka_properties={"session.timeout.ms": Secret("7000")})
    assert client_properties("127.0.0.1:1", settings, {"session.timeout.ms": 10_000})["session.timeout.ms"] == "7000"


def test_every_gateway_property_takes_effect_and_fausts_own_variables_do_not(monkeypatch):
    monkeypatch.setenv("BROKER_URL", "kafka://127.0.0.1:2")
    monkeypatch.setenv("CONSUMER_AUTO_OFFSET_RESET", "latest")
    readers = FAUST_PROPERTIES | AIOKAFKA_PROPERTIES
    given = dict.fromkeys(readers, "77") | {"broker_check_crcs": "false", "producer_compression_type": "gzip"}

    async def inspect():
        app = create_app(Cluster("127.0.0.1:1", False, KafkaSettings(gateway_properties=given)), Topics("xva"))
        consumer = app.consumer._thread._create_worker_consumer(app.transport)
        await consumer.stop()
        found = {name: getattr(app.conf, name) for name in FAUST_PROPERTIES}
        found |= {name: getattr(consumer, f"_{name}") for name in AIOKAFKA_PROPERTIES}
        assert found == {name: readers[name](text) for name, text in given.items()}
        assert (app.conf.broker[0].port, consumer._auto_offset_reset) == (1, "earliest")
        assert {f"_{name}" for name in AIOKAFKA_PROPERTIES} <= set(type(consumer).__init__.__code__.co_names)

    asyncio.run(inspect())


@pytest.mark.parametrize(
    ("level", "events"),
    [
        ("debug", ["ours at debug", "ours at info", "theirs at info", "theirs with [hidden]"]),
        ("info", ["ours at info", "theirs with [hidden]"]),
        ("error", []),
    ],
)
def test_the_level_holds_for_libraries_too_and_their_words_lose_secrets(level, events, capsys):
    configure_logs(
        "engine", LogSettings(format="json", level=level), KafkaSettings(sasl_password=Secret(SECRET)).without_secrets
    )
    structlog.get_logger().debug("ours at debug")
    structlog.get_logger().info("ours at info")
    logging.getLogger("aiokafka.conn").debug("the SASL exchange")
    logging.getLogger("faust").info("theirs at info")
    logging.getLogger("faust").warning("theirs with %s", SECRET, exc_info=ValueError(SECRET))
    said = capsys.readouterr().err
    assert [json.loads(line)["event"] for line in said.splitlines()] == events
    assert SECRET not in said


def test_a_logfmt_entry_is_one_line_even_with_a_traceback(capsys):
    configure_logs("gateway")
    structlog.get_logger().error("failed", netting_set="A B", exc_info=ValueError("two\nlines"))
    (line,) = capsys.readouterr().err.splitlines()
    assert ' level=error role=gateway event=failed netting_set="A B" exception="ValueError: two' in line


def test_the_docs_name_every_setting_and_gateway_property():
    page = (REPOSITORY / "docs/settings.md").read_text()
    names = [name.removeprefix("XVASTREAM_").lower() for name in VARIABLES]
    named = [*names, *FAUST_PROPERTIES, *AIOKAFKA_PROPERTIES]
    assert [name for name in named if f"`{name}`" not in page and f"`--{name.replace('_', '-')}" not in page] == []

"""The chart's arguments, variables and mounts are ones that the product accepts, and mean what the values say."""

import re
from pathlib import Path

import pytest
import yaml

from tests.deployment.chart import RUNNING, VALUES, Release, rendered
from tests.deployment.product import relocated, served
from tests.streams.harness import REPOSITORY, events_in, in_process

# What the user's own Secrets, ConfigMaps and volumes hold.
EXISTING = {
    "model": {"production.toml": "seed = 2", "current/model.toml": "seed = 3"},
    "config": {"xvastream.toml": '[kafka_property]\n"linger.ms" = 7'},
    "tls-ca": {"ca.crt": "authority", "ca.key": "not for the service"},
    "tls-client": {"tls.crt": "certificate", "tls.key": "key", "key-password": "unlock"},
    "sasl": {"password": "hunter2"},
    "token": {"page-token": "a-token-of-some-length"},
}


def started(release, role, root):
    container = release.container(role)
    release.mount(role, container, root, EXISTING)
    return served(container["args"], {each["name"]: each["value"] for each in container["env"]}, root)


@pytest.mark.parametrize(("name", "role"), RUNNING)
def test_each_role_starts_and_listens_where_it_is_probed(name, role, tmp_path):
    release = rendered(name)
    running, settings = started(release, role, tmp_path)
    container = release.container(role)
    assert running == role
    assert settings.http_host in ("0.0.0.0", "::")
    ports = {each["name"]: each["containerPort"] for each in container["ports"]}
    probes = [container[f"{kind}Probe"]["httpGet"] for kind in ("startup", "liveness", "readiness")]
    assert {ports[each["port"]] for each in probes} == {settings.http_port}
    assert [each["path"] for each in probes] == ["/healthz", "/healthz", "/readyz"]


def test_the_values_arrive_as_they_were_written(tmp_path):
    release = rendered("secured")
    _, engine = started(release, "engine", tmp_path)
    assert (engine.broker, engine.prefix, engine.partitions) == ("kafka-0.kafka:9093,[fd00::1]:9093", "risk.xva", 12)
    assert (engine.allocation_interval, engine.logs.format, engine.logs.level) == (0.5, "logfmt", "debug")
    assert engine.model_text == VALUES["secured"]["model"]["text"]
    kafka = engine.kafka
    assert (kafka.security_protocol, kafka.sasl_mechanism, kafka.replication_factor) == ("sasl_ssl", "SCRAM-SHA-256", 3)
    assert kafka.sasl_username == "svc: xva #1"
    assert (kafka.sasl_password.value, kafka.tls_key_password.value) == ("hunter2", "unlock")
    files = (kafka.tls_ca, kafka.tls_cert, kafka.tls_key)
    assert [Path(each).read_text() for each in files] == ["authority", "certificate", "key"]
    assert list(tmp_path.rglob("ca.key")) == []
    assert {key: each.value for key, each in kafka.kafka_properties.items()} == {
        "client.rack": "zone-a",
        "linger.ms": "7",
        "socket.keepalive.enable": "true",
        "socket.send.buffer.bytes": "2000000",
    }
    assert started(release, "gateway", tmp_path)[1].kafka.gateway_properties == {"broker_session_timeout": "20"}


def test_the_dashboard_alone_has_the_token_and_its_service_reaches_the_page(tmp_path):
    release = rendered("secured")
    _, settings = started(release, "dashboard", tmp_path)
    page = settings.dashboard
    assert (page.host, page.token.value, settings.model_text) == ("::", "a-token-of-some-length", "")
    assert settings.kafka.sasl_password.value == "hunter2"
    service = release.one("Service", "dashboard")["spec"]
    ports = {each["name"]: each["containerPort"] for each in release.container("dashboard")["ports"]}
    assert {each["port"]: ports[each["targetPort"]] for each in service["ports"]} == {9100: 9100, 8081: page.port}
    assert not service.keys() & {"clusterIP", "type"}
    assert ["xva-dashboard" in str(each) for each in release.all("Deployment")] == [False, False, True]
    assert "dashboard" not in str(rendered("default").all("Deployment"))


@pytest.mark.parametrize(("name", "text"), [("default", ""), ("monitored", "seed = 2"), ("gpu", "seed = 3")])
def test_the_model_comes_from_where_the_values_say(name, text, tmp_path):
    assert started(rendered(name), "engine", tmp_path)[1].model_text == text


@pytest.mark.parametrize(("count", "device"), [(0, "cpu"), (1, "cuda")])
def test_an_engine_and_its_warm_up_calculate_on_what_the_pod_is_given(count, device, tmp_path):
    release = Release({"engine": {"gpu": {"count": count}, "threads": 3}})
    _, engine = started(release, "engine", tmp_path)
    assert (engine.device, engine.threads) == (device, 3)
    assert release.pod("engine")["spec"]["initContainers"][0]["args"][-2:] == [f"--device={device}", "--threads=3"]


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [
        ({"extraArgs": ["--alocation-interval=1"]}, "No such option"),
        ({"extraArgs": ["--model=/etc/xvastream/unmounted.toml"]}, "does not exist"),
        ({"extraEnv": [{"name": "XVASTREAM_BROKERS", "value": "kafka:9092"}]}, "XVASTREAM_BROKERS is not a setting"),
    ],
)
def test_these_checks_notice_what_the_product_does_not_accept(extra, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        started(Release({"engine": extra}), "engine", tmp_path)


def test_the_warm_up_values_its_whole_book_into_the_engines_cache(tmp_path):
    release = rendered("default")
    (warm_up,), engine = release.pod("engine")["spec"]["initContainers"], release.container("engine")
    assert (warm_up["image"], warm_up["env"]) == (engine["image"], engine["env"])
    assert warm_up["volumeMounts"][0] == engine["volumeMounts"][0] == {"name": "scratch", "mountPath": "/tmp"}
    release.mount("engine", warm_up, tmp_path)
    done = in_process(*(relocated(each, tmp_path) for each in warm_up["args"]))
    assert (done.returncode, done.stderr) == (0, b"")  # Any other status would keep every engine from starting.
    assert [each["netting_set"] for each in events_in(done.stdout)] == ["CSA", "MARGIN", "PLAIN"]


def test_the_manuals_values_are_accepted(tmp_path):
    (example,) = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs/deployment.md").read_text(), re.DOTALL)
    assert started(Release(yaml.safe_load(example)), "engine", tmp_path)[1].kafka.uses_sasl

"""The Dockerfile and the compose file, as far as they can be checked with no container engine."""

import json
import re
import shutil
import tomllib

import pytest
import yaml

from tests.deployment.chart import ROLES, Release
from tests.deployment.product import served
from tests.streams.harness import REPOSITORY, in_process

DOCKERFILE = (REPOSITORY / "Dockerfile").read_text()
SERVICES = yaml.safe_load((REPOSITORY / "compose.yaml").read_text())["services"]
SHELL = {"XVASTREAM_DASHBOARD_TOKEN": "a-token-of-some-length"}
PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def test_the_build_is_given_just_what_the_wheel_needs():
    project, packages = PROJECT["project"], PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", project["readme"], *project["license-files"], *packages}
    copied = {source for line in instructions("COPY") if "--from" not in line for source in line.split()[:-1]}
    let_in = re.findall("^!(.*)", (REPOSITORY / ".dockerignore").read_text(), re.MULTILINE)
    assert copied == set(let_in) == needed


def test_the_images_command_is_the_products():
    (entry_point,), (arguments,) = (map(json.loads, instructions(name)) for name in ("ENTRYPOINT", "CMD"))
    assert entry_point == list(PROJECT["project"]["scripts"])
    assert in_process(*arguments).returncode == 0


def test_the_image_and_the_chart_agree_on_the_user():
    context = Release({}).pod("engine")["spec"]["securityContext"]
    assert instructions("USER") == [f"{context['runAsUser']}:{context['runAsGroup']}"]


def started(service, shell, root):
    """A variable with no value is the shell's, or is not set."""
    for source, target, *_ in (each.split(":") for each in service["volumes"] if each.startswith("./")):
        file = root / target.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(REPOSITORY / source, file)
    own = {name: value or shell[name] for name, value in service["environment"].items() if value or name in shell}
    return served(service["command"], dict(each.split("=", 1) for each in instructions("ENV")) | own, root)


@pytest.mark.parametrize("role", [*ROLES, "dashboard"])
def test_compose_starts_each_role_on_its_broker(role, tmp_path):
    service = SERVICES[role]
    running, settings = started(service, SHELL, tmp_path)
    assert running == role
    assert f"INSIDE://{settings.broker}" in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f":{settings.http_port}/readyz" in service["healthcheck"]["test"][-1]
    assert any(line.endswith(f" AS {service['build']['target']}") for line in instructions("FROM"))


def test_the_dashboard_in_compose_is_optional_and_needs_the_shells_token(tmp_path):
    service = SERVICES["dashboard"]
    page = started(service, SHELL, tmp_path)[1].dashboard
    assert (page.host, page.token.value) == ("0.0.0.0", *SHELL.values())
    assert (service["ports"], service["profiles"]) == ([f"127.0.0.1:{page.port}:{page.port}"], ["dashboard"])
    with pytest.raises(AssertionError, match="set a token"):
        started(service, {}, tmp_path)


def test_compose_on_a_gpu_builds_the_image_with_cupy_and_uses_it(tmp_path):
    engine = yaml.safe_load((REPOSITORY / "compose.gpu.yaml").read_text())["services"]["engine"]
    _, settings = served(engine["command"], {"XVASTREAM_BROKER": "kafka:19092"}, tmp_path)
    assert (settings.device, settings.threads) == ("cuda", 2)
    assert f"runtime AS {engine['build']['target']}" in instructions("FROM")
    (extra,) = re.findall(r'"\.\[(\w+)]"', DOCKERFILE)
    assert PROJECT["project"]["optional-dependencies"][extra][0].startswith("cupy")


def test_compose_publishes_ports_on_loopback_alone():
    assert {port.split(":")[0] for service in SERVICES.values() for port in service["ports"]} == {"127.0.0.1"}


def test_compose_runs_the_kafka_that_is_tested():
    version = re.search("<kafka.version>(.*?)<", (REPOSITORY / "testbed" / "pom.xml").read_text())[1]
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{version}"

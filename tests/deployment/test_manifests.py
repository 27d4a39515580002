"""What the chart renders is valid, locked down, and fits together."""

import tomllib

import helm_python
import kubernetes_validate
import pytest

from tests.deployment.chart import CHART, ROLES, RUNNING, VALUES, Release, rendered
from tests.streams.harness import REPOSITORY

OLDEST_KUBERNETES = "1.27"
# Their schemas come with their operators. test_monitoring.py reads them.
CUSTOM_KINDS = ("ServiceMonitor", "PrometheusRule", "ScaledObject")
LINT_WARNING = 2


@pytest.fixture(scope="module", params=VALUES)
def release(request):
    return rendered(request.param)


@pytest.mark.parametrize("name", VALUES)
def test_lint(name):
    report = helm_python.lint(CHART, VALUES[name], strict=True, kube_version=f"v{OLDEST_KUBERNETES}.0")
    assert (report["total_charts_linted"], report["errors"]) == (1, [])
    assert [each for each in report["messages"] if each["severity"] >= LINT_WARNING] == []


@pytest.mark.parametrize("version", [OLDEST_KUBERNETES, "1.37"])
def test_manifests_meet_the_strict_schemas_of_kubernetes(release, version):
    standard = [each for each in release.manifests if each["kind"] not in CUSTOM_KINDS]
    assert {"Deployment", "Service", "PodDisruptionBudget"} <= {each["kind"] for each in standard}
    for manifest in standard:
        kubernetes_validate.validate(manifest, version, strict=True)


def test_those_schemas_notice_a_misspelt_field():
    deployment = Release({"engine": {"tolerations": [{"efect": "NoSchedule"}]}}).one("Deployment", "engine")
    with pytest.raises(kubernetes_validate.ValidationError, match="efect"):
        kubernetes_validate.validate(deployment, OLDEST_KUBERNETES, strict=True)


@pytest.mark.parametrize(("name", "role"), RUNNING)
def test_pods_are_locked_down(name, role):
    release = rendered(name)
    pod = release.pod(role)["spec"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert (pod["automountServiceAccountToken"], pod["enableServiceLinks"]) == (False, False)
    writable = {each["name"] for each in pod["volumes"] if "emptyDir" in each}
    for container in pod["containers"] + pod.get("initContainers", []):
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        (cache,) = (each["value"] for each in container["env"] if each["name"] == "NUMBA_CACHE_DIR")
        (scratch,) = (each["mountPath"] for each in container["volumeMounts"] if each["name"] in writable)
        assert cache.startswith(f"{scratch}/")
    assert release.all("Secret") == []


@pytest.fixture(scope="module")
def other_release():
    return Release(VALUES["secured"], "other")


@pytest.mark.parametrize(("name", "role"), RUNNING)
def test_each_selector_finds_its_own_role_and_release_alone(name, role, other_release):
    release = rendered(name)
    deployments = release.all("Deployment") + other_release.all("Deployment")
    pods = [each["spec"]["template"]["metadata"]["labels"] for each in deployments]
    for selector in (
        release.one("Deployment", role)["spec"]["selector"]["matchLabels"],
        release.one("PodDisruptionBudget", role)["spec"]["selector"]["matchLabels"],
        release.one("Service", role)["spec"]["selector"],
    ):
        assert [pod for pod in pods if selector.items() <= pod.items()] == [release.pod(role)["metadata"]["labels"]]


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"text": "revision = 1"}, {"text": "revision = 2"}),
        ({"text": "#", "files": {"shocks.csv": "1"}}, {"text": "#", "files": {"shocks.csv": "2"}}),
        ({"existingConfigMap": "model", "checksum": "a"}, {"existingConfigMap": "model", "checksum": "b"}),
    ],
)
def test_pods_roll_when_the_model_changes_but_not_when_their_number_does(role, before, after):
    pod = Release({"model": before}).pod(role)
    assert Release({"model": after}).pod(role) != pod
    assert Release({"model": before, role: {"replicas": 3}}).pod(role) == pod


def test_only_engines_get_the_gpu_and_its_image():
    release = Release(VALUES["gpu"] | {"image": VALUES["secured"]["image"]})
    engine, gateway = release.container("engine"), release.container("gateway")
    assert engine["resources"]["limits"] == {"memory": "4Gi", "nvidia.com/gpu": 1}
    assert gateway["resources"]["limits"] == {"memory": "1Gi"}
    assert engine["image"] == "risk/xvastream:0.1.0-cuda"
    assert gateway["image"].startswith("risk/xvastream@sha256:")
    assert [release.pod(role)["spec"].get("runtimeClassName") for role in ROLES] == [None, "nvidia"]


def test_the_platform_can_assign_the_user():
    assert rendered("monitored").pod("engine")["spec"]["securityContext"].keys() == {
        "runAsNonRoot",
        "seccompProfile",
    }


def test_the_longest_release_name_gives_distinct_names_that_fit():
    manifests = Release(VALUES["monitored"] | VALUES["secured"], name="x" * 53).manifests
    assert len({(each["kind"], each["metadata"]["name"]) for each in manifests}) == len(manifests)
    assert max(len(each["metadata"]["name"]) for each in manifests) <= 63


def test_the_default_image_is_this_version():
    version = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["version"]
    assert rendered("default").container("engine")["image"] == f"xvastream:{version}"

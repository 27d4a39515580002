"""The chart's queries are valid PromQL, on series that its pods export and its monitor scrapes."""

import re

import promql_parser
import pytest

from streams.monitoring.metrics import collect
from tests.deployment.chart import ROLES, VALUES, Release


@pytest.fixture(scope="module")
def release():
    return Release(VALUES["monitored"])


def alerts_of(release):
    (group,) = release.one("PrometheusRule")["spec"]["groups"]
    return {rule["alert"]: rule for rule in group["rules"]}


def selectors_in(query):
    found = []

    def visit(node):
        node = getattr(node, "vector_selector", node)
        if isinstance(node, promql_parser.VectorSelector):
            found.append((node.name, {each.name: each.value for each in node.matchers.matchers}))

    promql_parser.walk(promql_parser.parse(query), visit)
    return found


def exported_by(role):
    """`up` is Prometheus's own. A metric with labels has no sample until it is used, so go by its family."""
    return {"up"} | {family.name + ("_total" if family.type == "counter" else "") for family in collect(role)}


def test_queries_select_what_their_roles_export(release):
    (trigger,) = release.one("ScaledObject", "engine")["spec"]["triggers"]
    jobs = {release.one("Service", role)["metadata"]["name"]: role for role in ROLES}
    for query in [trigger["metadata"]["query"], *(rule["expr"] for rule in alerts_of(release).values())]:
        assert selectors_in(query), query
        for name, labels in selectors_in(query):
            roles = [role for job, role in jobs.items() if re.fullmatch(labels["job"], job)]
            assert (labels["namespace"], bool(roles)) == ("risk", True), query
            assert all(name in exported_by(role) for role in roles), query


@pytest.mark.parametrize("role", ROLES)
def test_the_monitor_reaches_each_roles_port(release, role):
    monitor, service = release.one("ServiceMonitor"), release.one("Service", role)
    assert monitor["metadata"]["labels"]["release"] == "prometheus"
    assert monitor["spec"]["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    (endpoint,), (port,) = monitor["spec"]["endpoints"], service["spec"]["ports"]
    assert (endpoint["port"], endpoint["path"]) == (port["name"], "/metrics")
    assert [port["targetPort"]] == [each["name"] for each in release.container(role)["ports"]]


def test_every_alert_is_a_condition_and_can_be_tuned_or_dropped(release):
    alerts = alerts_of(release)
    assert all(re.search(r"^absent\(| [<>] \d+$", rule["expr"]) for rule in alerts.values())
    assert alerts["XvastreamGatewayBehind"]["expr"].endswith(" > 2000000")
    assert alerts["XvastreamPartitionsUnowned"]["expr"].endswith(" < 8")
    fewer = Release(VALUES["monitored"] | {"prometheusRule": {"enabled": True, "alerts": {"MarketStale": None}}})
    assert alerts.keys() - alerts_of(fewer).keys() == {"XvastreamMarketStale"}


def test_keda_alone_sets_the_number_of_engines_up_to_the_partitions(release):
    scaled, engine = release.one("ScaledObject", "engine")["spec"], release.one("Deployment", "engine")
    assert scaled["scaleTargetRef"]["name"] == engine["metadata"]["name"]
    assert (scaled["minReplicaCount"], scaled["maxReplicaCount"]) == (2, 8)
    assert "replicas" not in engine["spec"]  # Each upgrade would undo the scaling.
    (trigger,) = scaled["triggers"]
    assert trigger["authenticationRef"] == {"name": "prometheus-token"}
    assert {type(each) for each in trigger["metadata"].values()} == {str}  # KEDA takes nothing else.


def test_the_defaults_need_no_operator():
    assert {each["apiVersion"] for each in Release({}).manifests} == {"v1", "apps/v1", "policy/v1"}

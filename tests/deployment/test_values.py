"""Bad values are refused before anything reaches a cluster."""

import helm_python
import pytest

from tests.deployment.chart import Release

DASHBOARD = "dashboard.enabled=true,dashboard.token.existingSecret=token"
SCALED = "serviceMonitor.enabled=true,keda.enabled=true,keda.prometheusAddress=http://prometheus.example"


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("engines.replicas=2", "engines"),
        ("engine.replica=2", "replica"),
        ("engine.replicas=-1", "/engine/replicas"),
        ("engine.resources.limit.cpu=1", "limit"),
        ("gateway.gpu.count=1", "gpu"),
        ("kafka.brokers={kafka}", "/kafka/brokers"),
        ("kafka.prefix=a b", "/kafka/prefix"),
        ("kafka.partitions=0", "/kafka/partitions"),
        ("kafka.securityProtocol=tls", "/kafka/securityProtocol"),
        ("kafka.sasl.password=hunter2", "password"),
        ("http.host=127.0.0.1", "/http/host"),
        ("http.port=80", "/http/port"),
        ("podSecurityContext.runAsUser=0", "/podSecurityContext/runAsUser"),
        ("terminationGracePeriodSeconds=5", "/terminationGracePeriodSeconds"),
        ("prometheusRule.alerts.EngineDown.above=1", "above"),
        ("keda.minReplicas=0", "/keda/minReplicas"),
        ("kafka.securityProtocol=sasl_ssl,kafka.sasl.username=xva", "SASL needs"),
        ("kafka.sasl.existingSecret=login", "kafka.sasl would be ignored"),
        ("kafka.tls.ca.existingSecret=ca", "kafka.tls would be ignored"),
        (r"kafka.properties.ssl\.keystore\.password=hunter2", "would show in the pods' arguments"),
        ("engine.extraEnv[0].name=XVASTREAM_SASL_PASSWORD,engine.extraEnv[0].value=hunter2", "from a Secret"),
        ("dashboard.enabled=true", "needs dashboard.token.existingSecret"),
        ("dashboard.token.value=hunter2", "value"),
        (f"{DASHBOARD},dashboard.port=8080", "must differ from http.port"),
        (f"{DASHBOARD},dashboard.extraEnv[0].name=XVASTREAM_DASHBOARD_TOKEN,dashboard.extraEnv[0].value=x", "a Secret"),
        ("engine.strategy.maxSurge=0", "no pod could be replaced"),
        ("model.text=#,model.existingConfigMap=model", "only one of"),
        ("model.files.shocks=text", "beside model.text"),
        ("model.text=#,model.path=a/model.toml", "a ConfigMap has none"),
        ("prometheusRule.enabled=true", "needs serviceMonitor"),
        ("keda.enabled=true", "needs keda.prometheusAddress"),
        (f"{SCALED},serviceMonitor.enabled=false", "a keda.query of your own"),
        (f"{SCALED},keda.maxReplicas=5", "would only stand by"),
        (f"{SCALED},keda.minReplicas=5", "over the most engines, 4"),
    ],
)
def test_refused(settings, complaint):
    values = helm_python.parse_set_string(settings)
    with pytest.raises(helm_python.HelmError, match=complaint):
        Release(values)


def test_shocks_too_large_for_a_config_map_are_refused():
    with pytest.raises(helm_python.HelmError, match=r"use model\.volume"):
        Release({"model": {"text": "#", "files": {"shocks.csv": "0.001\n" * 200_000}}})

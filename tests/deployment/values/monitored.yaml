# Scaled and watched, on a platform that assigns user ids.
kafka: {partitions: 8}
model: {existingConfigMap: xva-model, path: production.toml, checksum: 7}
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
serviceMonitor:
  enabled: true
  labels: {release: prometheus}
prometheusRule:
  enabled: true
  runbookUrl: https://wiki.example/xvastream
  alerts:
    GatewayBehind: {above: 2000000}
keda:
  enabled: true
  prometheusAddress: http://prometheus.example:9090
  minReplicas: 2
  authentication: prometheus-token

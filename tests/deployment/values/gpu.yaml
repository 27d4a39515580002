# Engines on GPU nodes, a model on a volume, and every way of adding to a pod.
kafka: {securityProtocol: ssl}
model:
  volume: {persistentVolumeClaim: {claimName: xva-model}}
  path: current/model.toml
serviceAccountName: xva
disruptionBudget: {maxUnavailable: 25%}
extraVolumes: [{name: notes, configMap: {name: notes}}]
extraVolumeMounts: [{name: notes, mountPath: /notes}]
gateway:
  replicas: 2
  extraArgs: [--log-level=warning]
engine:
  warmUp: false
  image: {tag: 0.1.0-cuda}
  gpu: {count: 1, runtimeClassName: nvidia}
  strategy: {maxSurge: 0, maxUnavailable: 1}
  extraEnv: [{name: TZ, value: UTC}]
  podLabels: {team: risk}
  podAnnotations: {example.com/owner: risk}
  nodeSelector: {accelerator: nvidia}
  tolerations: [{key: nvidia.com/gpu, operator: Exists}]
  priorityClassName: trading
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchExpressions: [{key: zone, operator: In, values: [a]}]}]

image:
  # No image is published: build the Dockerfile, and push the result to your own registry.
  repository: xvastream
  # Empty: the chart's appVersion.
  tag: ""
  # sha256:...; it wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

kafka:
  brokers: [kafka:9092]
  # Starts the name of every topic and consumer group.
  prefix: xva
  # The most engines that can share the work. It cannot change once the topics exist.
  partitions: 4
  # Of the topics that the service creates. 0: the broker's default.
  replicationFactor: 0
  # plaintext, ssl, sasl_plaintext or sasl_ssl.
  securityProtocol: plaintext
  tls:
    # The authority that signed the brokers' certificates. Without a Secret, those that the image trusts.
    ca:
      existingSecret: ""
      key: ca.crt
    # The service's own certificate, for mutual TLS.
    client:
      existingSecret: ""
      certificateKey: tls.crt
      privateKeyKey: tls.key
      # Only if the private key is encrypted.
      passwordKey: ""
  sasl:
    # PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512.
    mechanism: SCRAM-SHA-512
    username: ""
    existingSecret: ""
    passwordKey: password
  # For librdkafka, in every role. These show in the pods' arguments, so a secret one belongs in `config`.
  properties: {}

# A settings file for `serve --config`. The chart's own flags win over it.
config:
  existingSecret: ""
  key: xvastream.toml

# Give one of `text`, `existingConfigMap` and `volume`; with none, every model setting has its default.
# To change the model of a running service, also raise the `revision` in the file.
model:
  # The model file itself: --set-file model.text=model.toml
  text: ""
  # Files beside `text`, such as its shocks, by name. A ConfigMap holds 1 MiB in all.
  files: {}
  existingConfigMap: ""
  # Any volume source, for larger shocks files: {persistentVolumeClaim: {claimName: xva-model}}
  volume: {}
  # The model file's place in that ConfigMap or volume.
  path: model.toml
  # The chart cannot see into those two. Change this with their contents, and the pods roll.
  checksum: ""

log:
  format: json
  level: info

# Probes and metrics.
http:
  # "::" on an IPv6 cluster.
  host: 0.0.0.0
  port: 8080

gateway:
  # Each input topic has one partition unless you create it with more, and a partition has one reader.
  replicas: 1
  # For Faust and aiokafka.
  properties: {}
  resources:
    requests: {cpu: 250m, memory: 512Mi}
    limits: {memory: 1Gi}
  strategy:
    maxSurge: 1
    maxUnavailable: 0
  # Replace the chart's image fields for this role.
  image: {}
  extraArgs: []
  extraEnv: []
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

engine:
  # Any beyond kafka.partitions stand by. Not used with KEDA.
  replicas: 2
  allocationInterval: 5
  # Left alone, an engine would count the node's cores, not the pod's share. Keep this at the CPU request.
  threads: 2
  # Compile the kernels in an init container, so that a new engine does not do it while it holds partitions.
  warmUp: true
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}
  gpu:
    # 1 runs each engine with --device=cuda. Also set engine.image to a build of the Dockerfile's cuda target.
    count: 0
    resource: nvidia.com/gpu
    runtimeClassName: ""
  # A new engine is ready before an old one stops. With no GPU to spare for it, swap the two numbers.
  strategy:
    maxSurge: 1
    maxUnavailable: 0
  image: {}
  extraArgs: []
  extraEnv: []
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# The live page, in plain HTTP on a ClusterIP Service. The chart makes no Ingress: yours should add TLS.
dashboard:
  enabled: false
  port: 8081
  # Required. At least 16 ASCII characters, with no spaces.
  token:
    existingSecret: ""
    key: token
  # Each keeps its own intraday charts.
  replicas: 1
  resources:
    requests: {cpu: 250m, memory: 512Mi}
    limits: {memory: 1Gi}
  strategy:
    maxSurge: 1
    maxUnavailable: 0
  image: {}
  extraArgs: []
  extraEnv: []
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# An existing one. The service never calls the Kubernetes API, so no token is mounted.
serviceAccountName: ""

# Set the three ids to null where the platform assigns them, as OpenShift does.
podSecurityContext:
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001

extraVolumes: []
extraVolumeMounts: []

# A clean stop takes about 10 s. A killed pod loses nothing, but its partitions wait for its session to time out.
terminationGracePeriodSeconds: 30

# The seconds for which /healthz may fail before a restart, at the start and afterwards.
probes:
  startupSeconds: 300
  livenessSeconds: 60

# One for each role.
disruptionBudget:
  enabled: true
  maxUnavailable: 1

# Needs the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  # Those by which your Prometheus selects its monitors.
  labels: {}

# Needs the ServiceMonitor, whose labels the alerts select on.
prometheusRule:
  enabled: false
  labels: {}
  # Where your copy of docs/operations.md is served; each alert links to it.
  runbookUrl: ""
  # Set an alert to null to drop it.
  alerts:
    GatewayDown: {for: 2m, severity: critical}
    EngineDown: {for: 2m, severity: critical}
    PartitionsUnowned: {for: 5m, severity: critical}
    NettingSetFaulty: {for: 1m, severity: critical}
    # Seconds.
    ResultsDelayed: {above: 30, for: 5m, severity: warning}
    # Records.
    GatewayBehind: {above: 1000, for: 5m, severity: warning}
    # Seconds. It also fires while the market is closed: mute it for those hours in Alertmanager.
    MarketStale: {above: 300, for: 5m, severity: warning}
    # Trades.
    TradesPending: {above: 0, for: 15m, severity: warning}
    # Events in ten minutes.
    EventsRejected: {above: 0, for: 0m, severity: warning}
    # Restores of the average partition in half an hour.
    RestoringOften: {above: 10, for: 5m, severity: warning}

# Scales the engines on the share of their time that they are busy. Their consumer group's lag says nothing.
keda:
  enabled: false
  # Such as http://prometheus.monitoring:9090
  prometheusAddress: ""
  minReplicas: 1
  # 0: kafka.partitions, which is also the most allowed.
  maxReplicas: 0
  busyShare: 0.7
  # Every change makes the engines restore, so it waits this long for the load to settle.
  scaleUpSeconds: 300
  scaleDownSeconds: 1800
  # How many engines' time is in use. Empty: a query on the ServiceMonitor's labels.
  query: ""
  # For a Prometheus that wants credentials: an existing TriggerAuthentication, and KEDA's authModes.
  authentication: ""
  authModes: bearer

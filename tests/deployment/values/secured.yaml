# Every kind of secret, and a model in the values.
image:
  repository: risk/xvastream
  digest: sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
  pullSecrets: [registry]
kafka:
  brokers: ["kafka-0.kafka:9093", "[fd00::1]:9093"]
  prefix: risk.xva
  partitions: 12
  replicationFactor: 3
  securityProtocol: sasl_ssl
  tls:
    ca: {existingSecret: cluster-ca}
    client: {existingSecret: xva-certificate, passwordKey: key-password}
  sasl: {mechanism: SCRAM-SHA-256, username: "svc: xva #1", existingSecret: xva-login}
  properties: {client.rack: zone-a, socket.send.buffer.bytes: 2000000, socket.keepalive.enable: true}
config: {existingSecret: xva-settings}
model:
  text: |
    base_currency = "USD"
    shocks = "shocks.csv"
  files:
    shocks.csv: |
      ZERO/USD/1Y
      0.001
      -0.001
log: {format: logfmt, level: debug}
http: {host: "::", port: 9100}
gateway:
  properties: {broker_session_timeout: 20}
engine:
  allocationInterval: 0.5
dashboard:
  enabled: true
  token: {existingSecret: xva-dashboard, key: page-token}

# One broker, the gateway, two engines and, if asked for, the dashboard: for trying the service on one machine.
# Nothing is encrypted or replicated.
name: xvastream

x-service: &service
  build:
    context: .
    target: cpu
  environment: &environment
    XVASTREAM_BROKER: kafka:19092
    XVASTREAM_MODEL: /etc/xvastream/model.toml
    XVASTREAM_HTTP_HOST: 0.0.0.0
    XVASTREAM_HTTP_PORT: "8080"
    OPENBLAS_NUM_THREADS: "1"
  volumes:
    - ./examples/model.toml:/etc/xvastream/model.toml:ro
    # Compiled kernels, kept between runs.
    - scratch:/tmp
  # Docker picks the host's port: docker compose port engine 8080
  ports: ["127.0.0.1::8080"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    kafka:
      condition: service_healthy
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]
    interval: 10s
    timeout: 5s
    start_period: 2m

services:
  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The defaults need three brokers.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes: ["kafka:/var/lib/kafka/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 10s
      start_period: 1m

  gateway:
    <<: *service
    command: [serve, --role=gateway]

  engine:
    <<: *service
    command: [serve, --role=engine, --threads=2]
    deploy:
      replicas: 2

  dashboard:
    <<: *service
    profiles: [dashboard]
    command: [serve, --role=dashboard, --dashboard-host=0.0.0.0, --dashboard-port=8081]
    environment:
      <<: *environment
      # From the shell. Other containers can reach the page, so without one it refuses to start.
      XVASTREAM_DASHBOARD_TOKEN:
    ports: ["127.0.0.1:8081:8081"]

volumes:
  kafka:
  scratch:

"""Running one role of the service in this process."""

from pathlib import Path

import structlog

from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics
from streams.service.logs import configure_logs
from streams.service.settings import Role, ServiceSettings
from streams.service.signals import stop_requests


def run_role(role: Role, settings: ServiceSettings) -> None:
    """Serve until SIGINT or SIGTERM. Each role imports only what it runs on."""
    with stop_requests() as stopping:
        cluster, topics = Cluster.connect(settings.broker, settings.kafka), Topics(settings.prefix)
        configure_logs(role, settings.logs, settings.kafka.without_secrets)
        partitions = cluster.prepare_service(topics, settings.partitions)
        if role == "gateway":
            from streams.gateway.relay import run_gateway

            run_gateway(cluster, topics, partitions, stopping)
        else:
            from handlers.model_file import parse_model
            from streams.engine.tenure import EngineSettings
            from streams.engine.worker import run_engine

            model = parse_model(settings.model_text, Path(settings.model_folder))
            run_engine(EngineSettings(cluster, topics, partitions, model, settings.allocation_interval), stopping)
        structlog.get_logger().info("stopped")

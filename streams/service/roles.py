"""Running one role of the service in this process."""

import socket
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import structlog

from streams.kafka.cluster import Cluster
from streams.kafka.topics import LARGE_OUTPUTS, Topics
from streams.monitoring import metrics
from streams.monitoring.health import Health
from streams.monitoring.server import Probes, listen, serving, url_of
from streams.service.logs import configure_logs
from streams.service.settings import Role, ServiceSettings
from streams.service.signals import stop_requests

log = structlog.get_logger()


def run_role(
    role: Role, settings: ServiceSettings, listener: socket.socket | None = None, page: socket.socket | None = None
) -> None:
    """Serve until SIGINT or SIGTERM. A supervisor's `listener` and `page` stand for the HTTP and dashboard ports."""
    configure_logs(role, settings.logs, settings.kafka.without_secrets)
    health = Health()
    with stop_requests() as stopping, ExitStack() as parts:
        if listener is None and settings.http_port is not None:
            listener = listen(settings.http_host, settings.http_port)
            log.info("listening", url=url_of(listener))
        if listener is not None:
            probes = Probes(health.why_not_alive, health.why_not_ready, partial(metrics.collect, role))
            parts.enter_context(serving(listener, probes))
        if role == "dashboard":
            _run_dashboard(settings, page, health, stopping)
        else:
            _run(role, settings, health, stopping)
    log.info("stopped")


def _run_dashboard(
    settings: ServiceSettings, page: socket.socket | None, health: Health, stopping: Callable[[], bool]
) -> None:
    from streams.dashboard.role import run_dashboard

    own = settings.dashboard
    assert own is not None
    with page or listen(own.host, own.port, "--dashboard-port") as listener:
        cluster = Cluster.connect(settings.broker, settings.kafka)
        log.info("dashboard", url=url_of(listener))
        run_dashboard(
            cluster, Topics(settings.prefix), listener, own.token.value if own.token else None, health, stopping
        )


def _run(role: Role, settings: ServiceSettings, health: Health, stopping: Callable[[], bool]) -> None:
    """Each role imports only what it runs on."""
    cluster, topics = Cluster.connect(settings.broker, settings.kafka), Topics(settings.prefix)
    partitions = cluster.prepare_service(topics, settings.partitions)
    for event_type in LARGE_OUTPUTS:
        topics.allow(event_type, cluster.record_limit(topics.of_output(event_type)))
    if role == "gateway":
        from streams.gateway.relay import run_gateway

        run_gateway(cluster, topics, health, stopping)
    else:
        from handlers.settings.model_file import parse_model
        from streams.compute import choose_device, use_threads
        from streams.engine.settings import EngineSettings
        from streams.engine.worker import run_engine

        model = parse_model(settings.model_text, Path(settings.model_folder))
        use_threads(settings.threads, spare_cores=1)
        health.wait_for("its device")
        device = choose_device(settings.device, log.info)
        health.wait_for("Kafka")
        engine = EngineSettings(cluster, topics, partitions, model, settings.allocation_interval, device)
        run_engine(engine, health, stopping)

"""`xvastream serve` with both roles, and the dashboard if it is asked for."""

import time
from contextlib import ExitStack

import structlog

from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics
from streams.monitoring.merged import merged_probes
from streams.monitoring.server import listen, serving, url_of
from streams.service.logs import configure_logs
from streams.service.settings import ServiceSettings
from streams.service.signals import stop_requests
from streams.service.supervisor import Supervisor


def serve_both_roles(settings: ServiceSettings) -> None:
    """Until SIGINT or SIGTERM, or until any role stops: half a service must not pass for a whole one."""
    cluster = Cluster.connect(settings.broker, settings.kafka)
    cluster.prepare_service(Topics(settings.prefix), settings.partitions, warn=False)  # A fault is then told once.
    with stop_requests() as stopping, ExitStack() as parts:
        listener = None if settings.http_port is None else listen(settings.http_host, settings.http_port)
        service = parts.enter_context(Supervisor(settings))
        if listener is not None:
            parts.enter_context(serving(listener, merged_probes(service.ports)))
            configure_logs("supervisor", settings.logs, settings.kafka.without_secrets)
            structlog.get_logger().info("listening", url=url_of(listener))
        while not stopping():
            service.require_running()
            time.sleep(0.1)

"""`xvastream serve` with both roles."""

import time

from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics
from streams.service.settings import ServiceSettings
from streams.service.signals import stop_requests
from streams.service.supervisor import Supervisor


def serve_both_roles(settings: ServiceSettings) -> None:
    """Until SIGINT or SIGTERM, or until either role stops: half a service must not pass for a whole one."""
    cluster = Cluster.connect(settings.broker, settings.kafka)
    cluster.prepare_service(Topics(settings.prefix), settings.partitions, warn=False)  # A fault is then told once.
    with stop_requests() as stopping, Supervisor(settings) as service:
        while not stopping():
            service.require_running()
            time.sleep(0.1)

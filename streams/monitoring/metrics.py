"""Every Prometheus metric. A process runs one role, and exports those of that role."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.metrics_core import Metric

disable_created_metrics()  # type: ignore[no-untyped-call]

_EVERY_ROLE, _ENGINE = CollectorRegistry(), CollectorRegistry()
_of_every_role: dict[str, Any] = {"namespace": "xvastream", "registry": _EVERY_ROLE}
_of_engine: dict[str, Any] = {"namespace": "xvastream", "registry": _ENGINE}

ProcessCollector(registry=_EVERY_ROLE)
LAG = Gauge("lag_records", "Records of the topic that are yet to be read.", ["topic"], **_of_every_role)
REJECTED = Counter("rejected", "Rejections published.", **_of_every_role)

LATENCY = Histogram(
    "latency_seconds",
    "From an input's timestamp to the commit of its results.",
    ["input"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
    **_of_engine,
)
DELAY = Gauge("delay_seconds", "How long ago the results were last known to reflect every input.", **_of_engine)
MARKET_AGE = Gauge("market_age_seconds", "Since the last market event's timestamp.", **_of_engine)
REFITS = Counter("refits", "Times that the market has left a region that trades were fitted on.", **_of_engine)
PENDING = Gauge("pending_trades", "Trades that are booked but not valued.", **_of_engine)
FAULTY = Gauge("faulty_netting_sets", "Sets whose last calculation failed.", **_of_engine)
PARTITIONS = Gauge("partitions", "Partitions held.", **_of_engine)
RESTORES = Counter("restores", "Partitions taken up from their stored state.", **_of_engine)
BUSY = Counter("busy_seconds", "Time spent applying, calculating and committing.", **_of_engine)


def collect(role: str) -> Iterator[Metric]:
    for registry in (_EVERY_ROLE, _ENGINE) if role == "engine" else (_EVERY_ROLE,):
        for family in registry.collect():
            family.samples = [each._replace(labels={**each.labels, "role": role}) for each in family.samples]
            yield family

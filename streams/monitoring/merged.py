"""The probes of a process whose roles run in its children: each child answers on a loopback port of its own."""

from collections.abc import Iterable, Mapping
from functools import partial
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException

from prometheus_client.metrics_core import Metric
from prometheus_client.parser import text_string_to_metric_families

from streams.monitoring.server import Probes

_SECONDS = 5.0


def merged_probes(ports: Mapping[str, int]) -> Probes:
    """`ports` are by role."""
    return Probes(partial(_why_not, "/healthz", ports), partial(_why_not, "/readyz", ports), partial(_metrics, ports))


def _why_not(path: str, ports: Mapping[str, int]) -> str | None:
    answers = {role: _get(port, path) for role, port in ports.items()}
    return "; ".join(f"{role}: {text.strip()}" for role, (ok, text) in answers.items() if not ok) or None


def _metrics(ports: Mapping[str, int]) -> Iterable[Metric]:
    families: dict[str, Metric] = {}
    for ok, text in (_get(port, "/metrics") for port in ports.values()):
        for family in text_string_to_metric_families(text if ok else ""):
            if families.setdefault(family.name, family) is not family:
                families[family.name].samples += family.samples
    return families.values()


def _get(port: int, path: str) -> tuple[bool, str]:
    connection = HTTPConnection("127.0.0.1", port, timeout=_SECONDS)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status == HTTPStatus.OK, response.read().decode()
    except (OSError, HTTPException):
        return False, "no answer"
    finally:
        connection.close()

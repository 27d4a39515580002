"""What a process of the service is told."""

from typing import Literal

import msgspec

from streams.kafka.settings import KafkaSettings, Secret

Role = Literal["gateway", "engine", "dashboard"]


class LogSettings(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal["logfmt", "json"] = "logfmt"
    level: Literal["debug", "info", "warning", "error"] = "info"


class DashboardSettings(msgspec.Struct, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: int = 0  # 0 takes any that is free.
    token: Secret | None = None


class ServiceSettings(msgspec.Struct, frozen=True, kw_only=True):
    broker: str
    prefix: str
    model_text: str
    model_folder: str = "."
    allocation_interval: float  # Seconds.
    device: Literal["cpu", "cuda", "auto"] = "cpu"
    threads: int | None = None  # Absent: one for each core.
    http_host: str = "127.0.0.1"
    http_port: int | None = None  # 0 takes any that is free.
    partitions: int | None = None  # Absent: those of the deployment that exists, or else the default.
    kafka: KafkaSettings = msgspec.field(default_factory=KafkaSettings)
    logs: LogSettings = LogSettings()
    dashboard: DashboardSettings | None = None

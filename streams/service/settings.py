"""What a process of the service is told."""

from typing import Literal

import msgspec

Role = Literal["gateway", "engine"]
ROLES: tuple[Role, ...] = ("gateway", "engine")


class ServiceSettings(msgspec.Struct, frozen=True, kw_only=True):
    broker: str
    prefix: str
    model_text: str
    model_folder: str = "."
    allocation_interval: float  # Seconds.
    http_host: str = "127.0.0.1"
    http_port: int | None = None  # 0 takes any that is free.

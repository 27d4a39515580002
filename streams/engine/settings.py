"""What an engine is told."""

from dataclasses import dataclass

from handlers.settings.model_file import ModelSettings
from model_state.devices.device import Device
from streams.kafka.cluster import Cluster
from streams.kafka.topics import Topics


@dataclass(frozen=True)
class EngineSettings:
    cluster: Cluster
    topics: Topics
    partitions: int
    model: ModelSettings
    allocation_interval: float  # Seconds.
    device: Device | None = None  # Absent: the CPU.

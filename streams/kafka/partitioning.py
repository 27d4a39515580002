"""Which partition owns a netting set. The gateway and the engine must agree, so both ask here."""

from functools import lru_cache

from aiokafka.partitioner import murmur2


@lru_cache(maxsize=65_536)
def partition_of(netting_set: str, partitions: int) -> int:
    """The partition that Java's client chooses for this key, and so the one that the set's outputs are on."""
    return int(murmur2(netting_set.encode()) & 0x7FFFFFFF) % partitions

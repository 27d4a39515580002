"""The stand-in's device memory, and the count of what crosses to it and runs on it."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

_GUARD = 256  # Bytes on each side of an allocation.
_GARBAGE = 0xFF  # As a float it is NaN.


@dataclass
class Traffic:
    uploaded: int = 0  # Bytes.
    downloaded: int = 0
    kernels: Counter[str] = field(default_factory=Counter)
    array_operations: int = 0  # CuPy launches at least one kernel of its own for each.

    @property
    def launches(self) -> int:
        return self.kernels.total() + self.array_operations


class OutOfMemoryError(MemoryError):
    pass


class MemoryPointer:
    """It holds garbage until it is written and after it is freed, and so does what lies just beyond it."""

    def __init__(self, size: int, pool: "MemoryPool") -> None:
        self._whole, self._pool = np.full(size + 2 * _GUARD, _GARBAGE, np.uint8), pool
        self.contents = self._whole[_GUARD : _GUARD + size]
        pool.used += size

    def is_intact(self) -> bool:
        return self._whole[:_GUARD].tobytes() == self._whole[-_GUARD:].tobytes() == bytes([_GARBAGE]) * _GUARD

    def __del__(self) -> None:
        self._whole.fill(_GARBAGE)
        self._pool.used -= len(self.contents)


class MemoryPool:
    def __init__(self) -> None:
        self.used = self._limit = 0

    def malloc(self, size: int) -> MemoryPointer:
        if self._limit and self.used + size > self._limit:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        return MemoryPointer(size, self)

    def used_bytes(self) -> int:
        return self.used

    def set_limit(self, size: int = 0) -> None:
        self._limit = size


class Machine:
    def __init__(self) -> None:
        self.pool, self.traffic = MemoryPool(), Traffic()
        self.allocate: Callable[[int], MemoryPointer] = self.pool.malloc
        self.backward = False
        """Reverses the order in which every block's threads run."""

    @contextmanager
    def counting(self) -> Iterator[Traffic]:
        self.traffic = Traffic()
        try:
            yield self.traffic
        finally:
            self.traffic = Traffic()


MACHINE = Machine()

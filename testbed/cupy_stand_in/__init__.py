"""A strict stand-in for CuPy, which runs the real kernels on the host and counts bytes and launches.

It has only the part of CuPy that the product uses. A test checks every name in `__all__` against CuPy's own.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from testbed.cupy_stand_in.array import asarray, asnumpy, computed, elementwise, empty, ndarray, numbers_of
from testbed.cupy_stand_in.kernels import CUDADriverError, RawModule
from testbed.cupy_stand_in.memory import MACHINE, MemoryPointer, MemoryPool, OutOfMemoryError

__all__ = [
    "RawModule",
    "asarray",
    "ascontiguousarray",
    "asnumpy",
    "concatenate",
    "cuda",
    "diff",
    "divide",
    "einsum",
    "empty",
    "exp",
    "expm1",
    "get_default_memory_pool",
    "ndarray",
    "ones",
    "sign",
    "split",
    "stack",
    "subtract",
    "where",
    "zeros",
]

divide, exp, expm1, sign, subtract = map(elementwise, (np.divide, np.exp, np.expm1, np.sign, np.subtract))
where = elementwise(np.where)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> ndarray:
    return computed(np.zeros(shape, dtype))


def ones(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> ndarray:
    return computed(np.ones(shape, dtype))


def ascontiguousarray(a: ndarray, dtype: DTypeLike | None = None) -> ndarray:
    return a._derived(np.ascontiguousarray(numbers_of(a), dtype))


def stack(tup: Sequence[ndarray], axis: int = 0) -> ndarray:
    return computed(np.stack(list(map(numbers_of, tup)), axis))


def concatenate(tup: Sequence[ndarray], axis: int = 0) -> ndarray:
    return computed(np.concatenate(list(map(numbers_of, tup)), axis))


def split(ary: ndarray, indices_or_sections: list[int]) -> list[ndarray]:
    return list(map(ary._derived, np.split(numbers_of(ary), indices_or_sections)))


def diff(a: ndarray, *, axis: int = -1) -> ndarray:
    return computed(np.diff(numbers_of(a), axis=axis))


def einsum(subscripts: str, /, *operands: ndarray) -> ndarray:
    return computed(np.einsum(subscripts, *map(numbers_of, operands)))


def get_default_memory_pool() -> MemoryPool:
    return MACHINE.pool


def _set_allocator(allocator: Callable[[int], MemoryPointer]) -> None:
    MACHINE.allocate = allocator


class _CUDARuntimeError(RuntimeError):
    pass


cuda: Any = SimpleNamespace(
    set_allocator=_set_allocator,
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    runtime=SimpleNamespace(CUDARuntimeError=_CUDARuntimeError, getDeviceCount=lambda: 1),
    driver=SimpleNamespace(CUDADriverError=CUDADriverError),
)

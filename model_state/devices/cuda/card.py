"""A graphics card through CuPy: its memory, its kernels, and its failures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from itertools import accumulate
from typing import Any
from weakref import ref

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from model_state.errors import DeviceFailure
from model_state.numerics.arrays import OnDevice

THREADS, WARPS = 256, 8
"""Of every block, as in `kernels/common.cu`."""
COMPILER_OPTIONS = ("--std=c++17",)
_FILES = ("common", "folding", "rows", "condition", "cubics", "options", "options_back")
_MOST_BLOCKS = 1024  # Enough to fill a large card.


def source() -> str:
    """As one text, so that CuPy's cache of compiled code sees a change in any file."""
    folder = files(__package__) / "kernels"
    return "".join(f'#line 1 "{name}.cu"\n{(folder / f"{name}.cu").read_text()}' for name in _FILES)


def blocks(count: int, each: int = THREADS) -> int:
    return -(-count // each)


def in_turn(tasks: int) -> int:
    """How many blocks to share tasks among, when each block needs room of its own."""
    return min(tasks, _MOST_BLOCKS)


def address(array: OnDevice) -> int:
    """It is good only for as long as the array is referred to."""
    assert array.flags.c_contiguous
    return int(array.data.ptr)


class Card:
    """All goes in order on the default stream, so memory may be let go once the kernels that use it are launched."""

    def __init__(self, cupy: Any) -> None:
        self._cupy, self._pool = cupy, cupy.get_default_memory_pool()
        self._kept: dict[int, tuple[object, OnDevice]] = {}
        self._kernels: dict[str, Any] = {}
        cupy.cuda.set_allocator(self._allocate)
        self._module = cupy.RawModule(code=source(), options=COMPILER_OPTIONS)

    def upload(self, array: ArrayLike, dtype: DTypeLike | None = None) -> OnDevice:
        with self._failures():
            return self._cupy.asarray(np.asarray(array, dtype, order="C"))

    def download(self, array: OnDevice) -> NDArray[Any]:
        with self._failures():
            return np.asarray(self._cupy.asnumpy(array))

    def together(self, *arrays: ArrayLike) -> list[OnDevice]:
        """Uploads them in one transfer, flattened. Integers are widened to 64 bits, and other numbers to double."""
        wide = [each.astype(np.float64 if each.dtype.kind == "f" else np.int64) for each in map(np.ravel, arrays)]
        whole = self.upload(np.concatenate([each.view(np.int64) for each in wide]))
        ends = accumulate(map(len, wide))
        return [whole[end - len(each) : end].view(each.dtype) for each, end in zip(wide, ends, strict=True)]

    def kept(self, array: NDArray[Any]) -> OnDevice:
        """The same for one array that never changes. It is uploaded once, and kept for as long as the host keeps it."""
        if (key := id(array)) not in self._kept:
            self._kept[key] = ref(array, lambda _: self._kept.pop(key, None)), self.together(array)[0]
        return self._kept[key][1]

    def structs(self, records: Sequence[Sequence[OnDevice | int]]) -> OnDevice:
        """An array of a kernel's structs, whose fields are pointers and integers. It keeps none of the arrays alive."""
        fields = [each if isinstance(each, int) else address(each) for record in records for each in record]
        return self.upload(np.array(fields, np.uint64).view(np.uint8))

    def bins(self, count: int) -> OnDevice:
        """Room for `scatter_add`."""
        return self._cupy.empty(16 * count, np.uint8)

    def launch(self, name: str, grid: tuple[int, ...], *arguments: OnDevice | int) -> None:
        if not all(grid):
            return
        given = tuple(np.int64(each) if isinstance(each, int | np.integer) else each for each in arguments)
        with self._failures():
            if name not in self._kernels:
                self._kernels[name] = self._module.get_function(name)
            self._kernels[name](tuple(map(int, grid)), (THREADS,), given)

    def _allocate(self, size: int) -> Any:
        """Every array comes through here, whatever asked for it. The pool has already given up its spare blocks."""
        try:
            return self._pool.malloc(size)
        except self._cupy.cuda.memory.OutOfMemoryError as error:
            raise DeviceFailure(
                f"the GPU is out of memory: {size / 1e6:,.1f} MB more were needed, with "
                f"{self._pool.used_bytes() / 1e6:,.1f} MB in use; use fewer paths, more engines, or --device cpu"
            ) from error

    @contextmanager
    def _failures(self) -> Iterator[None]:
        """After one of these, the card refuses all that the process asks of it."""
        cuda = self._cupy.cuda
        try:
            yield
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise DeviceFailure(f"the GPU failed: {error}") from error

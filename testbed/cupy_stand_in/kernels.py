"""CUDA source, compiled for the host with `shim.h` and run there. Arguments are checked against the signature."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from testbed.cupy_stand_in.array import ndarray, numbers_of
from testbed.cupy_stand_in.memory import MACHINE

COMPILER = "g++"
_SIGNATURE = re.compile(r'^(?:KERNEL|extern "C" __global__ void) (\w+)\((.*?)\)', re.MULTILINE | re.DOTALL)
_TYPES = {"float": np.float32, "double": np.float64, "Int": np.int64, "bool": np.bool}  # A struct is given as bytes.
_LARGEST_GRID = 2**31 - 1, 65_535, 65_535


class CUDADriverError(RuntimeError):
    pass


@cache
def _compiled(code: str, options: tuple[str, ...]) -> ctypes.CDLL:
    entries = (
        f'extern "C" void host_{name}(void** given) {{ host::call({name}, given); }}'
        for name, _ in _SIGNATURE.findall(code)
    )
    text = "\n".join([Path(__file__).with_name("shim.h").read_text(), code, *entries])
    with tempfile.TemporaryDirectory() as folder:
        flags = "-O1", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-fno-semantic-interposition", "-fcf-protection=none"
        command = [COMPILER, "-x", "c++", *options, *flags, "-o", f"{folder}/kernels.so", "-"]
        subprocess.run(command, input=text, text=True, check=True)
        return ctypes.CDLL(f"{folder}/kernels.so")


class RawKernel:
    def __init__(self, name: str, parameters: str, library: ctypes.CDLL) -> None:
        self.name, self._library, self._entry = name, library, library[f"host_{name}"]
        self._parameters = [each.removeprefix("const ").split() for each in map(str.strip, parameters.split(","))]

    def __call__(self, grid: tuple[int, ...], block: tuple[int, ...], args: tuple[Any, ...]) -> None:
        (threads,), grid = block, (*grid, 1, 1)[:3]
        fits = all(0 < size <= most for size, most in zip(grid, _LARGEST_GRID, strict=True))
        if not fits or threads not in range(32, 1025, 32):
            raise CUDADriverError(f"CUDA_ERROR_INVALID_VALUE: {self.name} with {grid} blocks of {threads}")
        if len(args) != len(self._parameters):
            raise TypeError(f"{self.name} takes {len(self._parameters)} arguments, not {len(args)}")
        packed = [self._packed(each, *parameter) for each, parameter in zip(args, self._parameters, strict=True)]
        pointers = (ctypes.c_void_p * len(packed))(*(each.ctypes.data for each in packed))
        MACHINE.traffic.kernels[self.name] += 1
        if self._library.host_launch(self._entry, pointers, (ctypes.c_uint * 3)(*grid), threads, MACHINE.backward):
            raise CUDADriverError(f"{self.name}: not all threads reached the same barrier or shuffle")
        if not all(each._memory.is_intact() for each in args if isinstance(each, ndarray)):
            raise CUDADriverError(f"CUDA_ERROR_ILLEGAL_ADDRESS: {self.name} wrote outside an array")

    def _packed(self, argument: Any, kind: str, name: str) -> Any:
        """CuPy checks none of this: the kernel would read the wrong bytes."""
        wanted = _TYPES.get(kind.removesuffix("*"), np.uint8)
        if not kind.endswith("*"):
            if type(argument) is not wanted:
                raise TypeError(f"{self.name}: {kind} {name} was given {type(argument).__name__}")
            return np.array(argument)
        numbers = numbers_of(argument)
        if numbers.dtype != wanted or not numbers.flags.c_contiguous:
            raise TypeError(f"{self.name}: {kind} {name} was given {numbers.dtype} with strides {numbers.strides}")
        return np.array(argument.data.ptr, np.uint64)


class RawModule:
    def __init__(self, *, code: str, options: tuple[str, ...] = ()) -> None:
        self._code, self._options = code, options

    def get_function(self, name: str) -> RawKernel:
        return RawKernel(name, kernels_in(self._code)[name], _compiled(self._code, self._options))


def kernels_in(code: str) -> dict[str, str]:
    """Each one's parameters."""
    return dict(_SIGNATURE.findall(code))

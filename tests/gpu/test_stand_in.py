"""The stand-in refuses what would go wrong on a GPU, and offers nothing that CuPy lacks."""

import inspect
from types import SimpleNamespace

import numpy as np
import pytest

from testbed import cupy_stand_in as xp
from testbed.cupy_stand_in import MACHINE

SOURCE = """
using Int = long long;
extern "C" __global__ void reverse(float* row, Int barriers) {
    __shared__ float copy[64];
    copy[threadIdx.x] = row[threadIdx.x];
    if (threadIdx.x < barriers) __syncthreads();
    row[threadIdx.x] = copy[63 - threadIdx.x];
}
"""


@pytest.mark.parametrize(
    "mistake",
    [
        lambda here, there: np.asarray(there),
        lambda here, there: np.exp(there),
        lambda here, there: np.stack([there]),
        lambda here, there: here + there,
        lambda here, there: there * here,
        lambda here, there: there @ here,
        lambda here, there: there[[0]],
        lambda here, there: float(there.sum()),
        lambda here, there: here.__setitem__(..., there),
        lambda here, there: there.__setitem__(..., here),
        lambda here, there: xp.exp(here),
        lambda here, there: xp.stack([there, here]),
    ],
)
def test_host_and_device_arrays_do_not_mix(mistake):
    with pytest.raises(TypeError):
        mistake(np.ones(3), xp.ones(3))


def test_it_counts_bytes_and_launches():
    with MACHINE.counting() as counted:
        assert xp.asnumpy(2 * xp.asarray(np.ones(5))[1:] + 1).tolist() == [3] * 4
    assert (counted.uploaded, counted.downloaded, counted.launches) == (40, 32, 2)


def test_it_notices_the_mistakes_that_a_kernel_can_make(stand_in):
    def reversed_by(row, barriers):
        xp.RawModule(code=SOURCE).get_function("reverse")((1,), (64,), (row, barriers))
        return xp.asnumpy(row).tolist()

    def row(count=64, dtype=np.float32):
        return xp.asarray(np.arange(count, dtype=dtype))

    everyone, right = np.int64(64), list(range(63, -1, -1))
    assert reversed_by(row() + 1, np.int64(0)) != [each + 1 for each in right]
    assert reversed_by(row(), everyone) == right
    for wrong in [(row(dtype=float), everyone), (row(128)[::2], everyone), (np.ones(64), everyone), (row(), 64.0)]:
        with pytest.raises(TypeError):
            reversed_by(*wrong)
    with pytest.raises(RuntimeError, match="same barrier"):
        reversed_by(row(), np.int64(40))
    with pytest.raises(RuntimeError, match="outside an array"):
        reversed_by(row(60), everyone)


def test_cupy_has_all_that_it_offers():
    cupy = pytest.importorskip("cupy", reason="needs the cuda extra, but no GPU")

    def compare(ours, theirs, names):
        for name in names:
            own, real = getattr(ours, name), getattr(theirs, name)
            if isinstance(own, SimpleNamespace):
                compare(own, real, vars(own))
            elif inspect.isfunction(own) and inspect.isfunction(real):
                named = [each for each in inspect.signature(own).parameters.values() if each.default is not each.empty]
                assert {each.name for each in named} - {"out"} <= inspect.signature(real).parameters.keys(), name

    compare(xp, cupy, xp.__all__)
    compare(xp.ndarray, cupy.ndarray, set(vars(xp.ndarray)) - {"__slots__", "_derived", "_memory", "_numbers"})
    compare(xp.MemoryPool, cupy.cuda.MemoryPool, [name for name in vars(xp.MemoryPool) if name[0] != "_"])
    compare(xp.RawModule, cupy.RawModule, ["get_function"])

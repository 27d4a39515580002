import os
import shutil
from importlib import import_module

import pytest

from model_state.devices.cuda.device import Cuda
from testbed import cupy_stand_in
from testbed.cupy_stand_in.kernels import COMPILER


def has_a_gpu():
    try:
        return import_module("cupy").cuda.runtime.getDeviceCount() > 0
    except (ImportError, RuntimeError):
        return False


@pytest.fixture(scope="session")
def stand_in():
    if not shutil.which(COMPILER):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"THE CUDA KERNELS WERE NOT RUN: install {COMPILER}")
    return Cuda(cupy_stand_in)


@pytest.fixture(scope="session", params=["stand-in", *["cuda"] * has_a_gpu()])
def gpu(request):
    """The stand-in, and then a real one if there is one."""
    return Cuda(import_module("cupy")) if request.param == "cuda" else request.getfixturevalue("stand_in")

"""What a process calculates on: how many threads, and which device."""

import os
from collections.abc import Callable
from importlib import import_module

from threadpoolctl import ThreadpoolController

from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.errors import DeviceFailure
from model_state.numerics.threads import THREADS, available_cores
from streams.errors import CannotRunError


def use_threads(count: int | None, *, spare_cores: int = 0) -> None:
    """By default, one for each core. BLAS keeps off the `spare_cores`.

    Its threads spin while they wait for each other, so one that loses its core to Kafka's threads stalls all.
    """
    THREADS.use(count or available_cores())
    most = max(1, min(THREADS.count, available_cores() - spare_cores))
    for pool in ThreadpoolController().lib_controllers:
        pool.set_num_threads(most := min(pool.num_threads, most))  # A lower number from the environment stands.
    os.environ["OPENBLAS_NUM_THREADS"] = str(most)  # SciPy has a BLAS of its own, which may load later.


def choose_device(name: str, say: Callable[[str], object]) -> Device:
    """`name` is cpu, cuda or auto. A GPU is used only once it has agreed with the CPU."""
    if name == "cpu":
        return CPU
    try:
        device = _checked_gpu()
    except CannotRunError as error:
        if name == "cuda":
            raise CannotRunError(f"--device cuda: {error}") from error
        say(f"calculating on the CPU: {error}")
        return CPU
    say("calculating on the GPU, which agreed with the CPU on a small book")
    return device


def _checked_gpu() -> Device:
    from handlers.checks.device import disagreements
    from model_state.devices.cuda.device import Cuda

    try:
        cupy = import_module("cupy")
    except ImportError as error:
        raise CannotRunError(f"CuPy cannot be imported ({_brief(error)}); install xvastream[cuda]") from error
    try:
        if not cupy.cuda.runtime.getDeviceCount():
            raise CannotRunError("there is no GPU")
    except RuntimeError as error:
        raise CannotRunError(f"there is no GPU ({_brief(error)})") from error
    try:
        differences = disagreements(device := Cuda(cupy))
    except (Exception, DeviceFailure) as error:  # A library is missing, say, or the kernels do not compile.
        raise CannotRunError(f"the GPU failed its self-check: {type(error).__name__}: {_brief(error)}") from error
    if differences:
        raise CannotRunError(f"the GPU failed its self-check: it differs from the CPU in {'; '.join(differences[:3])}")
    return device


def _brief(error: BaseException) -> str:
    return " ".join(str(error).split())[:300]

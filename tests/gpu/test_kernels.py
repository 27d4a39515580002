"""The kernels compile for a GPU, and are right where a book's results would not show it."""

import ctypes
import os
from importlib.metadata import PackageNotFoundError, files

import numpy as np
import pytest
from pytest import approx

from model_state.devices.cpu.device import CPU
from model_state.devices.cuda.card import COMPILER_OPTIONS, source
from model_state.devices.device import Device
from model_state.measures.options import holdings_of
from model_state.options.underlyings import Underlyings
from testbed.cupy_stand_in.kernels import kernels_in
from tests.gpu.desks import desk_on, move
from tests.samples import fx_option, trades


@pytest.fixture(scope="module")
def compile_for_a_gpu():
    try:
        (library,) = (each for each in files("nvidia-cuda-nvrtc-cu12") if each.name == "libnvrtc.so.12")
    except PackageNotFoundError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("THE CUDA KERNELS WERE NOT COMPILED: NVRTC is missing")
    nvrtc = ctypes.CDLL(str(library.locate()))

    def fetch(program, what):
        nvrtc[f"nvrtcGet{what}Size"](program, ctypes.byref(size := ctypes.c_size_t()))
        nvrtc[f"nvrtcGet{what}"](program, contents := ctypes.create_string_buffer(size.value))
        return contents.raw

    def compiled(code):
        """The compiler's log, and machine code for an A100."""
        program, options = ctypes.c_void_p(), [each.encode() for each in (*COMPILER_OPTIONS, "-arch=sm_80")]
        nvrtc.nvrtcCreateProgram(ctypes.byref(program), code.encode(), b"kernels.cu", 0, None, None)
        nvrtc.nvrtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options))
        return fetch(program, "ProgramLog").rstrip(b"\0").decode(), fetch(program, "CUBIN")

    return compiled


def test_every_kernel_compiles_with_nvrtc_and_no_warning(compile_for_a_gpu):
    log, machine_code = compile_for_a_gpu(source())
    assert log == ""
    assert len(names := kernels_in(source())) == source().count("\nKERNEL ") > 0
    assert [name for name in names if f".text.{name}\0".encode() not in machine_code] == []


def test_nvrtc_refuses_what_only_the_host_would_take(compile_for_a_gpu):
    assert "host function" in compile_for_a_gpu("int one() { return 1; }")[0]


def awkward(count):
    """Rows with ties, both zeros, one sign only, and neighbours that differ in their last bit."""
    random = np.random.default_rng(1)
    spread = random.normal(size=count) * 10.0 ** random.integers(-20, 20, count)
    rows = spread, random.normal(size=count).round(), -np.abs(spread), np.zeros(count)
    return np.float32([*rows, 1 + random.permutation(count) * 2.0**-23])


@pytest.mark.parametrize("rank", [0, 256, 700, 972, 1023])
def test_the_quantile_is_exact(gpu, rank):
    values, scale = awkward(1024), np.ones((5, 1024), np.float32)
    scale[0] = np.random.default_rng(2).uniform(0.5, 2, 1024)
    found = gpu.quantiles(gpu.upload(values[None]), gpu.upload(scale), rank)
    assert np.array_equal(found[0], np.sort(values * scale)[:, rank].clip(0))


@pytest.mark.parametrize("count", [0, 1, 150, 301])
def test_ties_share_the_last_places_in_the_tail(gpu, count):
    losses = awkward(301)
    assert gpu.download(gpu.worst(gpu.upload(losses), count)) == approx(Device().worst(losses, count), abs=1e-7)


def test_a_loss_that_is_not_a_number_is_not_passed_over(gpu):
    assert np.isnan(gpu.download(gpu.worst(gpu.upload(np.float32([[1, -np.inf, 3], [1, np.nan, 3]])), 1)).sum(1)).all()


def test_a_spline_too_fine_for_shared_memory(gpu, monkeypatch):
    monkeypatch.setattr(Underlyings, "refinement", 4)
    found = []
    for device in (gpu, CPU):
        desk = desk_on(device, *trades(fx_option("2029-02-05")))
        move(desk, "FX").result()
        row = holdings_of(desk.state().portfolio.total.options, desk.feed.simulation)
        assert row[0][0].tables[0].coefficients.shape[2] > 256
        seeds = device.upload(np.random.default_rng(1).random((3, row[0][0].dates, 512), np.float32))
        found.append(device.tables.pull_back([row], [seeds])[0].gradients[0])
    assert found[0] == approx(found[1], abs=1e-4 * np.abs(found[1]).max())

"""`--device` and `--threads`, the self-check, and a GPU that fails."""

import gc
import sys
from unittest.mock import Mock

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from handlers.checks.device import disagreements
from model_state.devices.cuda.card import Card, source
from model_state.devices.cuda.device import Cuda
from model_state.errors import DeviceFailure
from model_state.numerics.threads import THREADS, available_cores
from streams.compute import use_threads
from streams.errors import CannotRunError
from streams.service import roles
from testbed import cupy_stand_in
from testbed.cupy_stand_in import MACHINE
from testbed.cupy_stand_in.kernels import RawKernel, kernels_in
from tests.deployment.product import served
from tests.gpu.desks import FIXED, desk_on
from tests.samples import swap, trades
from tests.streams.harness import REPOSITORY, events_in, in_process

RUN = "run", REPOSITORY / "examples/first_book.jsonl", "--model", REPOSITORY / "examples/model.toml", "--only", "xva"


@pytest.fixture
def cupy(stand_in, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", cupy_stand_in)
    yield cupy_stand_in
    MACHINE.pool.set_limit(0)


@pytest.fixture
def unchecked(cupy, monkeypatch):
    monkeypatch.setattr("handlers.checks.device.disagreements", lambda _: [])


def spoil(monkeypatch, kernel, factor):
    """Scales the kernel's first output."""
    launch = Card.launch

    def spoilt(self, name, grid, output, *others):
        launch(self, name, grid, output, *others)
        if name == kernel:
            output *= factor

    monkeypatch.setattr(Card, "launch", spoilt)


def test_a_gpu_passes_its_self_check(gpu):
    with MACHINE.counting() as counted:
        assert disagreements(gpu) == []
    assert counted.kernels.keys() == (kernels_in(source()).keys() if gpu.xp is cupy_stand_in else set())


@pytest.mark.parametrize(
    ("kernel", "factor", "words"),
    [
        ("option_totals", 1.01, "options set's sensitivities"),
        ("look_up", float("nan"), "margin set's adjustments by nan"),
    ],
)
def test_the_self_check_notices_a_wrong_kernel(stand_in, monkeypatch, kernel, factor, words):
    spoil(monkeypatch, kernel, factor)
    assert words in " ".join(disagreements(stand_in))


def test_run_calculates_on_the_gpu(unchecked):
    with MACHINE.counting() as counted:
        done = in_process(*RUN, "--device", "auto")
    assert (done.returncode, counted.kernels["condition"] > 0) == (0, True)
    assert events_in(done.stdout)[0]["cva"] == pytest.approx(events_in(in_process(*RUN).stdout)[0]["cva"], rel=1e-5)


@pytest.mark.parametrize("lacking", ["install xvastream[cuda]", "there is no GPU (no driver)", "self-check"])
def test_cuda_is_refused_where_auto_falls_back(cupy, monkeypatch, lacking):
    if lacking == "self-check":
        monkeypatch.setattr("handlers.checks.device.disagreements", Mock(side_effect=OSError("no libnvrtc")))
    elif "driver" in lacking:
        monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", Mock(side_effect=RuntimeError("no driver")))
    else:
        monkeypatch.setitem(sys.modules, "cupy", None)
    refused, fallen_back = (in_process(*RUN, "--device", name) for name in ("cuda", "auto"))
    assert (refused.returncode, refused.stdout) == (2, b"")
    assert (fallen_back.returncode, len(events_in(fallen_back.stdout))) == (0, 1)
    for done in (refused, fallen_back):
        (line,) = done.stderr.decode().splitlines()
        assert lacking in line


def test_an_engine_serves_on_a_gpu_only_if_it_agrees_with_the_cpu(cupy, monkeypatch, tmp_path):
    role, settings = served(["serve", "--role=engine", "--broker=127.0.0.1:1"], {"XVASTREAM_DEVICE": "cuda"}, tmp_path)
    monkeypatch.setattr(roles, "Cluster", Mock())
    monkeypatch.setattr(roles, "Topics", Mock())
    monkeypatch.setattr("streams.engine.worker.run_engine", run_engine := Mock())
    roles._run(role, settings, Mock(), lambda: False)
    assert isinstance(run_engine.call_args.args[0].device, Cuda)

    spoil(monkeypatch, "unfold", 1.01)
    with pytest.raises(CannotRunError, match="differs from the CPU in the linear set's sensitivities"):
        roles._run(role, settings, Mock(), lambda: False)
    assert run_engine.call_count == 1


def test_running_out_of_memory_stops_the_run_and_says_what_to_do(unchecked):
    gc.collect()
    MACHINE.pool.set_limit(MACHINE.pool.used_bytes() + 10**6)
    done = in_process(*RUN, "--device", "cuda")
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"the GPU is out of memory" in done.stderr.splitlines()[-1]
    assert b"Traceback" not in done.stderr


def test_a_failed_gpu_is_not_taken_for_a_netting_sets_fault(cupy, stand_in, monkeypatch):
    desk = desk_on(stand_in, *trades(swap()), volatilities=FIXED)
    monkeypatch.setattr(RawKernel, "__call__", Mock(side_effect=cupy.cuda.driver.CUDADriverError("ECC error")))
    with pytest.raises(DeviceFailure, match="the GPU failed: ECC error"):
        desk.result()


def test_threads_reach_the_loops_and_cap_blas(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    try:
        with threadpool_limits(2):
            assert in_process(*RUN, "--threads", 1).returncode == 0
            assert {THREADS.count, *(each["num_threads"] for each in threadpool_info())} == {1}
    finally:
        use_threads(None)
    assert THREADS.count == available_cores()

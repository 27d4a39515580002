import os
from importlib import import_module

import pytest
from threadpoolctl import threadpool_limits

from testbed.kafka import LocalKafka, missing_tools

pytest.register_assert_rewrite("tests.desk")

NO_KAFKA = "APACHE KAFKA WAS NOT TESTED"
NO_BROWSER = "THE DASHBOARD WAS NOT TESTED IN A BROWSER"
LIBRARIES = {"stand-in": "testbed.cupy_stand_in", "cuda": "cupy"}
LONGEST = [f"test_{each}" for each in ("chaos", "option_accuracy", "cases", "operations", "service", "margin_accuracy")]


def pytest_addoption(parser):
    text = "What the handlers calculate on. Processes that a test starts stay on the CPU."
    parser.addoption("--device", choices=["cpu", "stand-in", "cuda"], default="cpu", help=text)


def pytest_collection_modifyitems(items):
    """The longest files first, so that no process is left to finish one alone."""
    items.sort(key=lambda item: LONGEST.index(item.path.stem) if item.path.stem in LONGEST else len(LONGEST))


@pytest.fixture(autouse=True, scope="session")
def chosen_device(request):
    with pytest.MonkeyPatch.context() as patch:
        if (name := request.config.getoption("--device")) != "cpu":
            from model_state.devices.cuda.device import Cuda

            patch.setattr("handlers.market.feed.CPU", Cuda(import_module(LIBRARIES[name])))
        yield


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The matrices are small, and a second thread only spins."""
    with threadpool_limits(limits=1):
        yield


@pytest.fixture
def on_the_cpu(request):
    if request.config.getoption("--device") != "cpu":
        pytest.skip("it looks into the CPU's own loops or arrays")


@pytest.fixture(scope="session")
def java():
    if missing := missing_tools():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{NO_KAFKA}: install {' and '.join(missing)}")


@pytest.fixture(scope="session")
def kafka(java, tmp_path_factory):
    """Shared: each test takes a prefix of its own, and none stops it."""
    with LocalKafka(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


def pytest_terminal_summary(terminalreporter):
    for notice, needs in {NO_KAFKA: "Java 17 and Maven", NO_BROWSER: "chromium and chromedriver"}.items():
        if skipped := [each for each in terminalreporter.stats.get("skipped", []) if notice in each.longreprtext]:
            terminalreporter.section(f"{notice}: {len(skipped)} tests need {needs}", "!", red=True, bold=True)

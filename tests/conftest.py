import os

import pytest
from threadpoolctl import threadpool_limits

from testbed.kafka import LocalKafka, missing_tools

pytest.register_assert_rewrite("tests.desk")

NO_KAFKA = "APACHE KAFKA WAS NOT TESTED"


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The matrices are small, and a second thread only spins."""
    with threadpool_limits(limits=1):
        yield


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
    if skipped := [each for each in terminalreporter.stats.get("skipped", []) if NO_KAFKA in each.longreprtext]:
        terminalreporter.section(f"{NO_KAFKA}: {len(skipped)} tests need Java 17 and Maven", "!", red=True, bold=True)

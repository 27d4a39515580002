from compileall import compile_dir

import pytest

from streams.kafka.embedded import embedded_cluster
from tests.streams.events import CALIBRATED_MODEL, MODEL
from tests.streams.harness import REPOSITORY


@pytest.fixture(autouse=True, scope="session")
def bytecode():
    """Under PYTHONDONTWRITEBYTECODE, each of the many processes that these tests start would compile the product."""
    for package in "model_state", "handlers", "streams":
        compile_dir(REPOSITORY / package, quiet=2)


@pytest.fixture(scope="module")
def cluster():
    with embedded_cluster() as cluster:
        yield cluster


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.toml"
    path.write_text(MODEL)
    return path


@pytest.fixture(scope="session")
def calibrated_model(model):
    path = model.with_name("calibrated.toml")
    path.write_text(CALIBRATED_MODEL)
    return path

import pytest

from tests.streams.events import CALIBRATED_MODEL, MODEL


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

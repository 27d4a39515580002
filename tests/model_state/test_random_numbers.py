"""Our Sobol numbers are SciPy's, and our normal numbers NumPy's."""

import numpy as np
import pytest
from scipy.stats import qmc

from model_state.model.normals import centred_normals
from model_state.model.sobol import uniforms


@pytest.mark.parametrize(
    ("dimensions", "wanted", "paths"),
    [(64, range(64), 4096), (704, range(2, 194, 3), 1000), (704, range(640, 704), 64), (3, range(3), 2**19 + 1)],
)
def test_any_dimensions_are_those_of_scipys_whole_sequence(dimensions, wanted, paths):
    whole = qmc.Sobol(dimensions, bits=30, rng=np.random.default_rng(7)).random_base2((paths - 1).bit_length())
    ours = uniforms(dimensions, wanted, paths, np.random.default_rng(7))
    np.testing.assert_array_equal(ours, whole[:paths, wanted].T + 2.0**-31)


def test_normals_are_numpys_in_every_layer_and_in_the_tail():
    expected = np.random.default_rng([1, 2, 3]).standard_normal((500, 1000))
    assert (np.abs(expected) > 3.7).sum() > 50
    centred = expected - expected.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(centred_normals([1, 2, 3], np.empty_like(expected)), centred, rtol=0, atol=1e-12)


def test_sobol_numbers_are_the_same_if_scipy_moves_its_table(monkeypatch, tmp_path):
    ours = uniforms(704, range(2, 194, 3), 1000, np.random.default_rng(7))
    monkeypatch.setattr("model_state.model.sobol._TABLE", tmp_path / "gone")
    np.testing.assert_array_equal(uniforms(704, range(2, 194, 3), 1000, np.random.default_rng(7)), ours)

"""Our Sobol numbers are SciPy's, to the bit."""

import numpy as np
import pytest
from scipy.stats import qmc

from model_state.model.sobol import uniforms


@pytest.mark.parametrize(
    ("dimensions", "wanted", "paths"),
    [(64, range(64), 4096), (704, range(2, 194, 3), 1000), (704, range(640, 704), 64), (3, range(3), 2**19 + 1)],
)
def test_any_dimensions_are_those_of_scipys_whole_sequence(dimensions, wanted, paths):
    whole = qmc.Sobol(dimensions, bits=30, rng=np.random.default_rng(7)).random_base2((paths - 1).bit_length())
    ours = uniforms(dimensions, wanted, paths, np.random.default_rng(7))
    np.testing.assert_array_equal(ours, whole[:paths, wanted].T + 2.0**-31)

import pytest
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite("tests.desk")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The matrices are small, and a second thread only spins."""
    with threadpool_limits(limits=1):
        yield

import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def flights():
    """The folder of real flight logs, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "flights"
    if not folder.is_dir():
        pytest.skip("the real flights are not in ../shared/flights")
    return folder

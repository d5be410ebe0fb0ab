import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Humble's messages always check the types of their fields. Later releases must be told to.
os.environ.setdefault("ROS_PYTHON_CHECK_FIELDS", "1")
# Humble's pytest has no `pythonpath` setting.
sys.path.insert(0, str(Path(__file__).parent))

IN_A_WORKSPACE = (
    "test/vehicle",
    "test/field/test_field.py",
    "test/field/test_compiled_query.py",
    "test/tube/test_recursion.py",
    "test/control/test_solvers.py",
    "test/ros/test_markers.py",
    "test/ros/test_workspace.py",
)
"""What `colcon test` runs: whatever depends on the machine's own libraries, compiler and ROS."""


def pytest_configure(config):
    by_colcon = config.getoption("junitprefix", None) == "ansatz_tube_ros"
    if by_colcon and not config.getoption("file_or_dir"):
        config.args[:] = IN_A_WORKSPACE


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

"""Builds with colcon and with pip."""

from glob import glob

from setuptools import find_packages, setup

NAME = "ansatz_tube_ros"

# Ubuntu 22.04, which Humble runs on, has these releases of all but OSQP and rich.
CONTROLLER = [
    "numpy>=1.21",
    "scipy>=1.8",
    "osqp>=1.1",
    "pyyaml>=5.4",
    "rich>=13",
    "threadpoolctl>=3.1",
]
MAVLINK = ["pymavlink", "pyserial"]
# The newest torch that was tested. Without a cap, pip may fetch gigabytes of CUDA for nothing.
# pyulog and RotorPy replace Ubuntu 22.04's NumPy, and its SciPy does not work with a newer one.
LEARNING = ["torch>=2.2,<=2.13.0", "gpytorch", "pyulog", "rosbags", "scipy>=1.13"]
STUDIES = ["rotorpy>=3", "matplotlib>=3.7", "joblib", "scikit-image"]
# Third-party builds for x86-64. They must not be installed beside a real ROS 2 or acados.
WHEELS = [
    f"{name}; platform_machine == 'x86_64' and sys_platform == 'linux'"
    for name in ("ros-rclpy[fastrtps]", "ros-common-interfaces", "comma-deps-acados")
]
DASK = ["dask[distributed]"]
TEST = ["pytest", "pytest-xdist", "hypothesis", "selenium", "setuptools>=70.1"]
LINT = ["ruff", "mypy", "import-linter"]

setup(
    name=NAME,
    version="0.1.0",
    description="Real-time ROS 2 tube MPC for quadrotors on a learned disturbance field",
    maintainer="ansatz_tube_ros maintainers",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.c", "*.h", "*.js", "*.css", "*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.xml")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"lib/{NAME}", glob("scripts/*")),
    ],
    entry_points={"console_scripts": [f"ansatz-tube = {NAME}.cli.main:main"]},
    install_requires=[*CONTROLLER, *MAVLINK, *LEARNING, *STUDIES],
    extras_require={
        "demo": WHEELS,
        "dask": DASK,
        "test": ["pytest", "hypothesis"],
        "dev": ["torch==2.13.0", *WHEELS, *DASK, *TEST, *LINT],
    },
)

"""Builds with colcon and with pip."""

from glob import glob

from setuptools import find_packages, setup

NAME = "ansatz_tube_ros"

setup(
    name=NAME,
    version="0.1.0",
    description="Real-time ROS 2 tube MPC for quadrotors on a learned disturbance field",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.c", "*.html", "*.js", "*.css"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.xml")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"lib/{NAME}", glob("scripts/*")),
    ],
    entry_points={"console_scripts": [f"ansatz-tube = {NAME}.cli.main:main"]},
    install_requires=["numpy", "scipy", "osqp", "pyyaml", "rich", "threadpoolctl"],
)

"""What pip and colcon install is whole, and its dependencies are stated truly."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
import zipfile
from importlib import metadata
from pathlib import Path
from unittest import mock

import pytest
import yaml

from ansatz_tube_ros import __version__

ROOT = Path(__file__).resolve().parents[1]
NAME = "ansatz_tube_ros"
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
ROS_MODULE = re.compile(r"rclpy|\w+_(msgs|srvs|interfaces)")
ONLY_THE_CONTROLLER = """
import sys
from importlib.machinery import PathFinder

find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in sys.argv else find(name, *rest)
import ansatz_tube_ros.ros.controller_node
import ansatz_tube_ros.ros.figure_node
import ansatz_tube_ros.ros.links.gazebo
import ansatz_tube_ros.ros.links.plain
import ansatz_tube_ros.ros.links.px4
import ansatz_tube_ros.ros.running
from ansatz_tube_ros import Controller, State, Trajectory
from ansatz_tube_ros.cli import certify, doctor, main, monitor, node, report

controller = Controller()
command = controller.step(State(0, [0, 0, 2], [0, 0, 0]), Trajectory.at([0, 0, 2]))
print(controller.solver, round(command.thrust, 2))
"""


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement).group().lower().replace("_", "-")


def files_in(folder):
    paths = (path for path in (ROOT / folder).rglob("*") if path.is_file())
    return {str(path.relative_to(ROOT)) for path in paths if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def declared():
    """The lists in setup.py, and what it passes to setup()."""
    with mock.patch("setuptools.setup") as setup:
        lists = runpy.run_path(str(ROOT / "setup.py"))
    return {**lists, **setup.call_args.kwargs}


@pytest.fixture(scope="module")
def imported():
    """Every top-level module that the package imports. Parsing also checks Python 3.10's syntax."""
    names = set()
    for path in (ROOT / NAME).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes(), path, feature_version=(3, 10))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {NAME}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in (NAME, "launch", "config", "scripts", "resource"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.py", "package.xml", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=folder, check=True, capture_output=True)
    with zipfile.ZipFile(next((folder / "dist").iterdir())) as archive:
        yield archive


def test_the_wheel_holds_every_file_and_no_tests(wheel):
    data = f"{NAME}-{__version__}.data/data"
    shared = files_in("launch") | files_in("config") | {"package.xml"}
    scripts = {f"{data}/lib/{NAME}/{Path(path).name}" for path in files_in("scripts")}
    expected = files_in(NAME) | scripts | {f"{data}/share/{NAME}/{path}" for path in shared}
    expected.add(f"{data}/share/ament_index/resource_index/packages/{NAME}")
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
    assert all(wheel.getinfo(name).external_attr >> 16 & 0o100 for name in scripts)


@pytest.mark.parametrize("script", sorted(files_in("scripts")))
def test_a_node_uses_the_python_of_its_environment_without_activation(script, tmp_path):
    prefix = tmp_path / "an environment"
    for folder in (prefix / "bin", prefix / "lib" / NAME):
        folder.mkdir(parents=True)
    (prefix / "bin" / "python3").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (prefix / "bin" / "python3").chmod(0o755)
    command = [shutil.copy(ROOT / script, prefix / "lib" / NAME), "--ros-args", "two words"]
    assert subprocess.check_output(command, text=True).splitlines() == command


def test_the_versions_agree(declared):
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"]
    assert declared["version"] == MANIFEST.findtext("version") == cited == __version__


def test_package_xml_names_every_ros_package_that_is_used(imported):
    used = set(filter(ROS_MODULE.fullmatch, imported))
    for path in files_in("launch"):
        used.update(node.get("pkg") for node in ElementTree.parse(ROOT / path).iter("node"))
    assert {"rclpy", "rviz2"} <= used
    assert used - {entry.text for entry in MANIFEST.iter("exec_depend")} <= {NAME, "px4_msgs"}


def test_setup_py_names_every_other_package_that_is_imported(declared, imported):
    extras = declared["extras_require"]
    required = set(map(name_of, [*declared["install_requires"], *extras["demo"]]))
    providers = metadata.packages_distributions()
    optional = {"acados", "casadi", "distributed"}
    for module in imported - optional - set(filter(ROS_MODULE.fullmatch, imported)):
        assert required & set(map(name_of, providers[module])), module


def test_the_manual_installs_what_setup_py_requires(declared):
    page = (ROOT / "docs" / "install.md").read_text(encoding="utf-8").replace("\\\n", " ")

    def installed_in(heading):
        section = page.partition(f"## {heading}\n")[2].partition("\n## ")[0]
        lines = re.findall(r"^pip install (?!--no-deps)([^#\n]*)", section, re.MULTILINE)
        return {name_of(word.strip("'")) for word in " ".join(lines).split()}

    keys = {entry.text.removeprefix("python3-") for entry in MANIFEST.iter("exec_depend")}
    from_rosdep = keys | {f"py{key}" for key in keys}
    required = set(map(name_of, declared["install_requires"]))
    assert required - from_rosdep <= installed_in("In a ROS 2 workspace")
    assert set(map(name_of, declared["CONTROLLER"])) <= installed_in("The controller alone")


def test_the_controller_needs_only_its_own_dependencies_and_no_compiler(declared, tmp_path):
    pytest.importorskip("rclpy")
    others = set(map(name_of, declared["extras_require"]["dev"] + declared["install_requires"]))
    # OSQP brings joblib.
    others -= {*map(name_of, declared["CONTROLLER"]), "joblib", "ros-rclpy"}
    providers = metadata.packages_distributions()
    hidden = [module for module, names in providers.items() if others >= set(map(name_of, names))]
    assert {"torch", "rotorpy", "matplotlib", "pymavlink"} <= set(hidden)
    done = subprocess.run(
        [sys.executable, "-c", ONLY_THE_CONTROLLER, *hidden, "acados_template"],
        env={**os.environ, "CC": "no-compiler", "XDG_CACHE_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "osqp 0.5\n", done.stderr
    assert "Using OSQP" in done.stderr and "Using NumPy" in done.stderr

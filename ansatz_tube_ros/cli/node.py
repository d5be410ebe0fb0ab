"""`ansatz-tube node`."""

import argparse
import importlib
import itertools
import tempfile
from pathlib import Path

from ansatz_tube_ros.cli.options import add_config
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.loading import parameter_file, read_parameters

NODES = ("controller", "learner", "simulator", "figure")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The node, and what ROS is given."""
    parser.add_argument("name", choices=NODES)
    add_config(parser)
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="everything after it goes to ROS"
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the node until Ctrl-C."""
    from ansatz_tube_ros.ros.running import run_node

    words = arguments.ros_args
    for flag, path in itertools.pairwise(words):
        if flag == "--params-file" and not Path(path).is_file():
            raise SettingsError(f"{path}: no such parameter file; check the path")
    module = importlib.import_module(f"ansatz_tube_ros.ros.{arguments.name}_node")
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as config:
        # Rewritten, since ROS's own reader is stricter about encodings and mixed lists.
        if arguments.config and (values := read_parameters(arguments.config)):
            config.write(parameter_file(values))
            config.flush()
            words = ["--params-file", config.name, *words]
        make = getattr(module, f"{arguments.name.capitalize()}Node")
        run_node(make, arguments.name, ["--ros-args", *words])
    return 0

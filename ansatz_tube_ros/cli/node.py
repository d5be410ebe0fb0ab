"""`ansatz-tube node`."""

import argparse
import importlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ansatz_tube_ros.cli.options import add_config
from ansatz_tube_ros.settings.loading import for_ros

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

    module = importlib.import_module(f"ansatz_tube_ros.ros.{arguments.name}_node")
    words = ["--params-file", str(arguments.config)] if arguments.config else []
    with tempfile.TemporaryDirectory() as folder:
        words = list(_with_clean_files([*words, *arguments.ros_args], Path(folder)))
        make = getattr(module, f"{arguments.name.capitalize()}Node")
        run_node(make, arguments.name, ["--ros-args", *words])
    return 0


def _with_clean_files(words: list[str], folder: Path) -> Iterator[str]:
    """The arguments, with each parameter file rewritten into `folder` for ROS's reader."""
    rest = iter(words)
    for number, word in enumerate(rest):
        if word != "--params-file" or (path := next(rest, None)) is None:
            yield word
        elif text := for_ros(Path(path)):
            (copy := folder / f"{number}.yaml").write_text(text)
            yield from (word, str(copy))

"""Finds the subcommand, and turns errors into one line and exit code 2.

Each subcommand's module has `add_arguments(parser)` and `run(arguments) -> int`. Only the chosen
one is imported, so the controller never loads torch and `learn` never loads ROS.
"""

import argparse
import importlib.util
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from threadpoolctl import threadpool_limits

from ansatz_tube_ros import __version__
from ansatz_tube_ros.errors import AnsatzError

COMMANDS = {
    "demo": "fly the simulator, learner and controller as three ROS 2 processes",
    "node": "start one ROS 2 node",
    "simulate": "fly the same loop in one process, without ROS, repeatable by seed",
    "learn": "train a field from CSV, ULog or ROS 2 bags",
    "evaluate": "score a field's coverage, volume and error on other flights",
    "certify": "check that a field, its gains and its limits are safe together",
    "sweep": "search LQR weights for a field and its limits",
    "campaign": "fly seeded faults beside walls, and check that each is survived and reported",
    "reproduce": "write the paper's tables and figures from our own runs",
    "bench": "measure speed beside the peers",
    "report": "write one HTML page about a run folder or a bag",
    "monitor": "watch one vehicle or a fleet in the terminal",
    "doctor": "check the installation, the configuration and a live link",
}
_REMEDIES = {
    "rclpy": "source your ROS 2 set-up, or install this package's extra: pip install '.[demo]'",
    "distributed": "install this package's extra: pip install '.[dask]'",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise AnsatzError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `ansatz-tube` and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        # Units such as m/s² must not end a command under an ASCII locale.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("ansatz_tube_ros").setLevel(logging.INFO)
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except AnsatzError as error:
        message = str(error)
    except ModuleNotFoundError as error:
        message = _missing(error)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    print("ansatz-tube: " + " ".join(message.splitlines()), file=sys.stderr)
    return 2


def _dispatch(words: list[str]) -> int:
    parser = _Parser(prog="ansatz-tube", description="Tube MPC on a learned disturbance field.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"ansatz_tube_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    # The matrices are small: more BLAS threads only spin, and take the controller's core.
    with threadpool_limits(1):
        return int(arguments.run(arguments))


def _missing(error: ModuleNotFoundError) -> str:
    package = (error.name or "").partition(".")[0]
    if package == "ansatz_tube_ros":
        raise error
    if package.endswith(("_msgs", "_interfaces")) and not importlib.util.find_spec("rclpy"):
        package = "rclpy"
    return f"{package} is not installed; {_REMEDIES.get(package, 'see docs/install.md')}"

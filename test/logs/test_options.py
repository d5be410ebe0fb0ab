import argparse

import pytest

from ansatz_tube_ros.cli.log_options import add_log_arguments, read_options
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import ReadOptions


def options(words):
    parser = argparse.ArgumentParser()
    add_log_arguments(parser)
    return read_options(parser.parse_args(["log.csv", *words.split()]))


def test_names_and_factors():
    assert options("--column T=Stamp --scale position=1e-3 --scale t=-2 --ned") == ReadOptions(
        columns={"t": "Stamp"}, scales={"px": 1e-3, "py": 1e-3, "pz": 1e-3, "t": -2}, ned=True
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--column stamp=t", "NAME is one of t, px"),
        ("--column t", "write NAME=VALUE"),
        ("--column t=a --column t=b", "gives t twice"),
        ("--scale t=0", "a number other than 0"),
        ("--scale t=nan", "a number other than 0"),
        ("--scale t=fast", "a number other than 0"),
    ],
)
def test_a_wrong_option_is_refused(words, cause):
    with pytest.raises(LogError, match=cause):
        options(words)

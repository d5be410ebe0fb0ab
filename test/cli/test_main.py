"""What every command shares."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from ansatz_tube_ros.cli import node
from ansatz_tube_ros.cli.main import COMMANDS, main


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_and_refuses_an_unknown_option_in_one_line(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"ansatz-tube {name}" in capsys.readouterr().out
    assert main([name, "--no-such-option"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_rclpy_1452_a_node_runs_on_one_blas_thread(monkeypatch):
    """`bench live` measures the other half: 50 Hz beside 250 Hz odometry and a busy learner."""

    def threads(_):
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    monkeypatch.setattr(node, "run", threads)
    with threadpool_limits(2):
        assert threads(None) == 2
        assert main(["node", "controller"]) == 1

"""What the benchmark compares, and that it runs. No time is asserted."""

import json
from unittest import mock

import numpy as np
import pytest
from rich.console import Console

from ansatz_tube_ros import AnsatzError
from ansatz_tube_ros.cli import bench_tables
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.learning.baselines import Linear
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.study.bench.footprint import first_command
from ansatz_tube_ros.study.bench.live import Heard, timing_of
from ansatz_tube_ros.study.bench.parts import Bench, Sizes
from ansatz_tube_ros.study.bench.peers import GpytorchLmc

SMALL = Sizes(
    points=30,
    more_points=(50,),
    more_horizons=(),
    rounds=1,
    learned=12.0,
    replayed=0.6,
    grown=0.6,
    tracked=0.2,
)


@pytest.fixture(scope="module")
def bench():
    return Bench(SMALL)


def printed(name, part):
    console = Console(width=80)
    with console.capture() as captured:
        console.print(*getattr(bench_tables, name)(json.loads(to_json(part))))
    return captured.get()


def test_each_comparison_is_a_ratio_of_its_times_and_gpytorch_gives_the_same_answer(bench):
    speed = bench.speed()
    assert speed["difference_from_gpytorch"] < 1e-8
    assert len(speed["comparisons"]) == (7 if bench.replay.solver == "acados" else 3)
    for line in speed["comparisons"]:
        faster = line["theirs_ms"] / line["ours_ms"]
        if line["ratio_is"] == "faster":
            assert (line["ratio"], line["aim_met"]) == (faster, faster >= line["aim"])
        else:
            assert line["ratio"] == pytest.approx(1 / faster)
            assert line["aim_met"] == (line["ratio"] <= line["aim"])
    assert "step on OSQP" in printed("speed", speed)


def test_every_build_commands_the_same(bench):
    replay = bench.replay
    if replay.solver != "acados":
        pytest.skip("acados is not installed")
    peer = GpytorchLmc(bench.field.posterior, bench.learned.rows(SMALL.points)[1])
    peer.predict = mock.Mock(wraps=peer.predict)
    builds = {"ours": replay.build(), "numpy": replay.in_numpy(), "plain": replay.plain(peer)}
    assert [step.compiled for step in builds.values()] == [True, False, False]
    replay.times(builds)
    assert peer.predict.call_count >= SMALL.replayed / STEP
    for step in builds.values():
        assert step.row[AT["input"]] == pytest.approx(builds["ours"].row[AT["input"]], abs=1e-6)


def test_the_linear_drag_field_has_the_mean_of_least_squares(bench):
    learned = bench.learned
    coefficients = Linear.fit("linear_drag", learned.z, learned.residual).coefficients
    expected = coefficients[0] + learned.z[:, :3] @ coefficients[1:]
    assert np.abs(expected).max() > 0.5
    assert learned.linear_drag().query(learned.z).mean == pytest.approx(expected, abs=1e-3)


def test_growth_and_tracking_have_a_row_for_each_case(bench):
    growth, tracking = bench.growth(), bench.tracking()
    assert [row["points"] for row in growth] == [30, 50]
    assert "step on OSQP" in printed("growth", growth)
    assert len(tracking) == 4 and all(name in printed("tracking", tracking) for name in tracking)


def test_a_tick_that_the_empty_timer_missed_too_is_not_the_controllers_own():
    steps = np.delete(np.arange(500), [100, 300, 301])
    ticks = 1000 + STEP * steps
    stamps = 999.9 + np.arange(2600) * 0.004
    attitudes = np.column_stack([np.cos(stamps), np.sin(stamps), 0 * stamps, 0 * stamps])
    rows = np.zeros((len(steps), len(COLUMNS)))
    rows[:, AT["t"]], rows[:, AT["epoch"]] = STEP * steps, steps // 200
    rows[:, AT["missed"]] = (steps > 100) + 2 * (steps > 300)
    rows[:, AT["attitude"]] = attitudes[24 + 5 * steps]
    heard = Heard(np.column_stack([stamps, attitudes]), ticks + 0.001, ticks + 0.002, rows)
    empty = 1000.007 + STEP * np.delete(np.arange(500), [100, 400])
    timing = timing_of(heard, empty, 1000.0, 1010.0)
    assert [timing[key] for key in ("missed", "empty_missed", "missed_alone")] == [3, 2, 2]
    assert timing["field_swaps"] == 2 and timing["odometry_hz"] == pytest.approx(250, abs=1)
    assert timing["period_ms"]["max"] == pytest.approx(60)
    assert list(timing["odometry_to_command_ms"].values()) == pytest.approx([5, 5, 5])
    with pytest.raises(AnsatzError, match="did not keep flying"):
        timing_of(heard, empty, 1020.0, 1030.0)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["sped"], "choose from speed"),
        (["--seconds", "5"], "name one of them"),
        (["live", "--seconds", "nan"], "from 1 to"),
    ],
)
def test_bad_arguments_get_one_line(words, remedy, capsys):
    assert main(["bench", *words]) == 2
    out, error = capsys.readouterr()
    assert not out and error.count("\n") == 1 and remedy in error


def test_the_controller_starts_small_and_without_torch(bench):
    start = first_command(bench.field)
    assert 20 < start["memory_mb"] < 200 and not start["torch_imported"]

"""The product's promise on RotorPy, in a shorter flight than the docs' figures take."""

import numpy as np
import pytest

from ansatz_tube_ros import Settings
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.scores import scores_of
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.sim.loop import Loop

FENCED = {"limits.walls": [1, 0, 0, 2.4, -1, 0, 0, 2.4], "tube.reanchor": False, "sim.seed": 11}


@pytest.fixture(scope="module")
def epochs():
    return list(Loop(Settings.of(FENCED)).epochs(3, 20.0))


def test_the_tube_holds_and_shrinks_and_the_vehicle_nears_the_wall_without_crossing(epochs):
    scores = [scores_of(epoch.rows, Settings.of(FENCED)) for epoch in epochs]
    assert all(s["containment"] >= 0.99 and s["clearance"] > 0 and not s["anchors"] for s in scores)
    assert scores[-1]["volume"] < scores[0]["volume"] / 5
    assert scores[-1]["clearance"] < 0.25
    assert epochs[-1].field.verdict.certified


def test_the_learned_field_tracks_far_better_than_plain_mpc(epochs):
    def error(settings, field):
        rows, truth = Loop(Settings.of({"sim.seed": 12, **settings}), field).fly(14.0)
        return np.sqrt(((truth - rows[:, AT["reference"]]) ** 2).sum(axis=1).mean())

    assert error({}, epochs[-1].field) < 0.4 * error({"tube.shape": "none"}, None)


def test_without_tightening_the_wall_is_crossed(epochs):
    loop = Loop(Settings.of({**FENCED, "tube.shape": "none"}), epochs[-1].field)
    assert np.abs(loop.fly(16.0)[1][:, 0]).max() > 2.4


def test_px4_mpc_31_a_payload_is_announced_and_then_learned(epochs):
    settings = Settings.of({"sim.payload": 0.2, "sim.change_at": 4.0, "figure.pace": 0.6})
    first, *_, last = Loop(settings, epochs[-1].field).epochs(3, 15.0)
    lost = first.rows[:, AT["alarms"]].astype(int) & Alarm.COVERAGE_LOST > 0
    assert 4.0 < first.rows[lost, AT["t"]][0] < 6.0
    assert np.abs(last.rows[:, AT["position"]] - last.rows[:, AT["reference"]])[:, 2].mean() < 0.05

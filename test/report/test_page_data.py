"""What the page is given to draw, against independent computations."""

import base64
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fields import learned_field
from support.point_mass import PointMass
from support.runs import WALLED, calm_rows

from ansatz_tube_ros import Controller
from ansatz_tube_ros.control.telemetry import AT, COLUMNS, symmetric
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.report.comparison import compare_shapes
from ansatz_tube_ros.report.page import page_of
from ansatz_tube_ros.report.replay import clipped
from ansatz_tube_ros.report.sources import Epoch, Run
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.thinning import Bins
from ansatz_tube_ros.report.verdict import verdict_of
from ansatz_tube_ros.settings import STEP, Settings


def page_and_data(steps):
    def unpacked(value):
        if "packed" not in value:
            return value
        numbers = np.frombuffer(base64.b64decode(value["packed"]), f"<f{value['size']}")
        return numbers.astype(float).reshape(-1, value["width"]).squeeze()

    page = page_of("run", [steps], [verdict_of(steps)])
    content = re.search(r'id="data">(.*?)</script>', page)[1]
    return page, json.loads(content, object_hook=unpacked)["v0"]


def flown(shape):
    """The real controller on a point mass with a steady push, along a gentle line."""
    settings = Settings.of({"tube.shape": shape, "tube.require_certificate": False})
    field = learned_field(settings)
    vehicle = PointMass(settings, disturbance=lambda time, velocity: np.array([0.1, -0.05, 0.0]))
    line = Trajectory([0.0, 4.0], [(0, 0, 2), (1, 1, 2)])
    trace = vehicle.fly(Controller(settings.replace({"mpc.solver": "osqp"}), field), line, 1.5)
    rows = np.column_stack([trace[name] for name in COLUMNS])
    rows[:, AT["mode"]] = 3
    return Steps(Run("run", "demo", "", settings, [Epoch(1, rows, field)]))


@pytest.fixture(scope="module")
def full():
    return flown("full")


@pytest.mark.parametrize("shape", ["diagonal", "isotropic"])
def test_a_compared_tube_is_the_one_that_the_controller_would_fly(full, shape):
    real, derived = flown(shape), compare_shapes(full, np.arange(len(full)))[shape]
    assert derived.volume == pytest.approx(real["volume"], rel=0.02)
    widths = np.sqrt(np.einsum("kii->ki", derived.position))
    assert widths == pytest.approx(real["half_width"], rel=0.02)
    assert (derived.volume > 1.04 * full["volume"]).all()


def test_every_compared_disturbance_holds_the_flown_one(full):
    shaped = compare_shapes(full, np.arange(len(full)))
    assert list(shaped) == ["full", "diagonal", "isotropic", "fixed"]
    for other in shaped.values():
        assert np.linalg.eigvalsh(other.disturbance - shaped["full"].disturbance).min() > -1e-9
    assert np.ptp(shaped["fixed"].disturbance, axis=0).max() == 0


def test_the_replay_holds_the_recorded_ellipsoids_and_the_true_disturbance(full):
    replay = page_and_data(full)[1]["replay"]
    for key, group in (("tube", "position_shape"), ("disturbance", "disturbance_shape")):
        root, shape = symmetric(replay["shapes"][0][key]), symmetric(full[group])
        assert root @ root == pytest.approx(shape, abs=3e-3 * shape.max())
    position = replay["origin"] + replay["nominal"] + replay["error"]
    assert position == pytest.approx(full["position"], abs=1e-3)
    assert np.isnan(replay["residual"][:10]).all()
    assert np.abs(replay["residual"][20:] - (0.1, -0.05, 0.0)).max() < 0.02


def test_an_hour_stays_small_and_hides_no_exit_or_crossing():
    rows, random = calm_rows(180_000), np.random.default_rng(0)
    exits, crossings = np.split(random.choice(1800, 300, replace=False) * 100 + 37, [200])
    rows[exits, AT["tube_gauge"]] = 1.0001
    rows[crossings, AT["position"].start] = rows[crossings, AT["nominal"].start] = 2.501
    epochs = [Epoch(i, part) for i, part in enumerate(np.split(rows, 120))]
    page, data = page_and_data(Steps(Run("run", "bag", "", Settings.of(WALLED), epochs)))
    assert len(page.encode()) < 4e6
    assert "left the tube 200 times, a limit was crossed 100 times" in page

    def bins_of(steps):
        starts = data["timeline"]["bins"][:, 0]
        return np.sort(np.searchsorted(starts, steps * STEP + 1e-3) - 1).tolist()

    def drawn(chart):
        return data["charts"][chart]["series"][0]["values"]

    lanes = {lane["name"]: lane["held"] for lane in data["timeline"]["lanes"]}
    for steps, flag, lane, beyond in (
        (exits, 1, "tube exit", drawn("gauge")[:, 1] > 1),
        (crossings, 2, "limit crossed", drawn("clearance")[:, 0] < 0),
    ):
        assert np.flatnonzero(beyond).tolist() == bins_of(steps)
        assert np.flatnonzero(lanes[lane]).tolist() == bins_of(steps)
        frames = data["replay"]["flags"].astype(int) & flag > 0
        assert data["replay"]["time"][frames] == pytest.approx(np.sort(steps) * STEP, abs=1e-3)


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=60), st.integers(1, 20))
def test_bins_keep_the_extremes_of_their_own_steps(values, most):
    bins = Bins(len(values), most)
    parts = [values[i : i + bins.stride] for i in range(0, len(values), bins.stride)]
    assert len(parts) <= most
    assert bins.envelope(np.array(values)).tolist() == [[min(p), max(p)] for p in parts]
    assert [values[i] for i in bins.worst(np.array(values))] == [max(part) for part in parts]


def test_an_oblique_wall_is_cut_to_the_scene():
    normal, box = np.ones(3) / np.sqrt(3), (-np.ones(3), np.ones(3))
    hexagon = clipped(normal, 0.0, *box)
    sides = np.linalg.norm(hexagon - np.roll(hexagon, 1, axis=0), axis=1)
    assert sides == pytest.approx([np.sqrt(2)] * 6)
    assert hexagon @ normal == pytest.approx(np.zeros(6))
    assert not len(clipped(normal, 2.0, *box))

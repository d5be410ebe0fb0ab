"""The markers' geometry, rebuilt as RViz does: a unit shape, scaled, turned and moved."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.point_mass import PointMass
from support.runs import calm_rows

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message
from visualization_msgs.msg import MarkerArray

from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.ros import markers
from ansatz_tube_ros.ros.messages import xyz_of
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import Vehicle

CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
SPHERE = Rotation.random(200, 0).apply((0.5, 0, 0))


def points_of(marker):
    q, unit = marker.pose.orientation, CUBE if marker.type == marker.CUBE else SPHERE
    turned = Rotation.from_quat([q.x, q.y, q.z, q.w]).apply(unit * xyz_of(marker.scale))
    return xyz_of(marker.pose.position) + turned


def limits(group, around=(0, 0, 2), **values):
    settings = Settings.of({f"limits.{name}": value for name, value in values.items()})
    drawn = markers.limit_markers(Constraints.of(settings, Vehicle.of(settings)), np.array(around))
    return [points_of(marker) for marker in drawn if marker.ns == group]


@pytest.mark.parametrize("seed", range(4))
def test_an_ellipsoid_with_cross_terms_lies_at_gauge_one(seed):
    random = np.random.default_rng(seed)
    roots, plan = random.normal(size=(26, 9, 9)), random.normal(size=(26, 12))
    shapes = roots @ roots.transpose(0, 2, 1)
    drawn = markers.tube_markers(plan, shapes, calm_rows(1)[0], Time(), markers.INSIDE)
    tube = [marker for marker in drawn if marker.ns == "tube"]
    for marker, stage in zip(tube, range(0, 26, 5), strict=True):
        error = points_of(marker) - plan[stage, :3]
        gauges = (error * np.linalg.solve(shapes[stage, :3, :3], error.T).T).sum(axis=1)
        assert gauges == pytest.approx(np.ones(len(error)))


@pytest.mark.parametrize("normal", [(3, 4, 0), (-1, 2, 2), (1, -1, -3), (0, 0, -1), (0, 0, 2)])
def test_a_wall_begins_at_its_plane_and_faces_the_vehicle_wherever_that_is(normal):
    unit = np.array(normal) / np.linalg.norm(normal)
    for around in np.array([(0, 0, 2), (30, -20, 10)]):
        (corners,) = limits("walls", around, walls=(*normal, 6))
        beyond = corners @ unit - 6 / np.linalg.norm(normal)
        assert np.sort(beyond) == pytest.approx([0] * 4 + [0.02] * 4, abs=1e-9)
        assert np.cross(corners.mean(axis=0) - around, unit) == pytest.approx(np.zeros(3), abs=1e-9)


def test_a_room_is_drawn_whole_and_a_wide_box_only_where_it_is_near():
    room = np.concatenate(faces := limits("box", position_min=(-9, -3, 0), position_max=(9, 4, 3)))
    assert len(faces) == 6
    assert room.min(axis=0) == pytest.approx((-9.02, -3.02, -0.02))
    assert room.max(axis=0) == pytest.approx((9.02, 4.02, 3.02))
    assert limits("box") == []
    (face,) = limits("box", around=(46, 0, 10))
    assert face[:, 0].min() == pytest.approx(50)


def test_an_obstacle_has_its_radius():
    (surface,) = limits("obstacles", obstacles=(1, 2, 3, 0.7))
    assert np.linalg.norm(surface - (1, 2, 3), axis=1) == pytest.approx(np.full(200, 0.7))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("full", [markers.INSIDE, markers.OUTSIDE, markers.INSIDE]),
        ("none", [markers.UNCLAIMED] * 3),
    ],
)
def test_an_exit_that_was_re_anchored_between_two_draws_still_shows(shape, expected):
    settings = Settings.of({"mpc.solver": "osqp", "mpc.horizon": 5, "tube.shape": shape})
    supervisor, vehicle = Supervisor(ControlStep(settings)), PointMass(settings)
    scene, colours = markers.Scene(supervisor), []
    for steps, kick in ((5, 0.0), (5, 1.5), (60, 0.0)):
        vehicle.velocity[2] += kick
        for _ in range(steps):
            supervisor.on_state(vehicle.state(), vehicle.time, age=0.0)
            vehicle.advance(supervisor.tick(vehicle.time).command)
        drawn = scene.markers(Time())
        colours.append([getattr(drawn[0].color, part) for part in "rgba"])
    assert np.array(colours) == pytest.approx(np.array(expected))
    assert len({(marker.ns, marker.id) for marker in drawn}) == len(drawn)
    assert all(marker.lifetime.sec for marker in drawn)
    assert serialize_message(MarkerArray(markers=drawn))

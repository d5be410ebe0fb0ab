"""What RViz draws: the vehicle, the plan, the tube along it, and the limits."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.ros.messages import FRAME, set_quaternion, set_xyz
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.frames import UP
from ansatz_tube_ros.vehicle.model import POSITION

_ELLIPSOIDS, _POSES = 6, 26
_LEVEL = np.array([1.0, 0.0, 0.0, 0.0])
INSIDE, OUTSIDE, UNCLAIMED = (0.1, 0.6, 1.0, 0.35), (1.0, 0.1, 0.1, 0.5), (0.6, 0.6, 0.6, 0.2)
_VEHICLE, _LIMIT, _FACE = (0.95, 0.95, 0.95, 1.0), (1.0, 0.55, 0.1, 0.25), (1.0, 0.55, 0.1, 0.08)
_ARMS = np.array([[0.3, 0.015, 0.01], [0.015, 0.3, 0.01]])
_THICKNESS = 0.02
_RED_FOR = 1.0
"""How long an exit colours the tube, s."""
_ROOM, _REACH, _CELL = 25.0, np.array([7.0, 7.0, 3.0]), 2.0
"""A box up to the first size is drawn whole. A larger one is drawn to this reach, in steps, m."""
_LIFETIME = 2
"""Seconds after which RViz drops a marker, so that a dead controller shows no tube."""


def row_names(constraints: Constraints) -> tuple[str, ...]:
    """A distinct name for each row of the limits, and then for each obstacle."""
    names = [*constraints.names, *["obstacle"] * len(constraints.obstacles)]
    return tuple(
        f"{name} {names[: i + 1].count(name)}" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    )


def plan_path(plan: Array, stamp: Any) -> Any:
    """The nominal positions."""
    path = Path()
    path.header.stamp, path.header.frame_id = stamp, FRAME
    for stage in spread_rows(len(plan), _POSES):
        pose = PoseStamped(header=path.header)
        set_xyz(pose.pose.position, plan[stage, POSITION])
        path.poses.append(pose)
    return path


class Scene:
    """The markers of one controller."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._cell = np.full(3, np.nan)
        self._limits: list[Any] = []
        self._exits, self._left = 0, -np.inf

    def markers(self, stamp: Any) -> list[Any]:
        """The vehicle and its tube at the last step, and the limits around them."""
        supervisor, control = self._supervisor, self._supervisor.control
        row = control.row
        cell = _CELL * np.round(row[AT["position"]] / _CELL)
        if not np.array_equal(cell, self._cell):
            self._cell, self._limits = cell, limit_markers(control.constraints, cell)
        # Re-anchoring ends an exit within a step, so this step's gauge would seldom show one.
        exits = supervisor.notices.counts.get(Alarm.TUBE_EXIT, 0)
        if exits > self._exits or row[AT["tube_gauge"]] > 1:
            self._exits, self._left = exits, float(row[AT["t"]])
        colour = OUTSIDE if 0 <= row[AT["t"]] - self._left < _RED_FOR else INSIDE
        if supervisor.mode is Mode.WAITING or control.settings.tube.shape == "none":
            colour = UNCLAIMED
        moving = tube_markers(control.planner.plan, control.shapes, row, stamp, colour)
        return moving + self._limits


def tube_markers(
    plan: Array, shapes: Array, row: Array, stamp: Any, colour: tuple[float, ...]
) -> list[Any]:
    """The tube's position sections along the plan, and the vehicle."""
    stages = spread_rows(len(plan), _ELLIPSOIDS)
    values, axes = np.linalg.eigh(shapes[stages][:, POSITION, POSITION])
    axes[:, :, 2] *= np.linalg.det(axes)[:, None]
    attitudes = Rotation.from_matrix(axes).as_quat()[:, [3, 0, 1, 2]]
    sizes = 2 * np.sqrt(values.clip(1e-12))
    markers = [
        _marker("tube", i, Marker.SPHERE, centre, attitudes[i], sizes[i], colour)
        for i, centre in enumerate(plan[stages, POSITION])
    ]
    pose = row[AT["position"]], row[AT["attitude"]]
    for i, arm in enumerate(_ARMS):
        markers.append(_marker("vehicle", i, Marker.CUBE, *pose, arm, _VEHICLE))
    for marker in markers:
        marker.header.stamp = stamp
    return markers


def limit_markers(constraints: Constraints, around: Array) -> list[Any]:
    """The obstacles, and slabs that begin at the walls and at the near faces of the flight box.

    A wall has no ends, so only its part `around` a point is drawn.
    """
    low, high = constraints.lower[:3], constraints.upper[:3]
    reach, around = np.where(high - low > _ROOM, _REACH, np.inf), around.clip(low, high)
    first, last = np.maximum(low, around - reach), np.minimum(high, around + reach)
    middle = (first + last) / 2
    normals, offsets = constraints.planes()
    near = [*(last == high), *[True] * (len(normals) - 6), *(first == low)]
    markers = []
    for i in np.flatnonzero(near).tolist():
        normal = normals[i]
        level = np.cross(UP, normal) if abs(normal[2]) < 1 - 1e-9 else np.eye(3)[0]
        level /= np.linalg.norm(level)
        axes = np.column_stack([level, np.cross(normal, level), normal])
        size = np.append((last - first) @ np.abs(axes[:, :2]), _THICKNESS)
        centre = middle + normal * (offsets[i] + _THICKNESS / 2 - normal @ middle)
        attitude = Rotation.from_matrix(axes).as_quat()[[3, 0, 1, 2]]
        group, colour = ("walls", _LIMIT) if 3 <= i < len(normals) - 3 else ("box", _FACE)
        markers.append(_marker(group, i, Marker.CUBE, centre, attitude, size, colour))
    for i, sphere in enumerate(constraints.obstacles):
        size = np.full(3, 2 * sphere[3])
        markers.append(_marker("obstacles", i, Marker.SPHERE, sphere[:3], _LEVEL, size, _LIMIT))
    return markers


def _marker(
    group: str,
    index: int,
    kind: int,
    centre: Array,
    attitude: Array,
    size: Array,
    colour: tuple[float, ...],
) -> Any:
    marker = Marker(ns=group, id=index, type=kind)
    marker.header.frame_id, marker.lifetime.sec = FRAME, _LIFETIME
    set_xyz(marker.pose.position, centre)
    set_quaternion(marker.pose.orientation, attitude)
    set_xyz(marker.scale, size)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
    return marker

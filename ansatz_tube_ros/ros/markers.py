"""What RViz draws: the vehicle, the plan, the tube along it, and the limits."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.ros.messages import FRAME, set_quaternion, set_xyz
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.frames import UP, attitude_of
from ansatz_tube_ros.vehicle.model import POSITION

_ELLIPSOIDS, _POSES = 6, 26
_LEVEL = np.array([1.0, 0.0, 0.0, 0.0])
_INSIDE, _OUTSIDE = (0.1, 0.6, 1.0, 0.35), (1.0, 0.1, 0.1, 0.5)
_VEHICLE, _LIMIT = (0.95, 0.95, 0.95, 1.0), (1.0, 0.55, 0.1, 0.25)
_LARGEST_WALL = 8.0
_DRAWN_WITHIN = 25.0
"""Faces of the flight box farther than this from the origin are not drawn, m."""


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
    for stage in _spread(len(plan), _POSES):
        pose = PoseStamped(header=path.header)
        set_xyz(pose.pose.position, plan[stage, POSITION])
        path.poses.append(pose)
    return path


def tube_markers(plan: Array, shapes: Array, row: Array, stamp: Any) -> list[Any]:
    """The tube's position sections along the plan, red once the error has left it; the vehicle."""
    stages = _spread(len(plan), _ELLIPSOIDS)
    values, axes = np.linalg.eigh(shapes[stages][:, POSITION, POSITION])
    axes[:, :, 2] *= np.linalg.det(axes)[:, None]
    attitudes = Rotation.from_matrix(axes).as_quat()[:, [3, 0, 1, 2]]
    colour = _INSIDE if row[AT["tube_gauge"]] <= 1 else _OUTSIDE
    markers = [
        _marker(
            "tube",
            i,
            Marker.SPHERE,
            plan[k, POSITION],
            attitudes[i],
            2 * np.sqrt(values[i]),
            colour,
        )
        for i, k in enumerate(stages)
    ]
    for i, arm in enumerate(np.array([[0.3, 0.015, 0.01], [0.015, 0.3, 0.01]])):
        markers.append(
            _marker(
                "vehicle", i, Marker.CUBE, row[AT["position"]], row[AT["attitude"]], arm, _VEHICLE
            )
        )
    for marker in markers:
        marker.header.stamp = stamp
    return markers


def limit_markers(constraints: Constraints) -> list[Any]:
    """Walls and near faces of the box as slabs that begin at the limit, and the obstacles."""
    low, high = constraints.lower[:3], constraints.upper[:3]
    middle = np.clip(2 * UP, low, high) if (high - low).max() > _DRAWN_WITHIN else (low + high) / 2
    extent = np.minimum(high - low, _LARGEST_WALL)
    normals, offsets = constraints.planes()
    markers = []
    for i, (normal, offset) in enumerate(zip(normals, offsets, strict=True)):
        face = i < 3 or i >= len(normals) - 3
        if face and (abs(offset) > _DRAWN_WITHIN or (high - low).min() > _DRAWN_WITHIN):
            continue
        centre = middle + normal * (offset + 0.01 - normal @ middle)
        if face:
            attitude, size = _LEVEL, np.where(normal != 0, 0.02, extent)
        else:
            upward = normal if normal[2] >= 0 else -normal
            attitude = attitude_of(upward, float(np.arctan2(upward[1], upward[0])))
            size = np.array([min(extent[2], _LARGEST_WALL / 2), _LARGEST_WALL, 0.02])
        markers.append(_marker("walls", i, Marker.CUBE, centre, attitude, size, _LIMIT))
    return markers + [
        _marker(
            "obstacles", i, Marker.SPHERE, sphere[:3], _LEVEL, np.full(3, 2 * sphere[3]), _LIMIT
        )
        for i, sphere in enumerate(constraints.obstacles)
    ]


def _spread(length: int, most: int) -> Array:
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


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
    marker.header.frame_id = FRAME
    set_xyz(marker.pose.position, centre)
    set_quaternion(marker.pose.orientation, attitude)
    set_xyz(marker.scale, size)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
    return marker

"""The limits as linear rows, which lie inside the round sets that they stand for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Vehicle
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

KINDS = ("position", "speed", "tilt", "thrust", "torque")
ANGULAR_ACCELERATION = 150.0
"""Torque limit of the paper's vehicle, per unit inertia, rad/s²."""
LEVEL = 0.9
"""A plane whose normal is more vertical than this is a floor or a ceiling, and not a wall."""

# Octagons have their corners on the axes and diagonals, and lose at most 8 % between them.
_FACETS = [np.array([math.cos(a), math.sin(a), 0.0]) for a in (np.arange(8) + 0.5) * math.pi / 4]
_INSET = math.cos(math.pi / 8)


@dataclass(frozen=True, eq=False)
class Constraints:
    """lower ≤ rows · (x, u) ≤ upper, and spheres to stay out of.

    The first three rows are the flight box. A one-sided row has lower = -∞.

    Attributes:
        names: each row's name, for messages.
        kinds: each row's entry of KINDS.
        obstacles: (k, 4), centres and radii.
    """

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    rows: Array
    lower: Array
    upper: Array
    obstacles: Array

    @classmethod
    def of(cls, settings: Settings, vehicle: Vehicle) -> Constraints:
        """The rows of `settings.limits` for this vehicle."""
        entries = _state_limits(settings, vehicle) + _actuator_limits(settings, vehicle)
        names, kinds, rows, lower, upper = zip(*entries, strict=True)
        obstacles = np.reshape(settings.limits.obstacles, (-1, 4))
        return cls(names, kinds, np.array(rows), np.array(lower), np.array(upper), obstacles)

    def of_kind(self, *kinds: str) -> Array:
        """The indices of the rows of these kinds."""
        return np.flatnonzero(np.isin(self.kinds, kinds))

    def planes(self) -> tuple[Array, Array]:
        """Box faces and walls as n·p ≤ d: unit normals (k, 3) and offsets (k,).

        The order is that of the position rows' upper bounds, then the box's three lower bounds.
        """
        index = self.of_kind("position")
        normals = np.vstack([self.rows[index, POSITION], -np.eye(3)])
        return normals, np.concatenate([self.upper[index], -self.lower[:3]])

    def clearance(self, position: Array) -> Array:
        """From positions (..., 3) to the nearest face, wall or sphere; negative past it."""
        normals, offsets = self.planes()
        to_centres = np.linalg.norm(position[..., None, :] - self.obstacles[:, :3], axis=-1)
        gaps = [offsets - position @ normals.T, to_centres - self.obstacles[:, 3]]
        return np.concatenate(gaps, axis=-1).min(axis=-1)


_Entry = tuple[str, str, Array, float, float]


def _state_limits(settings: Settings, vehicle: Vehicle) -> list[_Entry]:
    limits = settings.limits
    identity = np.eye(vehicle.states + vehicle.inputs)
    position, velocity = identity[POSITION], identity[VELOCITY]
    entries: list[_Entry] = [
        (f"box {axis}", "position", position[i], limits.position_min[i], limits.position_max[i])
        for i, axis in enumerate("xyz")
    ]
    for i, wall in enumerate(np.reshape(limits.walls, (-1, 4))):
        unit = wall / np.linalg.norm(wall[:3])
        entries.append((f"wall {i + 1}", "position", unit[:3] @ position, -math.inf, unit[3]))
    speed = limits.speed * _INSET
    entries += [("speed", "speed", facet @ velocity, -speed, speed) for facet in _FACETS[:4]]
    return [*entries, ("climb", "speed", velocity[2], -limits.climb, limits.climb)]


def _actuator_limits(settings: Settings, vehicle: Vehicle) -> list[_Entry]:
    """Bounds on the thrust vector f = demand + g·up."""
    limits, curve, demand = settings.limits, ThrustCurve.of(settings), vehicle.demand
    tilt = math.radians(limits.tilt)
    slope = math.tan(tilt) * _INSET
    entries: list[_Entry] = [
        ("tilt", "tilt", (facet - slope * UP) @ demand, -math.inf, slope * GRAVITY)
        for facet in _FACETS
    ]
    least = curve.acceleration(limits.thrust_min) - GRAVITY
    entries.append(("least thrust", "thrust", -demand[2], -math.inf, -least))
    # Within the tilt cone, the chords from the top of the ball |f| ≤ T to its rim lie inside it.
    most, chord = curve.acceleration(limits.thrust_max) - GRAVITY, math.tan(tilt / 2)
    entries += [
        ("most thrust", "thrust", np.array([x, y, 1.0]) @ demand, -math.inf, most)
        for x in (chord, -chord)
        for y in (chord, -chord)
    ]
    if settings.vehicle.model == "paper":
        bound = ANGULAR_ACCELERATION
        entries += [("torque", "torque", row, -bound, bound) for row in np.eye(16)[13:]]
    return entries

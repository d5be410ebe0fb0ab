"""What the limits leave for flying, once a tube has been taken out of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, minimize

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.tube.region import level_flight
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import POSITION, Vehicle

LEAST_ROOM = 0.15
"""The share of every limit that must be left to the plan. The controller insists on as much."""
_CANDIDATES = 4000


@dataclass(frozen=True, eq=False)
class Room:
    """How far each limit is from a vehicle that hovers, against the field's mean, at `place`.

    Attributes:
        place: (3,), the middle of the free space.
        rows: (r, n + m); an obstacle is the plane that touches it on the side of `place`.
        slack: (r,), from hover to the row's nearer bound; not positive if hover breaks it.
    """

    place: Array
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    rows: Array
    slack: Array

    @classmethod
    def of(cls, field: Field, settings: Settings, vehicle: Vehicle) -> Room:
        """The room that `settings.limits` give."""
        limits = Constraints.of(settings, vehicle)
        place = _middle(limits)
        z, rotation = level_flight(field, np.zeros(1))
        mean = (rotation @ field.moments(z)[0][:, :, None])[:, :, 0]
        hover = -mean @ vehicle.trim[:, :3].T
        hover[:, POSITION] = place
        values = hover @ limits.rows.T
        slack = np.minimum(limits.upper - values, values - limits.lower).min(axis=0)

        towards = limits.obstacles[:, :3] - place
        distance = np.linalg.norm(towards, axis=1)
        tangents = np.zeros((len(towards), limits.rows.shape[1]))
        tangents[:, POSITION] = towards / np.maximum(distance, 1e-9)[:, None]
        return cls(
            place=place,
            names=limits.names + tuple(f"obstacle {i + 1}" for i in range(len(towards))),
            kinds=limits.kinds + ("position",) * len(towards),
            rows=np.vstack([limits.rows, tangents]),
            slack=np.concatenate([slack, distance - limits.obstacles[:, 3]]),
        )

    def closed_rows(self, gain: Array) -> Array:
        """The rows (..., r, n) on the error e, whose input is K e, for gains (..., m, n)."""
        states = gain.shape[-1]
        return self.rows[:, :states] + self.rows[:, states:] @ gain

    def load(self, tightening: Array) -> Array:
        """The share of each row's slack that a tightening (..., r) takes; infinite with none."""
        return np.where(self.slack > 0, tightening / np.maximum(self.slack, 1e-12), np.inf)


def support(rows: Array, shape: Array) -> Array:
    """How far ellipsoids (..., n, n) reach along rows (..., r, n)."""
    return np.sqrt(np.maximum(((rows @ shape) * rows).sum(axis=-1), 0.0))


def _middle(limits: Constraints) -> Array:
    """A point far from every face, wall and obstacle, or one outside them if none is found."""
    normals, offsets = limits.planes()
    low, high = limits.lower[:3], limits.upper[:3]
    if len(normals) == 6 and not len(limits.obstacles):
        return (low + high) / 2
    ball = np.column_stack([normals, np.ones(len(normals))])
    centre = linprog([0, 0, 0, -1], ball, offsets, bounds=(None, None)).x[:3]
    # Obstacles make the free space non-convex, so look all over it, at every scale.
    generator = np.random.default_rng(0)
    pull = np.geomspace(1e-3, 1e3, _CANDIDATES).clip(max=1.0)[:, None]
    anywhere = centre + pull * (generator.uniform(low, high, (_CANDIDATES, 3)) - centre)
    candidates = np.vstack([centre, anywhere])
    start = candidates[limits.clearance(candidates).argmax()]
    if limits.clearance(start) <= 0:
        return start

    def crowding(point: Array) -> float:
        spheres = np.linalg.norm(point - limits.obstacles[:, :3], axis=1) - limits.obstacles[:, 3]
        gaps = np.concatenate([offsets - normals @ point, spheres])
        return float(np.log((gaps**-4.0).sum())) if gaps.min() > 0 else np.inf

    simplex = start + limits.clearance(start) / 2 * np.eye(4, 3)
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5}
    return minimize(crowding, start, method="Nelder-Mead", options=options).x

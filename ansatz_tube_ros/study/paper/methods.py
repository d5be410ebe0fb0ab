"""The templates that the paper compares, each as good as it can fairly be, along one flight."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.study.paper.unions import Union
from ansatz_tube_ros.tube.recursion import Recursion, floor_shape
from ansatz_tube_ros.vehicle.model import VELOCITY, Feedback, Vehicle

FULL, ISOTROPIC, DIAGONAL, FIXED = "full", "isotropic", "diagonal", "fixed"
FIXED_LINEAR, FIXED_BARE = "fixed, linear mean", "fixed, no learned mean"
_DRAWN = 300


@dataclass(frozen=True, eq=False)
class Method:
    """One template at each of a flight's k steps.

    Attributes:
        mean: (k, 3).
        shapes: W, (k, 3, 3).
        tubes: (k, 7, 7), the tube in velocity and control.
        containment: the share of steps at which the replayed error is inside the whole tube.
    """

    mean: Array
    shapes: Array
    tubes: Array
    containment: float

    def volume(self, dimension: int) -> float:
        """The mean volume of the tube's first 3 or 7 dimensions, over the unit ball's."""
        return float(np.sqrt(np.linalg.det(self.tubes[:, :dimension, :dimension])).mean())

    def union(self, of_tubes: bool, axes: tuple[int, ...]) -> Union:
        """The union along the flight, of the tubes or else of the ellipsoids of w."""
        rows = spread_rows(len(self.mean), _DRAWN)
        shapes = (self.tubes if of_tubes else self.shapes)[rows][:, axes][:, :, axes]
        return Union.of(
            np.zeros(shapes.shape[:2]) if of_tubes else self.mean[rows][:, axes], shapes
        )


def methods_of(field: Field, test: Samples) -> dict[str, Method]:
    """Every template, scaled to hold the same share of the test flight's residuals.

    The fixed ones are even fitted to that flight, which the field has not seen.
    """
    mean, shapes = field.moments(test.features)
    variances = np.einsum("kii->ki", shapes)
    design = np.column_stack([np.ones(len(test)), test.features])
    linear = design @ np.linalg.lstsq(design, test.residual, rcond=None)[0]
    templates = {
        FULL: (mean, shapes),
        ISOTROPIC: (mean, variances.mean(axis=1)[:, None, None] * np.eye(3)),
        DIAGONAL: (mean, variances[:, :, None] * np.eye(3)),
    }
    for name, centre in ((FIXED, mean), (FIXED_LINEAR, linear), (FIXED_BARE, 0 * mean)):
        errors = test.residual - centre
        templates[name] = centre, np.tile(errors.T @ errors / len(errors), (len(errors), 1, 1))
    return {name: _replayed(field, test, *template) for name, template in templates.items()}


def _replayed(field: Field, test: Samples, mean: Array, shapes: Array) -> Method:
    vehicle, misses = Vehicle.of(field.settings), test.residual - mean
    feedback = Feedback.of(vehicle)
    shapes = shapes * np.quantile(gauges(misses, shapes), field.settings.tube.confidence) ** 2
    recursion = Recursion.tightest(feedback.closed_loop, vehicle.E)
    tubes, errors = [recursion.stationary(shapes[0])], [np.zeros(vehicle.states)]
    for shape, miss in zip(shapes[:-1], misses[:-1], strict=True):
        tubes.append(recursion.advance(tubes[-1], shape))
        errors.append(feedback.closed_loop @ errors[-1] + vehicle.E @ miss)
    # Nothing disturbs yaw. The same small floor gives every method a volume in its torque.
    whole = np.array(tubes) + floor_shape(feedback.closed_loop, field.floor)
    seen = np.vstack([np.eye(vehicle.states)[VELOCITY], feedback.gain])
    containment = float((gauges(np.array(errors), whole) <= 1).mean())
    return Method(mean, shapes, seen @ whole @ seen.T, containment)

"""The tube that each simpler shape would have needed on the same flight."""

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import symmetric
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.tube import shapes
from ansatz_tube_ros.tube.recursion import Recursion, floor_shape, volume, with_floor
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Feedback

_COMPARED = {
    "full": ("full", "diagonal", "isotropic", "fixed"),
    "diagonal": ("diagonal", "isotropic", "fixed"),
    "isotropic": ("isotropic", "fixed"),
    "fixed": ("fixed",),
}
"""The rows hold only the flown shape, so only simpler ones can be derived."""


@dataclass(frozen=True, eq=False)
class Shaped:
    """One shape, at each of k chosen steps.

    Attributes:
        disturbance: W, (k, 3, 3).
        position: the tube's position section, (k, 3, 3).
        volume: of its velocity section, (k,).
    """

    disturbance: Array
    position: Array
    volume: Array


def compare_shapes(steps: Steps, chosen: Array) -> dict[str, Shaped]:
    """The flown shape first, as recorded, and then the others, at the `chosen` steps (rising).

    The others run the controller's recursion on the recorded W, simplified. That needs the gains.
    """
    flown, *others = _COMPARED.get(steps.settings.tube.shape, _COMPARED["full"])
    recorded = symmetric(steps["disturbance_shape"])
    position = symmetric(steps["position_shape"][chosen])
    boxed = steps["half_width"][chosen, :, None] ** 2 * np.eye(3)
    found = {
        flown: Shaped(
            recorded[chosen], np.where(np.isnan(position), boxed, position), steps["volume"][chosen]
        )
    }
    if not others or steps.run.settings is None or not np.isfinite(recorded).all():
        return found
    # Rounding, as by a spreadsheet, can leave a thin ellipsoid with a negative axis.
    values, axes = np.linalg.eigh(recorded)
    values = values.clip(1e-6 * values[:, 2:].clip(1e-6))
    recorded = (axes * values[:, None, :]) @ axes.transpose(0, 2, 1)
    disturbances = np.stack([_simplified(name, recorded, steps) for name in others], axis=1)
    tubes = tubes_under(steps, disturbances, chosen)
    for i, name in enumerate(others):
        found[name] = Shaped(
            disturbances[chosen, i],
            tubes[:, i, POSITION, POSITION],
            volume(tubes[:, i, VELOCITY, VELOCITY]),
        )
    return found


def tubes_under(steps: Steps, disturbances: Array, chosen: Array) -> Array:
    """The tubes (k, s, n, n) at the chosen steps, under s histories of W (steps, s, 3, 3)."""
    A = Feedback.of(steps.vehicle).closed_loop
    recursion = Recursion.tightest(A, steps.vehicle.E)
    floors = [floor_shape(A, floor) for floor in _floors(steps)]
    shape = np.array([recursion.stationary(first) for first in disturbances[0]])
    tubes, step = np.empty((len(chosen), *shape.shape)), 0
    for k, epoch in enumerate(np.searchsorted(steps.starts, chosen, side="right") - 1):
        for disturbance in disturbances[step : chosen[k]]:
            shape = recursion.advance(shape, disturbance)
        step = chosen[k]
        for i, one in enumerate(shape):
            tubes[k, i] = with_floor(one, floors[epoch])
    return tubes


def _floors(steps: Steps) -> list[Floor]:
    """An epoch whose field was not kept takes the floor that is assumed before any flight."""
    states = steps.vehicle.states
    floors = (epoch.field.floor if epoch.field else None for epoch in steps.run.epochs)
    return [
        floor if floor and floor.autocovariance.shape[-1] == states else Floor.assumed(states)
        for floor in floors
    ]


def _simplified(name: str, recorded: Array, steps: Steps) -> Array:
    if name != "fixed":
        return shapes.diagonal(recorded) if name == "diagonal" else shapes.isotropic(recorded)
    parts = np.split(recorded, steps.starts[1:-1])
    return np.concatenate([np.broadcast_to(shapes.enclosing(part), part.shape) for part in parts])

"""The frames and the scenery of the 3-D replay."""

import itertools
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import UPPER
from ansatz_tube_ros.report.comparison import Shaped
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.thinning import Bins, packed
from ansatz_tube_ros.vehicle.residual import residual, window_steps

_OUTSIDE, _CROSSED, _IDLE, _BREAK = 1, 2, 4, 8
_SEEN_WITHIN = 2.0
"""A wall or an obstacle that came this near the flight is brought into view, m."""


def frames_of(steps: Steps, bins: Bins) -> Array:
    """One step of each bin: its deepest crossing, or else its worst exit, or else its first."""
    return bins.worst(_badness(steps))


def _badness(steps: Steps) -> Array:
    depth = np.maximum(-steps.clearance, 0.0)
    squashed = steps.gauge / (1 + np.abs(steps.gauge))
    return np.where(steps.crossed, 3 + depth, steps.outside * (1 + squashed))


def replay_of(steps: Steps, bins: Bins, chosen: Array, shaped: dict[str, Shaped]) -> dict[str, Any]:
    """What the page's script draws. Small quantities are stored relative to the tube's centre."""
    low, high = _bounds(steps)
    origin, nominal = (low + high) / 2, steps["nominal"][chosen]
    flags = (
        _OUTSIDE * bins.any(steps.outside)
        + _CROSSED * bins.any(steps.crossed)
        + _IDLE * ~steps.tubed[chosen]
        + _BREAK * bins.any(steps.jumped | (steps.lost > 10))
    )
    numbers = np.repeat([epoch.number for epoch in steps.run.epochs], np.diff(steps.starts))
    known = steps.run.settings is not None
    walls = (clipped(*plane, low, high) for plane in zip(*steps.constraints.planes(), strict=True))
    badness, (_, last, _) = _badness(steps), steps.flown[-1]
    return {
        "opening": steps.time[badness.argmax() if badness.any() else last[len(last) // 2]],
        "origin": origin,
        "half": (high - low) / 2,
        "walls": [wall - origin for wall in walls if len(wall) and known],
        "obstacles": steps.constraints.obstacles - np.append(origin, 0.0),
        "time": packed(steps.time[chosen]),
        "epoch": packed(numbers[chosen]),
        "flags": packed(flags, 2),
        "gauge": packed(steps.gauge[chosen]),
        "wGauge": packed(steps["w_gauge"][chosen], 2),
        "nominal": packed(nominal - origin),
        "error": packed(steps.error[chosen], 2),
        "reference": packed(steps["reference"][chosen] - nominal, 2),
        "attitude": packed(np.nan_to_num(steps["attitude"][chosen]), 2),
        "mean": packed(steps["mean"][chosen], 2),
        "residual": packed(_residuals(steps)[chosen], 2),
        "shapes": [
            {
                "name": name,
                "disturbance": packed(_root(shape.disturbance), 2),
                "tube": packed(_root(shape.position), 2),
            }
            for name, shape in shaped.items()
        ],
    }


def clipped(normal: Array, offset: float, low: Array, high: Array) -> Array:
    """The corners (k, 3), in order, of the part of the plane n·p = d within a box; maybe none."""
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    heights = corners @ normal - offset
    cuts = np.array(
        [
            corners[i] + heights[i] / (heights[i] - heights[j]) * (corners[j] - corners[i])
            for i, j in itertools.combinations(range(8), 2)
            if (i ^ j).bit_count() == 1 and (heights[i] > 0) != (heights[j] > 0)
        ]
    ).reshape(-1, 3)
    if len(cuts):
        across = np.linalg.svd(normal[None])[2][1:] @ (cuts - cuts.mean(axis=0)).T
        cuts = cuts[np.argsort(np.arctan2(*across))]
    return cuts


def _bounds(steps: Steps) -> tuple[Array, Array]:
    """A box around the flight, its tube, and the nearest point of each limit that it neared."""
    position = steps["position"]
    points = [position.min(axis=0), position.max(axis=0)]
    if steps.run.settings:
        for normal, offset in zip(*steps.constraints.planes(), strict=True):
            gaps = offset - position @ normal
            if 0 < gaps.min() < _SEEN_WITHIN:
                points.append(position[gaps.argmin()] + gaps.min() * normal)
        for *centre, radius in steps.constraints.obstacles:
            if np.linalg.norm(position - centre, axis=1).min() < radius + _SEEN_WITHIN:
                points += [np.add(centre, side * min(radius, _SEEN_WITHIN)) for side in (-1, 1)]
    margin = 0.2 + np.median(steps["half_width"]).clip(0.1, 5.0)
    return np.min(points, axis=0) - margin, np.max(points, axis=0) + margin


def _residuals(steps: Steps) -> Array:
    """The disturbance over the window that ends at each step; NaN where none was measured."""
    count, vehicle = window_steps(steps.settings.tube.window), steps.vehicle
    found = np.full((len(steps), 3), np.nan)
    if steps.run.settings and len(steps) > count:
        inner, inputs = steps["inner_state"][:, : vehicle.states - 6], steps["input"]
        model = np.hstack([inner, inputs[:, : vehicle.inputs]]) @ vehicle.acceleration[:, 6:].T
        found[count:] = residual(steps["velocity"], np.nan_to_num(model), count)
        found[(steps["w_gauge"] == 0) | np.isnan(model).any(axis=1)] = np.nan
    return found


def _root(shapes: Array) -> Array:
    """The six entries of each symmetric square root, which half floats hold well. Unknown is 0."""
    values, axes = np.linalg.eigh(np.nan_to_num(shapes))
    roots = (axes * np.sqrt(values.clip(0))[:, None, :]) @ axes.transpose(0, 2, 1)
    return roots[:, UPPER[0], UPPER[1]]

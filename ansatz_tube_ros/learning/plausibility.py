"""Checks that a log's position, velocity, attitude and thrust describe one flight.

Each uses quantiles, so that a few wild samples cannot cause or hide a verdict, and refuses only
what is plain.
"""

import itertools

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.learning.airborne import CLEARANCE
from ansatz_tube_ros.learning.timeline import Timeline, runs, widened
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, body_up, rotation_matrix
from ansatz_tube_ros.vehicle.residual import residual, window_mean

LOST = "without tracking"
WILD = 15.0
"""A residual over 0.1 s that air cannot cause, m/s²."""
_SEVERE = 20.0
_FASTEST = 150.0
_MOST_LOST, _MOST_LOST_SEVERELY = 0.05, 0.02
"""Shares of a flight without tracking beyond which none of it is trusted."""
_WANDER = 1.5
"""How far a sound estimator's velocity may be from the rate of its position, m/s."""
_STEPS = 20
_MOST_WINDOWS = 5000
_DRAGS = np.linspace(0.0, 2.0, 11)
"""Linear drag of any multicopter, 1/s."""
_LENGTHS = {"millimetres": 1e-3, "centimetres": 1e-2, "feet": 0.3048}
_Z_DOWN = "z plainly points down; for a CSV in north, east, down, pass --ned, and otherwise do not"


def check_frames(timeline: Timeline, height: float) -> None:
    """Raise LogError for a flight that is plainly in the wrong frame or unit."""
    thrust = float(np.median(timeline.thrust[timeline.kept]))
    if thrust > 1.0:
        raise LogError(
            f"its thrust is about {thrust:.4g} in flight, so its unit is not the command from 0 to "
            "1; for a CSV, pass --scale thrust=FACTOR"
        )
    if height < -CLEARANCE / 2:
        raise LogError(f"it flies only below the ground, so the frame is wrong: {_Z_DOWN}")
    if np.median(body_up(timeline.attitude[timeline.kept])[:, 2]) < 0.3:
        raise LogError(
            "it flies upside down or on its side, so the frame is wrong; the quaternion must be "
            "w, x, y, z and turn a forward, left, up body into a world with z up"
        )
    starts = np.flatnonzero(timeline.windows(_STEPS))
    if len(starts) < 5 * _STEPS:
        return
    rows = starts[:: len(starts) // _MOST_WINDOWS + 1] + np.arange(_STEPS + 1)[:, None]
    velocity, attitude = timeline.velocity[rows], timeline.attitude[rows]
    mean_velocity = window_mean(velocity, _STEPS)[0]
    travel = np.diff(timeline.position[rows[[0, -1]]], axis=0)[0] / (_STEPS * STEP)
    _check_velocity(travel, mean_velocity, attitude[_STEPS // 2])
    pushes = [
        window_mean(GRAVITY * timeline.thrust[rows, None] / thrust * body_up(q), _STEPS)[0]
        for q in (attitude, attitude * (1, -1, -1, -1), np.roll(attitude, 1, axis=-1))
    ]
    _check_acceleration((velocity[-1] - velocity[0]) / (_STEPS * STEP), mean_velocity, *pushes)


def drop_lost_tracking(timeline: Timeline, hover: float) -> str:
    """Drop the moments without tracking, and return a warning; raise LogError if they are many."""
    steps = 5
    if len(timeline.time) <= steps:
        return ""
    push = GRAVITY * timeline.thrust.clip(0, 1) / hover
    model = push[:, None] * body_up(timeline.attitude) - GRAVITY * UP
    size = np.linalg.norm(residual(timeline.velocity, model, steps), axis=1)
    size[~timeline.windows(steps)] = 0.0
    # The thrust curve is least sure far above hover.
    wild = size > WILD + np.maximum(window_mean(push, steps) - GRAVITY, 0) / 2
    stuck = _frozen(timeline) | (np.abs(timeline.velocity) > _FASTEST).any(axis=1) & timeline.kept
    lost = widened(np.pad(wild, (2, 3)) | stuck, 0.5) & timeline.kept
    if not lost.any():
        return ""
    share = lost.sum() / timeline.kept.sum()
    sign = f"residuals reach {size.max():.0f} m/s²" if wild.any() else "the estimate is stuck"
    if share > (_MOST_LOST_SEVERELY if size.max() > _SEVERE else _MOST_LOST):
        raise LogError(
            f"it lost tracking or hit something: {sign}, which spoils {share:.0%} of the flight; "
            "check the estimator, or cut that part out"
        )
    timeline.drop(lost, LOST)
    return f"it lost tracking or hit something for a moment: {sign}"


def _frozen(timeline: Timeline) -> Array:
    """Motion capture repeats the last pose that it saw, while the controller goes on."""
    same = ~np.diff(timeline.position, axis=0).any(axis=1) & timeline.kept[1:]
    same &= ~np.diff(timeline.attitude, axis=0).any(axis=1)
    frozen = np.zeros(len(timeline.time), dtype=bool)
    for run in runs(same):
        frozen[run] = run.stop - run.start > 0.3 / STEP and np.ptp(timeline.thrust[run]) > 0.02
    return frozen


def _size(vectors: Array) -> float:
    return float(np.median(np.linalg.norm(vectors, axis=1)))


def _check_velocity(travel: Array, velocity: Array, attitude: Array) -> None:
    """Velocity must be the rate of position: over the ground, and in height."""
    for axes in (slice(0, 2), slice(2, 3)):
        pace = np.maximum(*(np.linalg.norm(v[:, axes], axis=1) for v in (travel, velocity)))
        moving = pace > 0.25
        if moving.sum() < max(0.1 * len(pace), 4 * _STEPS):
            continue
        seen, said = travel[moving][:, axes], velocity[moving][:, axes]
        # A barometer makes height wander, so there only a wrong sign or a large error is plain.
        usual = np.median(pace[moving])
        if _size(seen - said) < (0.45 * usual if axes.start == 0 else min(1.5 * usual, _WANDER)):
            continue
        turned = (rotation_matrix(attitude) @ velocity[:, :, None])[moving][:, axes, 0]
        ratio = _size(seen) / max(_size(said), 1e-12)
        if _size(seen - turned) < 0.25 * _size(seen):
            cause = "is plainly in the body frame; for a CSV, pass --body-velocity"
        elif ratio > 0 and _size(seen - ratio * said) < 0.25 * _size(seen):
            cause = (
                f"is {1 / ratio:.3g} times the rate of its position, so a unit is wrong; for a "
                "CSV, bring t, position and velocity to s, m and m/s with --scale"
            )
        elif min(_size(seen - other) for other in _on_other_axes(said)) < 0.25 * _size(seen):
            cause = "and its position are in different frames; give both in one world with z up"
        elif _size(seen - said) < _WANDER:
            continue
        else:
            cause = (
                "is not the rate of its position: either it lost tracking, or they are in "
                "different frames; give both in one world frame with z up"
            )
        raise LogError(f"its velocity {cause}")


def _on_other_axes(vectors: Array) -> list[Array]:
    signs = list(itertools.product((1, -1), repeat=vectors.shape[1]))
    return [swapped * sign for swapped in (vectors, vectors[:, ::-1]) for sign in signs]


def _check_acceleration(
    acceleration: Array, velocity: Array, push: Array, inverse: Array, reordered: Array
) -> None:
    """The vehicle must speed up where its thrust points, unless another reading fits far better."""
    measured, moving = _planar(acceleration), _planar(velocity)

    def misfit(pushed: Array, unit: float = 1.0) -> float:
        errors = unit * (measured + _DRAGS[:, None] * moving) - pushed
        sizes = np.abs(errors - errors.mean(axis=1, keepdims=True))
        # Above the median, as much of a flight may be a hover, which fits every reading.
        return float(np.quantile(sizes, 0.85, axis=1).min())

    tilt = _planar(push)
    if (ours := misfit(tilt)) > 0.3:
        # Shrinking the motion always leaves a small misfit, so it must also explain the tilt.
        fits = {name: misfit(tilt, unit) for name, unit in _LENGTHS.items()}
        name = min(fits, key=fits.__getitem__)
        if fits[name] < min(ours / 2.5, 0.75 * misfit(tilt, 0.0)):
            raise LogError(
                f"it moves far more than its tilt allows, so the unit is wrong: it may be {name}; "
                f"for a CSV, pass --scale position={_LENGTHS[name]:g} --scale "
                f"velocity={_LENGTHS[name]:g}"
            )
        readings = {
            _Z_DOWN: -tilt,
            "the quaternion turns world into body; give its inverse": _planar(inverse),
            "the quaternion is x, y, z, w; map it with --column": _planar(reordered),
        }
        best = min((misfit(pushed), cause) for cause, pushed in readings.items())
        others = [1j * tilt, -1j * tilt, *(turn * tilt.conj() for turn in (1, -1, 1j, -1j))]
        if (other := min(map(misfit, others))) < 0.8 * best[0]:
            best = other, "attitude and position are in different world frames; give both in one"
        if best[0] < ours / 1.8:
            raise LogError(f"it does not speed up where it tilts, so the frame is wrong: {best[1]}")
    climb, lift = acceleration[:, 2], push[:, 2]
    if min(climb.std(), lift.std()) > 0.3 and np.corrcoef(climb, lift)[0, 1] < -0.6:
        raise LogError(f"more thrust makes it sink, so the frame is wrong: {_Z_DOWN}")


def _planar(vectors: Array) -> Array:
    return vectors[:, 0] + 1j * vectors[:, 1]

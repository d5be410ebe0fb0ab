"""How a vehicle answers its commands: the hover thrust, and the lags of thrust and tilt."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.logs.flight import Signal
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY, body_up
from ansatz_tube_ros.vehicle.residual import window_mean
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

_THRUST_LAGS = np.geomspace(0.005, 0.5, 25)
_ATTITUDE_LAGS = np.geomspace(0.02, 1.0, 25)
_STEPS = 5
_SLOW_STEPS = 50
_MOST_ROWS = 30_000


@dataclass(frozen=True, eq=False)
class Response:
    """An unbroken stretch of flight on the control grid, and the whole log's commands."""

    time: Array
    velocity: Array
    attitude: Array
    thrust: Signal
    attitude_command: Signal | None


def lagged(command: Signal, time: Array, lag: float) -> Array:
    """y at `time`, which is one control step apart, where lag · dy/dt = command - y.

    Each jump of the command decays on its own, so this is exact at any rate of commands.
    """
    first, last = np.searchsorted(command.time, [time[0] - 20 * lag, time[-1]], "right")
    jumps = np.arange(max(first, 1), last)
    sizes = command.values[jumps] - command.values[jumps - 1]
    rows = np.searchsorted(time, command.time[jumps])
    pending = np.bincount(rows, sizes * np.exp((command.time[jumps] - time[rows]) / lag), len(time))
    return command.held(time) - lfilter([1.0], [1.0, -math.exp(-STEP / lag)], pending)


def hover_thrust(responses: Sequence[Response], settings: Settings) -> float:
    """The command whose thrust, on the settings' curve, balances weight and vertical acceleration.

    Slow flight counts most, as the airframe gives lift or drag of its own at speed.
    """
    curve = ThrustCurve.of(settings)
    lift = load = 0.0
    for response in responses:
        push = curve.acceleration(response.thrust.held(response.time + STEP / 1000))
        # One weight for each second, lest it follow the estimator's noise.
        starts = np.arange(0, len(response.time) - 1, _SLOW_STEPS)
        rows = np.diff(starts, append=len(response.time) - 1)
        speed = np.add.reduceat(np.linalg.norm(response.velocity[:-1], axis=1), starts) / rows
        weights = np.repeat(1 / (1 + (speed / 3) ** 2), rows)
        lift += float(weights @ (push * body_up(response.attitude)[:, 2])[:-1])
        load += float(weights @ (1 + np.diff(response.velocity[:, 2]) / (STEP * GRAVITY)))
    return curve.command(lift / max(load, 1e-9))


def thrust_lag(responses: Sequence[Response], settings: Settings) -> float | None:
    """The lag that best explains quick changes of vertical acceleration; None if none does.

    Gain and drag are fitted with it, so that an error of the thrust curve is not taken for lag.
    """
    curve, parts = ThrustCurve.of(settings), _sampled(responses)
    if not parts:
        return None
    climb = [part.velocity[:, 2] for part in parts]
    measured = np.concatenate([_quick(v[_STEPS:] - v[:-_STEPS]) for v in climb]) / (_STEPS * STEP)
    drag = np.concatenate([_quick(window_mean(v, _STEPS)) for v in climb])
    forces = [Signal(p.thrust.time, curve.acceleration(p.thrust.values)) for p in parts]
    upright = [body_up(part.attitude)[:, 2] for part in parts]

    def misfit(lag: float) -> float:
        lifts = [lagged(f, p.time, lag) * z for f, p, z in zip(forces, parts, upright, strict=True)]
        lift = np.concatenate([_quick(window_mean(values, _STEPS)) for values in lifts])
        inputs = np.column_stack([lift, drag])
        fit = np.linalg.lstsq(inputs, measured, rcond=None)[0]
        return float(np.sum((measured - inputs @ fit) ** 2)) if 0.3 < fit[0] < 3 else math.inf

    return _best(_THRUST_LAGS, misfit, 0.75 * float(measured @ measured))


def attitude_lag(responses: Sequence[Response]) -> float | None:
    """The lag through which commanded tilt best gives the tilt flown; None if none does."""
    flown, asked = [], []
    for part in _sampled([response for response in responses if response.attitude_command]):
        if command := part.attitude_command:
            for axis in range(2):
                flown.append(_quick(body_up(part.attitude)[:, axis]))
                asked.append((Signal(command.time, body_up(command.values)[:, axis]), part.time))
    if not flown:
        return None
    measured = np.concatenate(flown)

    def misfit(lag: float) -> float:
        predicted = np.concatenate([_quick(lagged(signal, time, lag)) for signal, time in asked])
        return float(np.sum((measured - predicted) ** 2))

    return _best(_ATTITUDE_LAGS, misfit, 0.5 * float(measured @ measured))


def _sampled(responses: Sequence[Response]) -> list[Response]:
    """Pieces of up to 20 s, spread over all the flights; ten minutes fix a lag as well as hours."""
    length = 1000
    pieces = [
        (response, slice(start, start + length))
        for response in responses
        for start in range(0, len(response.time) - 2 * _SLOW_STEPS, length)
    ]
    return [
        Response(
            time,
            response.velocity[rows],
            response.attitude[rows],
            _around(response.thrust, time),
            _around(response.attitude_command, time) if response.attitude_command else None,
        )
        for response, rows in pieces[:: len(pieces) * length // _MOST_ROWS + 1]
        for time in [response.time[rows]]
    ]


def _around(signal: Signal, time: Array) -> Signal:
    first, last = np.searchsorted(signal.time, [time[0] - 5.0, time[-1]])
    rows = slice(max(first - 1, 0), last + 1)
    return Signal(signal.time[rows], signal.values[rows])


def _quick(values: Array) -> Array:
    """Less its mean over the surrounding second, which holds the bias and the battery's drift."""
    half = _SLOW_STEPS // 2
    return values[half:-half] - window_mean(values, _SLOW_STEPS)


def _best(lags: Array, misfit: Callable[[float], float], bound: float) -> float | None:
    """The minimum, between the lags tried. The longest is no minimum: the truth lies beyond it."""
    costs = np.array([misfit(lag) for lag in lags])
    best = int(costs.argmin())
    if not costs[best] < bound or best == len(lags) - 1:
        return None
    if best == 0 or not np.isfinite(costs[[best - 1, best + 1]]).all():
        return round(float(lags[best]), 3)
    before, here, after = costs[best - 1 : best + 2]
    shift = (before - after) / (2 * (before - 2 * here + after))
    return round(float(lags[best] * (lags[1] / lags[0]) ** shift), 3)

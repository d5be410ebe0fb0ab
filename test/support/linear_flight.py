"""Telemetry of a fake vehicle: the controller's own linear model, with a known disturbance."""

import numpy as np
from scipy.signal import lfilter

from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.learning.track import tracks_of_telemetry
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

_AMPLITUDE, _RATE = np.array([3.0, 2.0, 0.7]), np.array([0.8, 1.6, 1.2])


def drag(velocity, acceleration):
    return -0.3 * velocity


def gusts(count, deviation, random):
    """Gauss-Markov accelerations with a correlation time of 2 s."""
    keep = np.exp(-STEP / 2.0)
    kicks = random.normal(size=(count + 500, 3)) * np.sqrt(1 - keep**2)
    return lfilter([1.0], [1.0, -keep], kicks, axis=0)[500:] * deviation * (1.0, 1.0, 0.4)


def fly(seconds, seed=0, *, mean=drag, gust=0.05, start=0.0, heading=0.0, settings=None):
    """Rows of a Lissajous under the ancillary gain, with w = mean(v, a) + gusts + white noise."""
    vehicle = Vehicle.of(settings or Settings())
    gain, n = Feedback.of(vehicle).gain, vehicle.states
    random, count = np.random.default_rng(seed), round(seconds / STEP)
    time = start + STEP * np.arange(count)
    phase = _RATE * time[:, None]
    position, velocity, acceleration, jerk = (
        _AMPLITUDE * _RATE**order * np.sin(phase + order * np.pi / 2) for order in range(4)
    )
    plan = np.hstack([acceleration, jerk]) @ vehicle.trim.T
    plan[:, :3], plan[:, 3:6] = position, velocity
    noise = gusts(count, gust, random) + 0.05 * random.normal(size=(count, 3))

    flown, x = np.zeros_like(plan), plan[0, :n]
    model = np.hstack([vehicle.A, vehicle.B])
    for y, planned, kick in zip(flown, plan, noise, strict=True):
        y[:n], y[n:] = x, planned[n:] + gain @ (x - planned[:n])
        x = model @ y + vehicle.E @ (mean(y[3:6], vehicle.acceleration @ y) + kick)

    rows = np.zeros((count, len(COLUMNS)))
    rows[:, AT["t"]], rows[:, AT["segment"]] = time, 1
    rows[:, AT["position"]], rows[:, AT["velocity"]] = flown[:, :3], flown[:, 3:6]
    rows[:, AT["inner_state"]][:, : n - 6] = flown[:, 6:n]
    rows[:, AT["input"]][:, : vehicle.inputs] = flown[:, n:]
    rows[:, AT["attitude"]] = attitude_of(flown @ vehicle.acceleration.T + GRAVITY * UP, heading)
    return rows


def tracks(*flights, settings=None):
    """The tracks of some flights' rows, each under a name of its own."""
    vehicle = Vehicle.of(settings or Settings())
    return [
        track
        for number, rows in enumerate(flights)
        for track in tracks_of_telemetry(f"flight {number}", rows, vehicle)
    ]
